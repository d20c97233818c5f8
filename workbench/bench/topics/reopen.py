"""A day of 1,000 simulated 640×480 JPEGs with no calibration, opened again, offscreen.

The frames are 20 different skies, each file with a comment of its own. The figure is the median of
three openings after the first, each in a new window. They are timed from the request until every
frame has its exact result, warnings and review flags, and the timeline is painted. The floor is the
time to read each frame's header and each file of the cache.
"""

import statistics
from collections.abc import Iterator
from datetime import timedelta
from importlib import import_module
from pathlib import Path

import numpy as np
from PIL import Image

from retrieval.formats.cache.store import Store
from retrieval.simulate.camera import SimulatedCamera
from retrieval.simulate.scenario import DEFAULT_START
from retrieval.simulate.weather import WEATHERS
from workbench.bench.figure import Figure, Setup, median_seconds

_FRAMES, _SKIES = 1000, 20
_FIRST, _INTERVAL = DEFAULT_START + timedelta(hours=14), timedelta(seconds=30)


def figures(setup: Setup) -> Iterator[Figure]:
    # By name, because the commands may not import Qt.
    timing = import_module("workbench.bench.window_timing")
    paths = write_day(setup.scratch)
    first_s, *later_s = (timing.until_timeline_s(setup.scratch) for _ in range(4))
    again_s = statistics.median(later_s)
    kept = list(Store().folder.iterdir())

    def read() -> None:
        for path in paths:
            Image.open(path).close()
        for path in kept:
            path.read_bytes()

    megabytes = sum(path.stat().st_size for path in kept) / 1e6
    beside = (
        f"{median_seconds(read, 3):.2f} s to read the headers and {megabytes:.0f} MB of cache; "
        f"{first_s:.0f} s the first time"
    )
    yield Figure(f"A day of {_FRAMES:,} frames, opened again", again_s, "s", 1, beside=beside)


def write_day(folder: Path) -> list[Path]:
    camera, paths = SimulatedCamera(encoding="srgb", weather=WEATHERS["mixed"]), []
    for number in range(_FRAMES):
        time_utc = _FIRST + number * _INTERVAL
        if number % (_FRAMES // _SKIES) == 0:
            sky = Image.fromarray(np.stack(list(camera.frame(time_utc).bands.values()), axis=-1))
        paths.append(folder / f"simulated_{time_utc:%Y%m%d_%H%M%S}.jpg")
        sky.save(paths[-1], quality=90, comment=f"simulated frame {number}")
    return paths

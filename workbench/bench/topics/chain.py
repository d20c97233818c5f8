"""The WSI chain, on one simulated day at Lamont, with the `modern` profile.

A set is timed from its counts in memory to its classes, as the median over the day's three-band
sets with the sun up. The day is one `wsi process --workers 2`, from its start to its exit. The note
beside it gives a lower bound: the time to read the same inputs and to write as many bytes, in as
many files, as it wrote.
"""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path

from retrieval.core.errors import InputError
from retrieval.dataset.listing import Dataset, open_dataset
from retrieval.features.retrieve import retrieve
from retrieval.formats.mentor.profile_file import load_profile
from retrieval.pipeline.demo import write_demo
from retrieval.radiance.counts import radiance_of_set
from retrieval.simulate.scenario import Scenario
from workbench.bench.figure import Figure, Setup, median_seconds
from workbench.bench.process import run_wsi

_EVERY_NTH_SET = 6


def figures(setup: Setup) -> Iterator[Figure]:
    record = write_demo(setup.scratch, Scenario())
    raw, calibration, out = (setup.scratch / name for name in ("raw", "calibration", "out"))
    listing_s = median_seconds(lambda: open_dataset([raw], calibration), 3)
    yield Figure(f"List a simulated day of {record.raw_files:,} raw files", listing_s, "s", 1)
    yield _set_figure(open_dataset([raw], calibration))
    words = ("process", raw, "--calibration", calibration, "--out", out, "--workers", 2)
    day = run_wsi(*words)
    if day.status:
        raise InputError(f"wsi process failed on the simulated day: {day.err[-500:]}")
    floor = _floor(raw, out, setup.scratch / "floor")
    yield Figure(
        "Every product of a simulated day, two workers", day.seconds, "s", 13.5, beside=floor
    )
    yield Figure("Peak memory of a worker", day.peak_mb, "MB", at_most=1000)
    yield Figure("The same run again, with nothing to do", run_wsi(*words).seconds, "s")


def _set_figure(dataset: Dataset) -> Figure:
    profile, radiance_s, total_s = load_profile(), [], []
    for entry in dataset.entries[::_EVERY_NTH_SET]:
        scene = entry.load()
        if scene.raw is None or len(scene.raw.images) != 3 or scene.raw.header.sun_zenith_deg > 89:
            continue
        start = time.perf_counter()
        radiance = radiance_of_set(scene.raw, scene.calibration)
        radiance_s.append(time.perf_counter() - start)
        retrieve(radiance, scene.calibration, profile)
        total_s.append(time.perf_counter() - start)
    share = f"{1000 * statistics.median(radiance_s):.0f} ms of it for radiance, mask and checks"
    milliseconds = 1000 * statistics.median(total_s)
    return Figure(
        "A simulated three-band set, counts to classes", milliseconds, "ms", 80, beside=share
    )


def _floor(raw: Path, out: Path, scratch: Path) -> str:
    sizes = [path.stat().st_size for path in out.rglob("*") if path.is_file()]
    block = memoryview(bytes(2**22))
    scratch.mkdir()
    start = time.perf_counter()
    read = sum(len(path.read_bytes()) for path in raw.iterdir())
    for number, size in enumerate(sizes):
        with (scratch / str(number)).open("wb") as file:
            for done in range(0, size, len(block)):
                file.write(block[: size - done])
    seconds = time.perf_counter() - start
    return f"{seconds:.1f} s to read {read / 1e6:,.0f} MB and write {sum(sizes) / 1e6:,.0f} MB"

"""A simulated day picture that is large enough to be judged reduced, with its calibration."""

from datetime import UTC, datetime

from retrieval.formats.calibration.file import write_calibration
from retrieval.radiance.rescaling import scaled_to
from retrieval.simulate.camera import SimulatedCamera
from workbench.bench.topics.limits import simulated_picture

SIDE_PX = 1440


def write_large_day(folder):
    camera, frames = SimulatedCamera((360, 360), encoding="srgb"), folder / "frames"
    frames.mkdir()
    picture = simulated_picture(camera, datetime(2024, 6, 1, 17, tzinfo=UTC))
    picture.resize((SIDE_PX, SIDE_PX)).save(frames / "20240601_170000.jpg")
    write_calibration(folder / "camera.nc", scaled_to(camera.calibration, (SIDE_PX, SIDE_PX)))
    return frames, folder / "camera.nc"

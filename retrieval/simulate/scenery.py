"""Trees, sheds and a mast on the horizon."""

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray
from retrieval.simulate.texture import generator
from retrieval.sky.geometry import CameraGeometry

_STEP_DEG = 0.1
_AZIMUTHS_DEG = np.arange(0, 360, _STEP_DEG)


def skyline_deg(seed: int, trees: bool) -> FloatArray:
    """Return the height of the skyline at every tenth of a degree of azimuth."""
    random = generator(seed, "skyline")
    angle = np.radians(_AZIMUTHS_DEG)
    height = 1.4 + 0.4 * np.sin(2 * angle + random.uniform(0, 6)) + 0.2 * np.sin(7 * angle)
    leaves = np.convolve(random.normal(0, 0.12, len(angle)), np.hanning(9), "same")
    for center, half_width, top in random.uniform((0, 2, 3.5), (360, 6, 8), (11 * trees, 3)):
        crown = np.sqrt(np.maximum(1 - (_turn(center) / half_width) ** 2, 0))
        height = np.maximum(height, crown * (top + leaves))
    for center, half_width, top in random.uniform((0, 4, 3.5), (360, 9, 6), (3, 3)):
        roof = top - 0.15 * np.abs(_turn(center))
        height = np.maximum(height, roof * (np.abs(_turn(center)) < half_width))
    return np.maximum(height, 14.0 * (np.abs(_turn(random.uniform(0, 360))) < 0.45))


def below_skyline(
    geometry: CameraGeometry, skyline: FloatArray, margin_deg: float = 0
) -> BoolArray:
    """Return the pixels that see the ground or what stands on it, or come within a margin of it."""
    reach = round(margin_deg / _STEP_DEG)
    widened = np.max([np.roll(skyline, step) for step in range(-reach, reach + 1)], axis=0)
    index = (np.nan_to_num(geometry.azimuth_deg) * np.float32(1 / _STEP_DEG)).astype(np.intp)
    limit_deg = (90 - widened - margin_deg).astype(np.float32)
    return ~(geometry.zenith_deg < limit_deg.take(index, mode="wrap"))


def _turn(from_deg: float) -> FloatArray:
    return (_AZIMUTHS_DEG - from_deg + 180) % 360 - 180

"""How much cloud there is, with each part of the sky counted by its solid angle."""

import math

import numpy as np

from retrieval.core.arrays import ByteArray, FloatArray
from retrieval.core.classes import Cover, SkyClass
from retrieval.core.lazy import kept_per_record
from retrieval.features.records import SkyFeatures
from retrieval.observing.sampling import Pixels
from retrieval.sky.geometry import CameraGeometry

_DIRECTION_COUNT = 20_000
"""One to a square degree."""
_TRACE = 0.02
"""Less cloud than this is 0 oktas, and less clear sky 8."""


def _spiral(count: int) -> FloatArray:
    """Equal steps of height cut equal areas from a sphere, and the golden angle spreads them."""
    up = 1 - (np.arange(count) + 0.5) / count
    turn, level = np.arange(count) * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - up**2)
    return np.column_stack([level * np.sin(turn), level * np.cos(turn), up]).astype(np.float32)


DIRECTIONS = _spiral(_DIRECTION_COUNT)
"""East-north-up vectors that share the hemisphere evenly, from the zenith down."""


def hemisphere_cover(features: SkyFeatures, geometry: CameraGeometry) -> ByteArray:
    """Return the `Cover` along each of `DIRECTIONS`. Outside the frame it is not judged."""
    pixels = _pixels(geometry)
    return features.class_cover[pixels.of(features.class_image)] * pixels.in_frame


def cloudy_share(cover: ByteArray) -> float:
    """Return thin and opaque cloud over all that was judged; NaN if nothing was."""
    judged = np.count_nonzero(cover)
    return float(np.count_nonzero(cover >= Cover.THIN.value) / judged) if judged else math.nan


def judged_share(cover: ByteArray) -> float:
    return float(np.count_nonzero(cover) / max(cover.size, 1))


def oktas(sky_cover: float) -> int:
    """Return the nearest eighth. As in weather reports, a trace of cloud is 1 and a gap is 7."""
    if sky_cover < _TRACE:
        return 0
    return 8 if sky_cover > 1 - _TRACE else min(max(math.floor(8 * sky_cover + 0.5), 1), 7)


def class_fractions(features: SkyFeatures) -> dict[str, float]:
    """Return each class's share of the judged pixels, so that cloud adds up to `cloud_fraction`."""
    counts = features.class_counts[0] * (features.class_cover != Cover.NOT_JUDGED)
    shares = counts / counts.sum()
    return {
        kind.name.lower(): float(shares[kind]) for kind in SkyClass if kind < SkyClass.INDETERMINATE
    }


@kept_per_record
def _pixels(geometry: CameraGeometry) -> Pixels:
    return Pixels.along(DIRECTIONS, geometry)

"""Dew and drops on the dome, seen in a day picture. This project's own method.

Cloud has more contrast over degrees than within one. Water on the dome is the other way round.
"""

from dataclasses import dataclass

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray
from retrieval.numerics.blocks import block_centers, block_means
from retrieval.radiance.records import RadianceSet
from retrieval.sky.geometry import CameraGeometry

DEW_SHARE_LIMIT = 0.1
"""The finest cirrocumulus, and dust that sparkles round the sun, reach half of this."""
DROP_COUNT_LIMIT = 9
"""Broken cloud makes up to six rings by chance."""

_STEP_DEG = 0.22
_HIGH_SKY_DEG = 56.0
"""Lower down, perspective makes all cloud fine."""
_TILE_DEG = 4.0
_FAINTEST_SPECKLE, _MOST_NOISE = 0.01, 0.006
_FINE_OVER_COARSE = 2.5
_DROP_RADII_DEG = (1.2, 1.6, 2.1, 2.8)
_RING_SCORE = 0.3
_CANDIDATES, _RING_POINTS = 150, 48


def is_day_picture(radiance: RadianceSet) -> bool:
    """Stars are speckles too. A WSI's dew is told from the veil on its occultor."""
    bodies = radiance.sun_and_moon
    return not radiance.absolute and (bodies is None or bodies.sun.zenith_deg < 90)


@dataclass(frozen=True, eq=False)
class HighSky:
    """The middle of a picture, as the square root of its light over the median."""

    level: FloatArray
    sky: BoolArray
    deg_per_px: float

    @classmethod
    def of(
        cls, radiance: RadianceSet, geometry: CameraGeometry, sky: BoolArray
    ) -> "HighSky | None":
        step = max(1, round(_STEP_DEG / geometry.deg_per_px))
        high = block_centers(sky, step) & (block_centers(geometry.zenith_deg, step) < _HIGH_SKY_DEG)
        rows, cols = np.flatnonzero(high.any(axis=1)), np.flatnonzero(high.any(axis=0))
        if not rows.size:
            return None
        box = tuple(slice(span[0] * step, (span[-1] + 1) * step) for span in (rows, cols))
        light = np.sum([block_means(band[box], step) for band in radiance.bands.values()], axis=0)
        high = high[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1]
        if not (median := np.median(light[high][::7])) > 0:
            return None
        return cls(np.sqrt(np.maximum(light / median, 0)), high, step * geometry.deg_per_px)

    def blurred(self, sigma_deg: float) -> FloatArray:
        import cv2

        sigma = sigma_deg / self.deg_per_px
        side = 2 * int(3 * sigma + 0.5) + 1
        return cv2.GaussianBlur(self.level, (side, side), sigma, borderType=cv2.BORDER_REFLECT)


def dew_share(view: HighSky) -> float:
    """Return the share of the high sky that is speckled with dark gaps under a degree wide.

    Gaps are counted, and not glints, because dust in sunlight glints too.
    """
    import cv2

    tile = max(2, round(_TILE_DEG / view.deg_per_px))
    whole = block_means(view.sky, tile) > 0.99
    if not whole.any():
        return float("nan")
    sharp = view.blurred(0.2)
    square = np.ones((2 * round(0.5 / view.deg_per_px) + 1,) * 2, np.uint8)
    gaps = cv2.morphologyEx(sharp, cv2.MORPH_BLACKHAT, square)
    fine, coarse = (
        block_means(detail**2, tile)[whole] for detail in (gaps, view.blurred(1) - view.blurred(2))
    )
    fine -= 1.5**2 * min(float(np.percentile(fine, 10)), _MOST_NOISE**2)
    return float(np.mean(fine > np.maximum(_FAINTEST_SPECKLE**2, _FINE_OVER_COARSE**2 * coarse)))


def drop_count(view: HighSky) -> int:
    """Count the rings, 1° to 3° in radius, that have an edge all the way round.

    A drop turns the sky over, so its rim is dark on one side and light on the other. That tells
    it from a puff of cloud, which is lighter all round.
    """
    from scipy import ndimage, signal

    down, across = np.gradient(view.blurred(0.25) - view.blurred(1.5))
    slope = across + 1j * down
    edges = slope / np.hypot(np.abs(slope), np.median(np.abs(slope)) + 1e-9)
    outward = np.exp(2j * np.pi * np.arange(_RING_POINTS) / _RING_POINTS)
    sides = (1 + (outward / outward[:: _RING_POINTS // 6, None]).real) ** 4
    sides /= sides.sum(axis=1, keepdims=True)
    drops = np.zeros(edges.shape, bool)
    for radius in np.array(_DROP_RADII_DEG) / view.deg_per_px:
        ring = np.outer(radius * np.array([0.87, 1, 1.13]), outward)
        rows, cols = np.rint([ring.imag, ring.real]).astype(int)
        reach = int(rows.max())
        kernel = np.zeros((2 * reach + 1,) * 2, np.complex64)
        np.add.at(kernel, (rows + reach, cols + reach), outward.conj() ** 2)
        fit = signal.fftconvolve(edges**2, kernel, "same").real * view.sky
        row, col = np.nonzero((fit == ndimage.maximum_filter(fit, reach | 1)) & (fit > 0))
        best = np.argsort(fit[row, col])[-_CANDIDATES:]
        row, col = row[best], col[best]
        around = (
            np.pad(edges, reach)[
                tuple(
                    centers[:, None, None] + offsets + reach
                    for centers, offsets in ((row, rows), (col, cols))
                )
            ]
            / outward
        )
        weakest_side = ((around**2).real.mean(axis=1) @ sides.T).min(axis=1, initial=1)
        is_drop = weakest_side - np.abs(around.real.mean(axis=(1, 2))) > _RING_SCORE
        drops[row[is_drop], col[is_drop]] = True
    return int(ndimage.label(ndimage.maximum_filter(drops, round(2 / view.deg_per_px) | 1))[1])

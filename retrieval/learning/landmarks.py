"""The strong edges of a day frame, by which a camera is known again: its rim, skyline and masts."""

from dataclasses import dataclass

import numpy as np

from retrieval.core.arrays import FloatArray
from retrieval.core.frame import Band
from retrieval.core.lazy import cached_property
from retrieval.features.day.blocks import blur
from retrieval.learning.scenery import Sky, sample_block_px
from retrieval.numerics.blocks import block_means
from retrieval.numerics.robust import reweighted_fit, weighted_median
from retrieval.numerics.spectra import correlation, quick_size, spectrum
from retrieval.radiance.records import RadianceSet

_SIDE_PX = 160
_STRONG = (0.15, 0.4)
"""ln light a pixel. Few clouds reach the first slope, and an edge counts fully from the second."""
_LEAST_LIKENESS = 0.4
_MOST_SHIFT_PX = 0.5
"""So a move of half a step of the grid, about 0.6° of sky, makes another camera."""
_OUTER_PART = (0.7, 1.08)
"""Of the rim's radius. Farther in, upright edges are mostly cloud; farther out, captions."""
_LEAST_UPRIGHT_LIKENESS = 0.25
_CLOUD_UPRIGHTS = 15.0
"""Pixels of upright edge that clouds alone may give, and that therefore need not agree."""


def landmarks_of(radiance: RadianceSet) -> FloatArray:
    """Return `[down or right, row, col]` on a coarse grid: unit slopes on strong edges, else 0."""
    # In two steps, so that a frame and its sample give the same grid.
    blue = block_means(radiance.bands[Band.BLUE], sample_block_px(radiance.shape))
    blue = block_means(blue, max(1, round(min(blue.shape) / _SIDE_PX)))
    slope = np.array(np.gradient(blur(Sky.of_bands(blue, blue).blue, 0.6)))
    size = np.hypot(*slope)
    return (slope * np.interp(size, _STRONG, (0, 1)) / (size + 1e-9)).astype(np.float32)


def likeness(known: FloatArray, seen: FloatArray) -> float:
    """Return the correlation of two sets of landmarks, or 0 if they are not of one fixed camera."""
    return KnownLandmarks(known).likeness(seen)


@dataclass(frozen=True, eq=False)
class KnownLandmarks:
    """A camera's landmarks, ready to be held against many frames."""

    marks: FloatArray

    def likeness(self, seen: FloatArray) -> float:
        known = self.marks
        if known.shape != seen.shape:
            return 0.0
        whole = float(np.vdot(known, seen) / (np.linalg.norm(known) * np.linalg.norm(seen) + 1e-9))
        if whole < _LEAST_LIKENESS or self._shift_px(seen) > _MOST_SHIFT_PX:
            return 0.0
        # A camera that is turned, or another of the same make, has the same rim.
        first, second = ((marks * self._along_rim).sum(axis=0).ravel() for marks in (known, seen))
        chance = np.linalg.norm(first) * np.linalg.norm(second) - _CLOUD_UPRIGHTS
        return whole if first @ second >= _LEAST_UPRIGHT_LIKENESS * chance else 0.0

    def _shift_px(self, seen: FloatArray) -> float:
        """The length of the shift at which the two agree best."""
        by_shift = np.fft.fftshift(correlation(*zip(self._spectra, _spectra_of(seen), strict=True)))
        peak = np.unravel_index(by_shift.argmax(), by_shift.shape)
        return float(np.hypot(*(np.array(peak) - np.array(by_shift.shape) // 2)))

    @cached_property
    def _spectra(self) -> list[FloatArray]:
        return _spectra_of(self.marks)

    @cached_property
    def _along_rim(self) -> FloatArray:
        """Unit steps round the outer part of the disc, across the sides of trees and masts."""
        rows, cols = np.nonzero(self.marks.any(axis=0))
        down, right = self.marks[:, rows, cols]
        # The rim's slopes all point at the middle of the disc.
        design, moment = np.stack([right, -down], axis=-1), right * rows - down * cols
        center, _ = reweighted_fit(
            design, moment, np.ones(len(rows)), lambda miss: 1 / (1 + miss**2), 6, 1e-9 * np.eye(2)
        )
        y, x = np.indices(self.marks.shape[1:]) - center[:, None, None]
        reach = np.sqrt(y * y + x * x) + 1e-9
        rim = weighted_median(reach[None, rows, cols], (down**2 + right**2)[None])[0]
        outer = ((reach > _OUTER_PART[0] * rim) & (reach < _OUTER_PART[1] * rim)) / reach
        return np.array([x * outer, -y * outer], np.float32)


def _spectra_of(marks: FloatArray) -> list[FloatArray]:
    return [spectrum(slope, quick_size(slope.shape)) for slope in marks]

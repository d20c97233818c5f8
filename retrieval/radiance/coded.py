"""The linear light of an 8-bit picture, by table: no band is made until it is asked for.

A picture of millions of pixels holds few distinct colours, so the luminance of each colour, with
any tone curve, is worked out once and then looked up.
"""

import mmap
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from retrieval.core.arrays import BoolArray, ByteArray, FloatArray
from retrieval.core.frame import Band, PackedColours
from retrieval.core.lazy import LazyMapping
from retrieval.numerics.blocks import strips
from retrieval.numerics.tables import looked_up

Curve = Callable[..., FloatArray]
_COLOUR_BITS = 0xFFFFFF


class CodedLight(LazyMapping[Band, FloatArray]):
    """`levels` is the light of each of the 256 counts."""

    def __init__(self, counts: Mapping[Band, ByteArray], levels: FloatArray) -> None:
        super().__init__(counts, partial(_band, counts, levels))
        self._counts, self._levels = counts, levels

    def at(self, band: Band, where: Any) -> FloatArray:
        return self._levels.take(self._counts[band][where])

    def mean_at(self, where: Any) -> FloatArray:
        """Return the mean of the bands at some pixels, fetching each pixel once."""
        if not isinstance(self._counts, PackedColours):
            return mean_of_bands([self.at(band, where) for band in self])
        return self._mean_of_colours(self._counts.codes[where])

    def _mean_of_colours(self, colours: np.ndarray) -> FloatArray:
        return mean_of_bands([self._levels.take(colours >> shift & 0xFF) for shift in (0, 8, 16)])

    def luminance(self, curve: Curve | None = None, *terms: float) -> FloatArray:
        """Return the mean of the bands, put through `curve(light, *terms)` if there is one."""
        shaped = (lambda light: curve(light, *terms)) if curve else (lambda light: light)
        if not isinstance(self._counts, PackedColours):
            if len(self) == 1:
                return looked_up(shaped(self._levels), *self._counts.values())
            return shaped(mean_of_bands(list(self.values())))
        codes = self._counts.codes
        table = _colour_table(self._levels.tobytes(), curve, terms)
        image = np.empty(codes.shape, np.float32)
        for rows in strips(codes.shape):
            # Wrapping round the table drops the fourth byte.
            colours = codes[rows].ravel().view("<i4")
            light = table.take(colours, out=image[rows].ravel(), mode="wrap")
            # No light is 0 in every bit: black is kept as -0.
            if not light.view(np.uint32).min():
                new = np.flatnonzero(light.view(np.uint32) == 0)
                found = shaped(self._mean_of_colours(colours := colours[new] & _COLOUR_BITS))
                table[colours] = light[new] = np.where(found == 0, np.float32(-0.0), found)
        return image


def mean_of_bands(bands: list[FloatArray]) -> FloatArray:
    first, *others = bands
    return sum(others, first) / np.float32(len(bands)) if others else first


def reaches(counts: Mapping[Band, np.ndarray], level: float) -> BoolArray:
    """Return the pixels at which any band is at least `level`."""
    found = np.zeros(next(iter(counts.values())).shape, bool)
    if isinstance(counts, PackedColours) and 0 < level <= 255:
        for rows in strips(found.shape):
            high = (counts.codes[rows].view(np.uint8) >= int(np.ceil(level))).view("<u4")
            np.not_equal(high & np.uint32(_COLOUR_BITS), 0, out=found[rows])
        return found
    for band in counts.values():
        found |= band >= level
    return found


@lru_cache(maxsize=2)
def _colour_table(levels: bytes, curve: Curve | None, terms: tuple[float, ...]) -> FloatArray:
    """Empty at first. Only the pages in use take memory: numpy's own would be huge pages."""
    return np.frombuffer(mmap.mmap(-1, 4 * (_COLOUR_BITS + 1)), np.float32)


def _band(counts: Mapping[Band, ByteArray], levels: FloatArray, band: Band) -> FloatArray:
    return looked_up(levels, counts[band])

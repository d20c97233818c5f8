"""The shape of a region in a ratio plane."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from retrieval.core.arrays import BoolArray, ByteArray, FloatArray
from retrieval.core.lazy import cached_property

Corner = tuple[float, float]
Quadrilateral = tuple[Corner, ...]
"""Lower left, upper left, upper right, lower right; or no corners, for no region."""

CORNER_NAMES = ("lower left", "upper left", "upper right", "lower right")
_FARTHEST = 1e6
_FEW_POINTS = 3000
"""Up to this many are tested against all edges at once."""


class Edge(NamedTuple):
    left: float
    right: float
    low: float
    """The height of its left end."""
    slope: float
    bits: int
    """Of the regions that it bounds."""


def quadrilateral_fault(corners: Quadrilateral) -> str | None:
    """Say what is wrong with these corners, if anything. Coincident corners are allowed."""
    try:
        points = [(float(x), float(y)) for x, y in corners]
    except (TypeError, ValueError, OverflowError):
        return "needs four corners, each a pair of numbers"
    if not points:
        return None
    if len(points) != len(CORNER_NAMES):
        return f"has {len(points)} corners, not four"
    for name, point in zip(CORNER_NAMES, points, strict=True):
        if not all(map(math.isfinite, point)):
            return f"has a non-finite {name} corner"
        if max(map(abs, point)) > _FARTHEST:
            return f"has its {name} corner beyond ±{_FARTHEST:g}"
    a, b, c, d = points
    if _cross(a, b, c, d) or _cross(b, c, d, a):
        return "is crossed: list its corners in order round the outline"
    return None


def contains(corners: Quadrilateral, x: FloatArray, y: FloatArray) -> BoolArray:
    """Tell which points lie inside, by counting the edges beneath each.

    Left and lower edges are inside, right and upper ones outside, so a point on an edge that
    two regions share belongs to just one of them.
    """
    return Scatter(x, y).within(corners)


def edges_of(regions: Iterable[tuple[Quadrilateral, int]]) -> list[Edge]:
    """Return the edges of regions that each have a bit. Upright ones lie beneath no point."""
    bits: dict[tuple[Corner, ...], int] = {}
    for corners, bit in regions:
        for ends in zip(corners, corners[1:] + corners[:1], strict=True):
            # Sorting makes two neighbours round their shared edge alike.
            key = tuple(sorted(ends))
            bits[key] = bits.get(key, 0) ^ bit
    return [
        Edge(left, right, low, max(-1e20, min(1e20, (high - low) / (right - left))), bit)
        for ((left, low), (right, high)), bit in bits.items()
        if left != right and bit
    ]


class Scatter:
    """Points that are tested against many regions. It is quickest where `x` is in rising order."""

    def __init__(self, x: FloatArray, y: FloatArray) -> None:
        self._shape, self._x, self._y = x.shape, x.ravel(), y.ravel()
        self.size = x.size
        self._held = np.zeros(x.size, np.uint8)
        self._crossings: dict[Edge, tuple[slice, ByteArray]] = {}

    def within(self, corners: Quadrilateral) -> BoolArray:
        """See `contains`."""
        return self.holding(edges_of([(corners, 1)])).view(bool).reshape(self._shape)

    def holding(self, edges: Sequence[Edge]) -> ByteArray:
        """Return the bits of each point's regions. Edges of the last call are not tested again."""
        if self.size <= _FEW_POINTS:
            table = np.array(edges, np.result_type(self._x, 1.0)).reshape(-1, 5)
            left, right, low, slope, bits = table.T[..., None]
            x = self._x
            above = (self._y >= (x - left) * slope + low) & (x >= left) & (x < right)
            return np.bitwise_xor.reduce(above * bits.astype(np.uint8), axis=0)
        for edge in self._crossings.keys() ^ edges:
            if (known := self._crossings.pop(edge, None)) is None:
                known = self._crossings[edge] = self._above(edge)
            self._held[known[0]] ^= known[1]
        return self._held.copy()

    def _above(self, edge: Edge) -> tuple[slice, ByteArray]:
        left, right, low, slope, bits = edge
        among = slice(None)
        if min(low, low + slope * (right - left)) > self._top + 1:
            among = slice(0)
        elif self._in_order:
            among = slice(*self._x.searchsorted(np.array([left, right], self._x.dtype)))
        x = self._x[among]
        above = self._y[among] >= ((x - left) * slope + low if slope else low)
        if not self._in_order:
            above &= (x >= left) & (x < right)
        return among, above.view(np.uint8) * np.uint8(bits)

    @cached_property
    def _top(self) -> float:
        return float(self._y.max())

    @cached_property
    def _in_order(self) -> bool:
        return bool((self._x[1:] >= self._x[:-1]).all())


def span_at(corners: Quadrilateral, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the region's lowest and highest y at each x; ∞ and −∞ where it does not reach."""
    lowest, highest = np.full(x.shape, np.inf), np.full(x.shape, -np.inf)
    for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
        (left, low), (right, high) = sorted((start, end))
        on = (x >= left) & (x < right)
        y = np.interp(x[on], (left, right), (low, high))
        lowest[on], highest[on] = np.minimum(lowest[on], y), np.maximum(highest[on], y)
    return lowest, highest


def _cross(a: Corner, b: Corner, c: Corner, d: Corner) -> bool:
    return _turn(a, b, c) * _turn(a, b, d) < 0 and _turn(c, d, a) * _turn(c, d, b) < 0


def _turn(a: Corner, b: Corner, c: Corner) -> float:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])

"""The shape of a region in a ratio plane."""

import math

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray

Corner = tuple[float, float]
Quadrilateral = tuple[Corner, ...]
"""Lower left, upper left, upper right, lower right; or no corners, for no region."""

CORNER_NAMES = ("lower left", "upper left", "upper right", "lower right")
_FARTHEST = 1e6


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


class Scatter:
    """Points that are tested against many regions. It is quickest where `x` is in rising order."""

    def __init__(self, x: FloatArray, y: FloatArray) -> None:
        self._shape, self._x, self._y = x.shape, x.ravel(), y.ravel()
        self.size = x.size
        self._left, self._right = float(x.min(initial=np.inf)), float(x.max(initial=-np.inf))
        self._top = float(y.max(initial=-np.inf))
        self._in_order = bool((self._x[1:] >= self._x[:-1]).all())

    def within(self, corners: Quadrilateral) -> BoolArray:
        """See `contains`."""
        inside = np.zeros(self._x.size, bool)
        for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
            # Sorting makes two neighbours round their shared edge alike.
            (left, low), (right, high) = sorted((start, end))
            if left == right or min(low, high) > self._top + 1:
                continue
            among = slice(None)
            if self._in_order:
                among = slice(*self._x.searchsorted(np.array([left, right], self._x.dtype)))
            x, slope = self._x[among], max(-1e20, min(1e20, (high - low) / (right - left)))
            above = self._y[among] >= ((x - left) * slope + low if slope else low)
            if not (self._in_order or left <= self._left):
                above &= x >= left
            if not (self._in_order or right > self._right + 1):
                above &= x < right
            inside[among] ^= above
        return inside.reshape(self._shape)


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

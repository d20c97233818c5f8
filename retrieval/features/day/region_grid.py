"""A grid over a ratio plane, so that only the points beside a region's edge need testing."""

from collections.abc import Iterable

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray, IntArray
from retrieval.features.day.quadrilateral import Quadrilateral

# A float32's leading bits are a logarithmic scale: these are ratios in steps of about 2%.
_DROPPED_BITS = 18
_FIRST, _LAST = (np.array([2**-6, 2**6], np.float32).view(np.int32) >> _DROPPED_BITS).tolist()
_LINES = (np.arange(_FIRST, _LAST + 2, dtype=np.int32) << _DROPPED_BITS).view(np.float32)
_SIDE = len(_LINES) - 1
_ROUNDING = 1e-6


def cells_of(x: FloatArray, y: FloatArray) -> IntArray:
    """Return each point's cell. A point off the grid gets one on its border."""
    across, up = (
        np.clip(np.asarray(axis, np.float32).view(np.int32) >> _DROPPED_BITS, _FIRST, _LAST)
        for axis in (x, y)
    )
    return across * _SIDE + (up - _FIRST * (_SIDE + 1))


def cell_corners() -> tuple[FloatArray, FloatArray]:
    """Return the x and y of each cell's lower left corner."""
    return np.repeat(_LINES[:-1], _SIDE), np.tile(_LINES[:-1], _SIDE)


def split_cells(regions: Iterable[Quadrilateral]) -> BoolArray:
    """Mark the cells whose points may not all lie in the same regions."""
    split = np.ones((_SIDE, _SIDE), bool)
    split[1:-1, 1:-1] = False
    starts, ends = _LINES[:-1].astype(float), _LINES[1:].astype(float)
    for corners in regions:
        for edge in zip(corners, corners[1:] + corners[:1], strict=True):
            (left, low), (right, high) = sorted(edge)
            slack_x, slack_y = _ROUNDING * (np.abs(edge).sum(axis=0) + 1)
            reached = (ends >= left - slack_x) & (starts <= right + slack_x)
            spans = np.array([starts[reached] - slack_x, ends[reached] + slack_x])
            heights = np.interp(spans, (left, right), (low, high))
            if left == right:
                heights[:] = [[low], [high]]
            lowest, highest = heights.min(axis=0) - slack_y, heights.max(axis=0) + slack_y
            split[reached] |= (ends >= lowest[:, None]) & (starts <= highest[:, None])
    return split.ravel()

"""Square boxes of pixels around stars, and the Gaussians that are fitted to them."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from retrieval.core.arrays import BoolArray, FloatArray, IntArray

_SPIKE_SIGMAS = 6


def cut_boxes(image: NDArray, col: FloatArray, row: FloatArray, half_px: int) -> NDArray:
    """Return `[star, row, col]` around the nearest pixels. The frame's border is repeated."""
    left, top = np.rint(col).astype(int) - half_px, np.rint(row).astype(int) - half_px
    size = 2 * half_px + 1
    rows, cols = image.shape
    inside = (left >= 0) & (top >= 0) & (left + size <= cols) & (top + size <= rows)
    if inside.size and inside.all():
        return sliding_window_view(image, (size, size))[top, left]
    boxes = np.empty((len(left), size, size), image.dtype)
    if inside.any():
        boxes[inside] = sliding_window_view(image, (size, size))[top[inside], left[inside]]
    steps = np.arange(size)
    at_row = np.clip(top[~inside, None] + steps, 0, rows - 1)
    at_col = np.clip(left[~inside, None] + steps, 0, cols - 1)
    boxes[~inside] = image[at_row[:, :, None], at_col[:, None, :]]
    return boxes


def box_edge(size: int) -> BoolArray:
    edge = np.ones((size, size), bool)
    edge[1:-1, 1:-1] = False
    return edge


def sorted_edges(boxes: FloatArray) -> FloatArray:
    """Return the pixels of each box's border, in rising order."""
    sides = boxes[:, 0], boxes[:, -1], boxes[:, 1:-1, 0], boxes[:, 1:-1, -1]
    return np.sort(np.concatenate(sides, axis=1), axis=1)


def remove_spikes(boxes: FloatArray, width_px: float) -> FloatArray:
    """Replace hot pixels and cosmic rays, which are sharper than any star, by their neighbours.

    Returns the `sorted_edges` of what is left.
    """
    size, edge = boxes.shape[1], sorted_edges(boxes)
    low, level = edge[:, edge.shape[1] // 6], edge[:, edge.shape[1] // 2]
    high = np.flatnonzero(boxes > (level + _SPIKE_SIGMAS * (level - low))[:, None, None])
    box = high // size**2
    up, down, left, right = boxes.take(high + _steps_beside(size).take(high - box * size**2, 1))
    beside, floor = (up + down + left + right) / 4, level.take(box)
    # Well under what the neighbours of a centred star would hold.
    least_share = min(np.exp(-0.5 / width_px**2) / 4, 0.1)
    spike = np.flatnonzero(beside - floor < least_share * (boxes.take(high) - floor))
    boxes.put(high[spike], beside[spike])
    changed = np.unique(box[spike])
    edge[changed] = sorted_edges(boxes[changed])
    return edge


@cache
def _steps_beside(size: int) -> IntArray:
    """`[side, pixel]` in a flattened box. At its edge, the inner neighbour stands for the outer."""
    pixel = np.arange(size * size).reshape(size, size)
    around = np.pad(pixel, 1, "reflect")
    sides = around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]
    return (np.array(sides) - pixel).reshape(4, -1)


def gaussian_profiles(centre_px: FloatArray, width_px: FloatArray | float, size: int) -> FloatArray:
    """Return `[star, trial, pixel]`: one axis of exp(−R²/2W²) for centres `[star, trial]`."""
    scale = np.reshape(np.sqrt(0.5) / np.asarray(width_px), (-1, 1, 1)).astype(np.float32)
    away = (np.arange(size, dtype=np.float32) - centre_px[..., None].astype(np.float32)) * scale
    # The cap keeps denormal numbers, which are slow, out of the products that follow.
    return np.exp(-np.minimum(away * away, np.float32(20)))

"""Square boxes of pixels around stars, and the Gaussians that are fitted to them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from retrieval.core.arrays import BoolArray, FloatArray


def cut_boxes(image: NDArray, col: FloatArray, row: FloatArray, half_px: int) -> NDArray:
    """Return `[star, row, col]` around the nearest pixels. The frame's border is repeated."""
    left, top = np.rint(col).astype(int) - half_px, np.rint(row).astype(int) - half_px
    size = 2 * half_px + 1
    rows, cols = image.shape
    inside = (left >= 0) & (top >= 0) & (left + size <= cols) & (top + size <= rows)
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


def gaussian_profiles(centre_px: FloatArray, width_px: FloatArray | float, size: int) -> FloatArray:
    """Return `[star, trial, pixel]`: one axis of exp(−R²/2W²) for centres `[star, trial]`."""
    scale = np.reshape(np.sqrt(0.5) / np.asarray(width_px), (-1, 1, 1)).astype(np.float32)
    away = (np.arange(size, dtype=np.float32) - centre_px[..., None].astype(np.float32)) * scale
    # The cap keeps denormal numbers, which are slow, out of the products that follow.
    return np.exp(-np.minimum(away * away, np.float32(20)))

"""A coarse grid over a frame. Smooth things are worked out on it, whatever the camera's size."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from retrieval.core.arrays import FloatArray, IntArray
from retrieval.numerics.filters import greatest

_REACH_SIGMAS = 4


def _between(pixels: IntArray, block_px: int, blocks: int) -> tuple[IntArray, FloatArray]:
    """The block before each pixel, and how far the pixel lies toward the next."""
    place = np.clip((pixels + 0.5) / block_px - 0.5, 0, blocks - 1)
    low = place.astype(np.intp)
    return low, (place - low).astype(np.float32)


def values_at(
    maps: Sequence[FloatArray], block_px: int, rows: IntArray, cols: IntArray
) -> list[FloatArray]:
    """Return what `enlarge` would give each map at just these pixels."""
    if not maps:
        return []
    sides = []
    for pixels, size in zip((rows, cols), maps[0].shape, strict=True):
        low, share = _between(pixels, block_px, size)
        sides.append(((low, 1 - share), (np.minimum(low + 1, size - 1), share)))
    corners = [(row * maps[0].shape[1] + col, a * b) for row, a in sides[0] for col, b in sides[1]]
    index, weight = (np.stack(parts) for parts in zip(*corners, strict=True))
    return [(values.take(index) * weight).sum(axis=0) for values in maps]


def blur(image: FloatArray, sigma: float) -> FloatArray:
    """Smooth a small image by a Gaussian. Near its edges, the part that lies within counts."""
    total, scale = _weighted_sums(image, sigma)
    return total * scale


def _weighted_sums(image: FloatArray, sigma: float) -> tuple[FloatArray, FloatArray]:
    """The Gaussian sums round each pixel, and the factors that make them means."""
    import cv2

    kernel, scale = _gaussian(image.shape, max(round(sigma, 1), 0.1))
    pixels = np.asarray(image, np.float32)
    total = cv2.sepFilter2D(pixels, -1, kernel, kernel, borderType=cv2.BORDER_CONSTANT)
    return np.asarray(total, np.float32), scale


def widen(image: FloatArray, reach: int) -> FloatArray:
    """The greatest value within a square."""
    return greatest(image, 2 * reach + 1)


class LocalMean:
    """Gaussian means over the pixels that count, so that a mask's edge does not leak in."""

    def __init__(self, weights: FloatArray, sigma: float) -> None:
        self._weights, self._sigma = weights, sigma
        total, scale = _weighted_sums(weights, sigma)
        self._scale = scale / (total * scale + np.float32(1e-6))

    def __call__(self, image: FloatArray) -> FloatArray:
        return _weighted_sums(image * self._weights, self._sigma)[0] * self._scale


@lru_cache(maxsize=32)
def _gaussian(shape: tuple[int, ...], sigma: float) -> tuple[FloatArray, FloatArray]:
    """The kernel, and one over the sum of its weights at each pixel."""
    reach = min(math.ceil(_REACH_SIGMAS * sigma), max(shape)) - 1
    kernel = np.exp(-((np.arange(-reach, reach + 1) / sigma) ** 2) / 2)
    down, across = (np.convolve(np.ones(size), kernel)[reach : reach + size] for size in shape)
    return kernel.astype(np.float32), np.outer(1 / down, 1 / across).astype(np.float32)

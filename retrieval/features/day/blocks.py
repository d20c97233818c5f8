"""A coarse grid over a frame. Smooth things are worked out on it, whatever the camera's size."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from PIL import Image

from retrieval.core.arrays import FloatArray, IntArray, Shape


def block_means(image: FloatArray, block_px: int) -> FloatArray:
    """Average square blocks. Those at the far edges may be smaller."""
    return np.asarray(Image.fromarray(np.asarray(image, np.float32)).reduce(block_px))


def block_centers(image: np.ndarray, block_px: int) -> np.ndarray:
    """Pick the pixel at the middle of each block."""
    rows, cols = (
        np.minimum(np.arange(0, size, block_px) + block_px // 2, size - 1)
        for size in image.shape[:2]
    )
    return image.take(rows, axis=0).take(cols, axis=1)


def enlarge(blocks: FloatArray, block_px: int, shape: Shape) -> FloatArray:
    """Interpolate block values back to pixels."""
    extent = (0, 0, shape[1] / block_px, shape[0] / block_px)
    image = Image.fromarray(np.asarray(blocks, np.float32))
    return np.asarray(image.resize(shape[::-1], Image.Resampling.BILINEAR, extent))


def values_at(
    maps: Sequence[FloatArray], block_px: int, rows: IntArray, cols: IntArray
) -> list[FloatArray]:
    """Return what `enlarge` would give each map at just these pixels."""
    if not maps:
        return []
    sides = []
    for pixels, size in zip((rows, cols), maps[0].shape, strict=True):
        place = np.clip((pixels + 0.5) / block_px - 0.5, 0, size - 1)
        low = place.astype(np.intp)
        share = (place - low).astype(np.float32)
        sides.append(((low, 1 - share), (np.minimum(low + 1, size - 1), share)))
    corners = [(row * maps[0].shape[1] + col, a * b) for row, a in sides[0] for col, b in sides[1]]
    index, weight = (np.stack(parts) for parts in zip(*corners, strict=True))
    return [(values.take(index) * weight).sum(axis=0) for values in maps]


def repeat_blocks(blocks: np.ndarray, block_px: int, shape: Shape) -> np.ndarray:
    """Give each pixel its block's value."""
    return blocks.repeat(block_px, axis=1)[:, : shape[1]].repeat(block_px, axis=0)[: shape[0]]


def blur(image: FloatArray, sigma: float) -> FloatArray:
    """Smooth a small image by a Gaussian. Two matrix products cost the same at any width."""
    rows, cols = image.shape[-2:]
    sigma = round(sigma, 1)
    return _gaussian(rows, sigma) @ image @ _gaussian(cols, sigma).T


class LocalMean:
    """Gaussian means over the pixels that count, so that a mask's edge does not leak in."""

    def __init__(self, weights: FloatArray, sigma: float) -> None:
        self._weights, self._sigma = weights, sigma
        self._total = blur(weights, sigma) + np.float32(1e-6)

    def __call__(self, image: FloatArray) -> FloatArray:
        return blur(image * self._weights, self._sigma) / self._total


@lru_cache(maxsize=64)
def _gaussian(size: int, sigma: float) -> FloatArray:
    apart = np.abs(np.subtract.outer(np.arange(size), np.arange(size))) / max(sigma, 0.1)
    kernel = np.where(apart < 4, np.exp(-(np.minimum(apart, 4) ** 2) / 2), 0)
    return (kernel / kernel.sum(axis=1, keepdims=True)).astype(np.float32)

"""A coarse grid over a frame. Smooth things are worked out on it, whatever the camera's size."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from retrieval.core.arrays import FloatArray, IntArray, Shape

_REACH_SIGMAS = 4
_STRIP = 32


def enlarge(blocks: FloatArray, block_px: int, shape: Shape) -> FloatArray:
    """Interpolate block values back to pixels."""
    import cv2

    image = np.asarray(blocks, np.float32)
    rows, cols = (max(n, -(-size // block_px)) for n, size in zip(image.shape, shape, strict=True))
    if (rows, cols) != image.shape:
        image = np.pad(image, ((0, rows - len(image)), (0, cols - image.shape[1])), "edge")
    grown: np.ndarray = cv2.resize(image, (cols * block_px, rows * block_px))
    return np.ascontiguousarray(grown[: shape[0], : shape[1]])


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
    """Smooth a small image by a Gaussian, as matrix products over the strips that it reaches."""
    sigma = max(round(sigma, 1), 0.1)
    reach = int(_REACH_SIGMAS * sigma) + 1
    for _ in range(2):
        kernel, smooth = _gaussian(len(image), sigma), np.empty(image.shape, np.float32)
        for top in range(0, len(image), _STRIP):
            strip, near = slice(top, top + _STRIP), slice(max(top - reach, 0), top + _STRIP + reach)
            np.matmul(kernel[strip, near], image[near], out=smooth[strip])
        image = smooth.T
    return image


class LocalMean:
    """Gaussian means over the pixels that count, so that a mask's edge does not leak in."""

    def __init__(self, weights: FloatArray, sigma: float) -> None:
        self._weights, self._sigma = weights, sigma
        self._total = blur(weights, sigma) + np.float32(1e-6)

    def __call__(self, image: FloatArray) -> FloatArray:
        return blur(image * self._weights, self._sigma) / self._total


@lru_cache(maxsize=64)
def _gaussian(size: int, sigma: float) -> FloatArray:
    apart = np.abs(np.subtract.outer(np.arange(size), np.arange(size))) / sigma
    kernel = np.exp(-(np.minimum(apart, _REACH_SIGMAS) ** 2) / 2) * (apart < _REACH_SIGMAS)
    return (kernel / kernel.sum(axis=1, keepdims=True)).astype(np.float32)

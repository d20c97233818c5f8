"""Reduce an image to square blocks of pixels.

`as_blocks`, `block_sums` and `binned` drop the rows and columns that fill no whole block.
`block_means` and `block_centers` keep them, so that their grid covers every pixel.
"""

from functools import reduce

import numpy as np
from numpy.typing import DTypeLike

from retrieval.core.arrays import BoolArray, FloatArray, Shape

_STRIP_PIXELS = 1 << 17
_LEAST_REDUCED_SIDE_PX = 720
"""A quarter of a degree a pixel, where the sky's disc fills the shorter side."""


def as_blocks(image: np.ndarray, side: int) -> np.ndarray:
    """Return a view `[row, row within the block, col, col within the block]`.

    Any statistic of the blocks is then a reduction over axes 1 and 3.
    """
    rows, cols = (size // side for size in image.shape)
    return image[: rows * side, : cols * side].reshape(rows, side, cols, side)


def block_pixels(image: np.ndarray, side: int, stride: int = 1) -> np.ndarray:
    """Return `[row, col, pixel]`: each block's pixels, from every `stride`th row and column."""
    blocks = as_blocks(image, side)[:, ::stride, :, ::stride].transpose(0, 2, 1, 3)
    return blocks.reshape(*blocks.shape[:2], blocks.shape[2] * blocks.shape[3])


def block_sums(image: np.ndarray, side: int, dtype: DTypeLike) -> np.ndarray:
    """Add up square blocks over the last two axes, in `dtype`.

    Adding whole slices is faster than a reduction of `as_blocks`.
    """
    rows, cols = (size // side * side for size in image.shape[-2:])
    strips = image[..., :rows:side, :cols].astype(dtype)
    for first in range(1, side):
        strips += image[..., first:rows:side, :cols].astype(dtype, copy=False)
    return reduce(np.add, (strips[..., first::side] for first in range(side)))


def binned(image: FloatArray, factor: int) -> FloatArray:
    """Average blocks of `factor` by `factor` pixels over the last two axes."""
    if factor == 1:
        return image
    return block_sums(image, factor, image.dtype) / np.float32(factor**2)


def block_means(image: FloatArray | BoolArray, block_px: int) -> FloatArray:
    """Average square blocks that cover the whole image. Those at the far edges may be smaller."""
    import cv2

    pixels: np.ndarray = np.asarray(image, np.float32)
    rows, cols = reduced_shape((pixels.shape[0], pixels.shape[1]), block_px)
    if block_px == 1 or not pixels.size:
        return pixels[:rows, :cols].copy()
    means = np.empty((rows, cols), np.float32)
    for row_blocks, part_rows in _whole_and_rest(pixels.shape[0], block_px):
        for col_blocks, part_cols in _whole_and_rest(pixels.shape[1], block_px):
            part, into = pixels[part_rows, part_cols], means[row_blocks, col_blocks]
            if into.size:
                into[:] = cv2.resize(part, into.shape[::-1], interpolation=cv2.INTER_AREA)
    return means


def _whole_and_rest(size: int, block_px: int) -> list[tuple[slice, slice]]:
    """Along one axis: the whole blocks and their pixels, then the smaller last one and its own."""
    whole = size // block_px
    return [np.s_[:whole, : whole * block_px], np.s_[whole:, whole * block_px :]]


def block_centers(image: np.ndarray, block_px: int) -> np.ndarray:
    """Pick the pixel at the middle of each block of `block_means`."""
    if block_px == 1:
        return image.copy()
    rows, cols = (
        np.minimum(np.arange(0, size, block_px) + block_px // 2, size - 1)
        for size in image.shape[:2]
    )
    return image[rows].take(cols, axis=1)


def repeat_blocks(blocks: np.ndarray, block_px: int, shape: Shape) -> np.ndarray:
    """Give each pixel its block's value."""
    if blocks.itemsize == 1 and block_px in (2, 4, 8):
        # A byte times 0x0101… fills a wider number with copies, far sooner than `repeat` does.
        spread = blocks.view(np.uint8).astype(f"u{block_px}", order="C") * (256**block_px // 255)
        wide = spread.view(blocks.dtype)
    else:
        wide = blocks.repeat(block_px, axis=1)
    return wide[:, : shape[1]].repeat(block_px, axis=0)[: shape[0]]


def enlarge(blocks: FloatArray, block_px: int, shape: Shape) -> FloatArray:
    """Interpolate block values back to pixels."""
    import cv2

    image = np.asarray(blocks, np.float32)
    rows, cols = (max(n, -(-size // block_px)) for n, size in zip(image.shape, shape, strict=True))
    if (rows, cols) != image.shape:
        image = np.pad(image, ((0, rows - len(image)), (0, cols - image.shape[1])), "edge")
    grown: np.ndarray = cv2.resize(image, (cols * block_px, rows * block_px))
    return np.ascontiguousarray(grown[: shape[0], : shape[1]])


def strips(shape: tuple[int, ...]) -> list[slice]:
    """Cut an image's rows into strips whose temporaries stay in the processor's cache."""
    height = max(1, _STRIP_PIXELS // max(shape[1], 1))
    return [slice(top, top + height) for top in range(0, shape[0], height)]


def reduction_of(shape: Shape) -> int:
    """Return the power of two by which a picture can be reduced, and still show every cloud."""
    factor = 1
    while min(shape) >= 2 * factor * _LEAST_REDUCED_SIDE_PX:
        factor *= 2
    return factor


def reduced_shape(shape: Shape, block_px: int) -> Shape:
    """Return the shape that `block_means` gives."""
    return -(-shape[0] // block_px), -(-shape[1] // block_px)

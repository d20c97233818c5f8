"""Filters over images and masks, by OpenCV. SciPy's are slower, and take half a second to load."""

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray, IntArray

Size = int | tuple[int, int]
"""A square's side, or rows and columns."""
_CROSS = np.array([[0, 1, 0], [1, 1, 1], [0, 1, 0]], np.uint8)


def gaussian(
    image: FloatArray, sigma: float, along: int | None = None, reach: float = 4.0
) -> FloatArray:
    """Smooth an image, mirrored at its edges, out to `reach` sigmas; or give its slope `along`."""
    import cv2

    steps = np.arange(-int(reach * sigma + 0.5), int(reach * sigma + 0.5) + 1)
    bell = np.exp(-0.5 * (steps / sigma) ** 2)
    down, across = (bell / bell.sum() * (steps / sigma**2 if n == along else 1) for n in (0, 1))
    smooth = cv2.sepFilter2D(image, -1, across, down, borderType=cv2.BORDER_REFLECT)
    return np.asarray(smooth, image.dtype)


def box_mean(image: FloatArray, side: int) -> FloatArray:
    import cv2

    return np.asarray(cv2.blur(image, (side, side), borderType=cv2.BORDER_REFLECT), image.dtype)


def greatest(image: np.ndarray, size: Size) -> np.ndarray:
    """Return the greatest value in the box about each pixel."""
    return _extreme(image, size, lowest=False)


def least(image: np.ndarray, size: Size) -> np.ndarray:
    return _extreme(image, size, lowest=True)


def opened(image: np.ndarray, side: int) -> np.ndarray:
    """Remove what is bright and narrower than `side`."""
    # A box of even side has no middle, so the second pass leans the other way.
    return _extreme(least(image, side), side, lowest=False, anchor=(side - 1) // 2)


def _extreme(image: np.ndarray, size: Size, *, lowest: bool, anchor: int = -1) -> np.ndarray:
    import cv2

    box = np.ones((size, size) if isinstance(size, int) else size, np.uint8)
    pixels = image.view(np.uint8) if image.dtype == bool else image
    join = cv2.erode if lowest else cv2.dilate
    found = join(pixels, box, anchor=(anchor, anchor), borderType=cv2.BORDER_REPLICATE)
    return found.view(image.dtype)


def flooded(
    seeds: BoolArray, steps: int = 1, within: BoolArray | bool = True, *, diagonal: bool = False
) -> BoolArray:
    """Spread the seeds by a pixel at each step, onto pixels `within`."""
    import cv2

    reach = np.ones_like(_CROSS) if diagonal else _CROSS
    for _ in range(steps):
        seeds = seeds | (cv2.dilate(seeds.view(np.uint8), reach).view(bool) & within)
    return seeds


def connected_parts(mask: BoolArray, *, diagonal: bool = False) -> tuple[IntArray, int]:
    """Return each pixel's part, from 1 and with 0 off the mask, and the number of parts."""
    import cv2

    count, parts = cv2.connectedComponents(mask.view(np.uint8), connectivity=8 if diagonal else 4)
    return np.asarray(parts, np.intp), count - 1


def boxes_of_parts(mask: BoolArray) -> list[tuple[slice, slice]]:
    """Return the rows and columns that each connected part spans."""
    import cv2

    parts = cv2.connectedComponentsWithStats(mask.view(np.uint8), connectivity=4)[2][1:].tolist()
    return [np.s_[top : top + rows, left : left + cols] for left, top, cols, rows, _ in parts]


def without_holes(mask: BoolArray) -> BoolArray:
    parts, _ = connected_parts(np.pad(~mask, 1, constant_values=True))
    return np.not_equal(parts[1:-1, 1:-1], parts[0, 0])


def distance_px(mask: BoolArray) -> FloatArray:
    """Return how far each pixel lies from the nearest of the mask."""
    import cv2

    if not mask.any():
        return np.full(mask.shape, np.inf, np.float32)
    away = cv2.distanceTransform((~mask).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    return np.asarray(away, np.float32)


def at_nearest(image: np.ndarray, mask: BoolArray) -> np.ndarray:
    """Give each pixel the value at the mask's nearest pixel, by a distance that is good to 2%."""
    import cv2

    _, labels = cv2.distanceTransformWithLabels(
        (~mask).view(np.uint8), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    nearest = np.asarray(labels, np.int32)
    values = np.zeros(np.count_nonzero(mask) + 1, image.dtype)
    values[nearest[mask]] = image[mask]
    return values[nearest]


def sampled(
    image: np.ndarray, col: FloatArray, row: FloatArray, outside: float, *, smooth: bool = False
) -> FloatArray:
    """Return the image at a grid of places: the nearest pixel, or if `smooth` the four around."""
    import cv2

    pixels, across, down = (np.asarray(each, np.float32) for each in (image, col, row))
    found = cv2.remap(pixels, across, down, cv2.INTER_LINEAR if smooth else cv2.INTER_NEAREST)
    inside = (row >= 0) & (row <= image.shape[0] - 1) & (col >= 0) & (col <= image.shape[1] - 1)
    return np.where(inside, found, outside)

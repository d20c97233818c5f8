"""Find the text that a camera's software writes over a night frame."""

import numpy as np

from calibration.masks.cells import Cells
from retrieval.core.arrays import BoolArray, FloatArray
from retrieval.numerics.blocks import as_blocks
from retrieval.numerics.filters import boxes_of_parts, connected_parts, greatest, opened

_SHORTEST_DEG, _TALLEST_DEG = 5.0, 20.0
_LEAST_LETTERS = 3


def find_captions(image: FloatArray, black: float, stars: FloatArray, grid: Cells) -> BoolArray:
    """Return the cells of boxes around rows of sharp, bright marks that are not stars.

    `stars` is `[star, (col, row)]`, for every star and planet that the frame might show.
    """
    brightest = as_blocks(image, grid.step).max(axis=1).max(axis=2)
    floor = opened(brightest, max(3, round(4 / grid.cell_deg)))
    contrast = 0.3 * (brightest.max() - black)
    marks = brightest - floor > contrast
    known = np.zeros_like(marks)
    known[grid.at(stars)] = True
    strange = marks & ~greatest(known, 3)
    gap = max(3, round(2.5 / grid.cell_deg))
    boxes = np.zeros_like(marks)
    for box in boxes_of_parts(greatest(marks, (1, gap))):
        height, width = box[0].stop - box[0].start, box[1].stop - box[1].start - gap
        long = width >= max(_SHORTEST_DEG / grid.cell_deg, 1.5 * height)
        if long and 1 < height < _TALLEST_DEG / grid.cell_deg and strange[box].mean() > 0.1:
            pixels = image[tuple(slice(s.start * grid.step, s.stop * grid.step) for s in box)]
            boxes[box] |= _has_letters(pixels > np.median(floor[box]) + contrast)
    return boxes


def _has_letters(ink: BoolArray) -> bool:
    """Text falls into pieces, where a meteor's trail or a lit cloud is one."""
    pieces = np.bincount(connected_parts(ink)[0].ravel())[1:]
    return len(pieces) >= _LEAST_LETTERS and pieces.max() < 0.7 * pieces.sum()

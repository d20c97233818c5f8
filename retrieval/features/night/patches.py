"""The nearest-star fill (Tooman 2003, §5.1.4.8), kept as runs of pixels along the rows.

A run lies within one star's patch, one region cell and one side of the mask. Painting and
summing runs is some ten times quicker than looking up each pixel, which keeps dragging smooth.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retrieval.core.arrays import BoolArray, ByteArray, FloatArray, IntArray, Shape
from retrieval.core.classes import SkyClass
from retrieval.core.lazy import cached_property
from retrieval.features.records import CLASS_COUNT
from retrieval.numerics.blocks import block_centers, reduced_shape, repeat_blocks
from retrieval.numerics.neighbours import triangles_of
from retrieval.sky.regions import CELL_COUNT, OUTSIDE_CELL, REGION_HOLDS_CELL

MASKED = -1
STARLESS = -2
KIND_COUNT = 4
SATURATED_KIND = 3
"""The kinds before it are those of the sky's glow."""
# Rows are cut just off their centres, so that no cut passes through a corner of a patch.
_NUDGE_PX = 1.37e-5


@dataclass(frozen=True, eq=False)
class Patches:
    """The sky in parts. A part is a star's patch, or its share of one kind of sky glow."""

    shape: Shape
    length_px: IntArray
    part: IntArray
    """Each run's part, or `MASKED`, or `STARLESS` if no star is usable."""
    cell: ByteArray
    part_star: IntArray
    """Each part's index in the star table. With one kind of sky, these are the used stars."""
    part_kind: IntArray
    block_px: int = 1
    """The runs are of square blocks with this side, each taken for its middle pixel."""
    sky: BoolArray | None = None
    """The mask of single pixels, where blocks are larger."""

    def paint(self, of_star: NDArray[Any], masked: float, starless: float) -> NDArray[Any]:
        """Return an image in which each pixel has its nearest star's value."""
        return self._image(of_star[self.part_star], masked, starless)

    def class_image(self, part_class: ByteArray) -> ByteArray:
        return self._image(part_class, SkyClass.UNDEFINED, SkyClass.INDETERMINATE)

    def class_counts(self, part_class: ByteArray) -> IntArray:
        """Return the pixel counts, `[region, class]`."""
        classes = self._of_runs(part_class, SkyClass.UNDEFINED, SkyClass.INDETERMINATE)
        pairs = self.cell * np.uint8(CLASS_COUNT) + classes
        by_cell = np.bincount(pairs, self.length_px, CELL_COUNT * CLASS_COUNT).astype(np.int64)
        return REGION_HOLDS_CELL @ by_cell.reshape(CELL_COUNT, CLASS_COUNT) * self.block_px**2

    def areas_px(self) -> FloatArray:
        """Return the area above the horizon of each part, then of the starless and the masked."""
        return self._areas_px.copy()

    @cached_property
    def _areas_px(self) -> FloatArray:
        above, count = self.length_px * (self.cell != OUTSIDE_CELL), len(self.part_star) + 2
        return np.bincount(self.part % count, above, count) * float(self.block_px**2)

    def part_at(self, col: ArrayLike, row: ArrayLike) -> IntArray:
        col, row, side = np.asarray(col), np.asarray(row), self.block_px
        flat = row // side * reduced_shape(self.shape, side)[1] + col // side
        part = self.part[np.searchsorted(np.cumsum(self.length_px), flat, "right")]
        return part if self.sky is None else np.where(self.sky[row, col], part, MASKED)

    def star_at(self, col: int, row: int) -> int | None:
        """Return the star in whose patch a pixel lies."""
        part = int(self.part_at(col, row))
        return int(self.part_star[part]) if part >= 0 else None

    def _of_runs(self, of_part: NDArray[Any], masked: float, starless: float) -> NDArray[Any]:
        return np.append(of_part, np.array([starless, masked], of_part.dtype))[self.part]

    def _image(self, of_part: NDArray[Any], masked: float, starless: float) -> NDArray[Any]:
        blocks = np.repeat(self._of_runs(of_part, masked, starless), self.length_px)
        image = blocks.reshape(reduced_shape(self.shape, self.block_px))
        if self.sky is not None:
            image = repeat_blocks(image, self.block_px, self.shape)
            np.copyto(image, np.array(masked, image.dtype), where=~self.sky)
        return image


def nearest_star_patches(
    col: FloatArray,
    row: FloatArray,
    used: BoolArray,
    sky: BoolArray,
    region_cells: ByteArray,
    kinds: ByteArray | None = None,
    block_px: int = 1,
) -> Patches:
    """Give each pixel of the sky to the nearest used star, in pixel space.

    `kinds`, an image of numbers below `KIND_COUNT`, splits the patches further. The fill is that of
    Tooman 2003, §5.1.4.8.
    """
    rows, cols = sky.shape
    if block_px > 1:
        col, row = ((place - block_px // 2) / block_px for place in (col, row))
        seen, cells = block_centers(sky, block_px), block_centers(region_cells, block_px)
        kinds = None if kinds is None else block_centers(kinds, block_px)
        patches = nearest_star_patches(col, row, used, seen, cells, kinds)
        return replace(patches, shape=(rows, cols), block_px=block_px, sky=sky)
    zones = region_cells * np.uint8(2)
    zones += sky
    if kinds is not None:
        zones *= np.uint8(KIND_COUNT)
        zones += kinds
    zone_starts = np.flatnonzero(zones.ravel()[1:] != zones.ravel()[:-1]) + 1
    which = np.flatnonzero(used)
    if which.size:
        star_starts, nearest = _row_crossings(col[which], row[which], (rows, cols))
    else:
        star_starts, nearest = np.zeros(1, int), np.array([STARLESS])
    # Two sorted lists merge quickly under a stable sort.
    both = np.concatenate([star_starts, zone_starts])
    order = np.argsort(both, kind="stable")
    lengths = np.diff(both[order], append=zones.size)
    latest = np.cumsum(order < star_starts.size) - 1
    starts, part, lengths = (
        both[order][lengths > 0],
        nearest[latest[lengths > 0]],
        lengths[lengths > 0],
    )
    part[~sky.ravel()[starts]] = MASKED
    part_star, part_kind = which, np.zeros(which.size, int)
    if kinds is not None and which.size:
        owned = part >= 0
        pairs = part[owned] * KIND_COUNT + kinds.ravel()[starts[owned]]
        present = np.bincount(pairs, minlength=1) > 0
        part[owned] = (np.cumsum(present) - 1)[pairs]
        star, part_kind = np.divmod(np.flatnonzero(present), KIND_COUNT)
        part_star = which[star]
    return Patches((rows, cols), lengths, part, region_cells.ravel()[starts], part_star, part_kind)


def _row_crossings(col: FloatArray, row: FloatArray, shape: Shape) -> tuple[IntArray, IntArray]:
    """Cut the Voronoi diagram along each row: return flat pixel indices and who begins there."""
    rows, cols = shape
    # Four far points close every star's patch, and are nearest to no pixel themselves.
    far = 4.0 * (rows + cols) * np.array([[-1, -1.01], [1.02, -1], [1, 1.03], [-1.04, 1]])
    points = np.vstack([np.column_stack([col, row]), far])
    triangles = triangles_of(points)
    corner_row = _circumcentre_rows(points[triangles]) - _NUDGE_PX
    # A side that two triangles share is crossed by the border between two patches.
    sides = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    order = np.argsort(names := sides[:, 0] * len(points) + sides[:, 1])
    twin = np.flatnonzero(np.diff(names[order]) == 0)
    twin = twin[np.argsort(points[sides[order[twin]], 0].sum(axis=1))]
    ends = np.sort([corner_row[order[twin] // 3], corner_row[order[twin + 1] // 3]], axis=0)
    first, last = np.ceil(np.clip(ends, 0, rows)).astype(int)
    one, other = sides[order[twin]].T
    apart, middle = points[other] - points[one], (points[other] + points[one]) / 2
    count = np.where(apart[:, 0] != 0, last - first, 0)
    edge = np.repeat(np.arange(count.size), count)
    at_row = np.arange(edge.size) - (np.cumsum(count) - count - first)[edge]
    slope = apart[:, 1] / np.where(apart[:, 0] != 0, apart[:, 0], 1)
    at_col = middle[edge, 0] - (at_row + _NUDGE_PX - middle[edge, 1]) * slope[edge]
    # Edges are taken from left to right, so each row is nearly in order before it is sorted.
    order = np.argsort(at_row.astype(np.min_scalar_type(rows)), kind="stable")
    order = order[np.argsort((at_row * 32.0 * (rows + cols) + at_col)[order], kind="stable")]
    starts = at_row * cols + np.ceil(np.clip(at_col, 0, cols)).astype(int)
    right = np.where(apart[:, 0] > 0, other, one)[edge]
    return starts[order], np.minimum(right[order], len(col) - 1)


def _circumcentre_rows(triangles: FloatArray) -> FloatArray:
    (bx, by), (cx, cy) = (triangles[:, 1:] - triangles[:, :1]).transpose(1, 2, 0)
    rise = bx * (cx**2 + cy**2) - cx * (bx**2 + by**2)
    return triangles[:, 0, 1] + rise / (2 * (bx * cy - by * cx))

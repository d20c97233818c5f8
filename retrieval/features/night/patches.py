"""The nearest-star fill (Tooman 2003, §5.1.4.8), kept as runs of pixels along the rows.

A run lies within one star's patch, one region cell and one side of the mask. Painting and
summing runs is some ten times quicker than looking up each pixel, which keeps dragging smooth.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from retrieval.core.arrays import BoolArray, ByteArray, FloatArray, IntArray, Shape
from retrieval.core.classes import SkyClass
from retrieval.features.records import CLASS_COUNT
from retrieval.sky.regions import CELL_COUNT, OUTSIDE_CELL, REGION_HOLDS_CELL

MASKED = -1
STARLESS = -2
# Rows are cut just off their centres, so that no cut passes through a corner of a patch.
_NUDGE_PX = 1.37e-5


@dataclass(frozen=True, eq=False)
class Patches:
    shape: Shape
    length_px: IntArray
    star: IntArray
    """Each run's index in the star table, or `MASKED`, or `STARLESS` if no star is usable."""
    cell: ByteArray

    def paint(self, of_star: NDArray[Any], masked: float, starless: float) -> NDArray[Any]:
        """Return an image in which each pixel has its nearest star's value."""
        values = self._of_runs(of_star, masked, starless)
        return np.repeat(values, self.length_px).reshape(self.shape)

    def class_image(self, star_class: ByteArray) -> ByteArray:
        return self.paint(star_class, SkyClass.UNDEFINED, SkyClass.INDETERMINATE)

    def class_counts(self, star_class: ByteArray) -> IntArray:
        """Return the pixel counts, `[region, class]`."""
        classes = self._of_runs(star_class, SkyClass.UNDEFINED, SkyClass.INDETERMINATE)
        pairs = self.cell * np.uint8(CLASS_COUNT) + classes
        by_cell = np.bincount(pairs, self.length_px, CELL_COUNT * CLASS_COUNT).astype(np.int64)
        return REGION_HOLDS_CELL @ by_cell.reshape(CELL_COUNT, CLASS_COUNT)

    def areas_px(self, star_count: int) -> FloatArray:
        """Return the area above the horizon of each star's patch, then of starless and masked."""
        above = self.length_px * (self.cell != OUTSIDE_CELL)
        return np.bincount(self.star % (star_count + 2), above, star_count + 2).astype(float)

    def star_at(self, col: int, row: int) -> int | None:
        """Return the star that decides a pixel."""
        run = np.searchsorted(np.cumsum(self.length_px), row * self.shape[1] + col, "right")
        return int(self.star[run]) if self.star[run] >= 0 else None

    def _of_runs(self, of_star: NDArray[Any], masked: float, starless: float) -> NDArray[Any]:
        return np.append(of_star, np.array([starless, masked], of_star.dtype))[self.star]


def nearest_star_patches(
    col: FloatArray, row: FloatArray, used: BoolArray, sky: BoolArray, region_cells: ByteArray
) -> Patches:
    """Give each pixel of the sky to the nearest used star, in pixel space."""
    rows, cols = sky.shape
    zones = (region_cells * np.uint8(2) + sky).ravel()
    zone_starts = np.flatnonzero(zones[1:] != zones[:-1]) + 1
    which = np.flatnonzero(used)
    if which.size:
        star_starts, nearest = _row_crossings(col[which], row[which], (rows, cols))
        owners = which[nearest]
    else:
        star_starts, owners = np.zeros(1, int), np.array([STARLESS])
    # Two sorted lists merge quickly under a stable sort.
    starts = np.sort(np.concatenate([star_starts, zone_starts]), kind="stable")
    lengths = np.diff(starts, append=zones.size)
    starts, lengths = starts[lengths > 0], lengths[lengths > 0]
    star = owners[np.searchsorted(star_starts, starts, "right") - 1]
    star[~sky.ravel()[starts]] = MASKED
    return Patches((rows, cols), lengths, star, region_cells.ravel()[starts])


def _row_crossings(col: FloatArray, row: FloatArray, shape: Shape) -> tuple[IntArray, IntArray]:
    """Cut the Voronoi diagram along each row: return flat pixel indices and who begins there."""
    from scipy.spatial import Delaunay

    rows, cols = shape
    # Four far points close every star's patch, and are nearest to no pixel themselves.
    far = 4.0 * (rows + cols) * np.array([[-1, -1.01], [1.02, -1], [1, 1.03], [-1.04, 1]])
    points = np.vstack([np.column_stack([col, row]), far])
    mesh = Delaunay(points)
    corner_row = _circumcentre_rows(points[mesh.simplices]) - _NUDGE_PX
    triangle, opposite = np.nonzero(mesh.neighbors > np.arange(len(mesh.simplices))[:, None])
    ends = np.sort([corner_row[triangle], corner_row[mesh.neighbors[triangle, opposite]]], axis=0)
    first, last = np.ceil(np.clip(ends, 0, rows)).astype(int)
    one, other = (mesh.simplices[triangle, (opposite + step) % 3] for step in (1, 2))
    apart, middle = points[other] - points[one], (points[other] + points[one]) / 2
    count = np.where(apart[:, 0] != 0, last - first, 0)
    edge = np.repeat(np.arange(count.size), count)
    at_row = np.arange(edge.size) - (np.cumsum(count) - count - first)[edge]
    slope = apart[:, 1] / np.where(apart[:, 0] != 0, apart[:, 0], 1)
    at_col = middle[edge, 0] - (at_row + _NUDGE_PX - middle[edge, 1]) * slope[edge]
    order = np.argsort(at_row * 32.0 * (rows + cols) + at_col)
    starts = at_row * cols + np.ceil(np.clip(at_col, 0, cols)).astype(int)
    right = np.where(apart[:, 0] > 0, other, one)[edge]
    return starts[order], np.minimum(right[order], len(col) - 1)


def _circumcentre_rows(triangles: FloatArray) -> FloatArray:
    (bx, by), (cx, cy) = (triangles[:, 1:] - triangles[:, :1]).transpose(1, 2, 0)
    rise = bx * (cx**2 + cy**2) - cx * (bx**2 + by**2)
    return triangles[:, 0, 1] + rise / (2 * (bx * cy - by * cx))

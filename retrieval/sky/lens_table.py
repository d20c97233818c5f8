"""A lens known only by its tables, as in an original ARM calibration file (§7.1.5)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from retrieval.core.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class TableLens:
    """Interpolates linearly, and carries the outermost step on a little past each table's edge."""

    azimuth_deg: FloatArray
    """`[row, col]`, like `zenith_deg`."""
    zenith_deg: FloatArray
    col: FloatArray
    """`[azimuth, zenith]`, like `row`, in even steps over 0–360° and 0–90°."""
    row: FloatArray

    def to_sky(self, col: ArrayLike, row: ArrayLike) -> tuple[FloatArray, FloatArray]:
        # In the plane, because azimuth wraps at north and is singular at the zenith.
        at, weights = _corners(row, col, self.zenith_deg.shape, reach=1.0)
        zenith, azimuth = self.zenith_deg[at], np.radians(self.azimuth_deg[at])
        east = (weights * zenith * np.sin(azimuth)).sum(axis=0)
        north = (weights * zenith * np.cos(azimuth)).sum(axis=0)
        return np.degrees(np.arctan2(east, north)) % 360, np.hypot(east, north)

    def to_pixel(
        self, azimuth_deg: ArrayLike, zenith_deg: ArrayLike
    ) -> tuple[FloatArray, FloatArray]:
        azimuths, zeniths = self.col.shape
        at, weights = _corners(
            np.asarray(azimuth_deg) % 360 * ((azimuths - 1) / 360),
            np.asarray(zenith_deg) * ((zeniths - 1) / 90),
            self.col.shape,
            reach=zeniths / 3,
        )
        return (weights * self.col[at]).sum(axis=0), (weights * self.row[at]).sum(axis=0)


def _corners(
    first: ArrayLike, second: ArrayLike, shape: tuple[int, ...], reach: float
) -> tuple[tuple[IntArray, IntArray], FloatArray]:
    """The four cells around each place and their weights, which are NaN out of reach."""
    cells, parts = [], []
    for place, size in zip(np.broadcast_arrays(first, second), shape, strict=True):
        cell = np.clip(np.floor(np.nan_to_num(place)), 0, size - 2).astype(int)
        cells.append(cell)
        parts.append(
            np.where((place >= -reach) & (place <= size - 1 + reach), place - cell, np.nan)
        )
    (i, j), (u, v) = cells, parts
    at = np.stack([i, i, i + 1, i + 1]), np.stack([j, j + 1, j, j + 1])
    return at, np.stack([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])

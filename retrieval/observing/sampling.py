"""Looks at a frame along fixed directions, so that the cost does not grow with its size."""

from dataclasses import dataclass

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray, IntArray, Shape
from retrieval.sky.directions import to_angles
from retrieval.sky.geometry import CameraGeometry


@dataclass(frozen=True, eq=False)
class Pixels:
    """The pixel nearest to each of some places. A place outside the frame gets pixel (0, 0)."""

    rows: IntArray
    cols: IntArray
    in_frame: BoolArray

    @classmethod
    def at(cls, col: FloatArray, row: FloatArray, shape: Shape) -> "Pixels":
        col, row = np.rint(col), np.rint(row)
        inside = (row >= 0) & (row < shape[0]) & (col >= 0) & (col < shape[1])
        rows, cols = (np.where(inside, place, 0).astype(np.intp) for place in (row, col))
        return cls(rows, cols, inside)

    @classmethod
    def along(cls, vectors: FloatArray, geometry: CameraGeometry) -> "Pixels":
        """`vectors` have east, north and up along their last axis."""
        return cls.at(*geometry.lens.to_pixel(*to_angles(vectors)), geometry.shape)

    def of(self, image: np.ndarray) -> np.ndarray:
        return image[self.rows, self.cols]

"""Turns a frame to the guide's view: north up and east to the right, like a map (§3.1.4)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from retrieval.core.arrays import FloatArray, Shape
from retrieval.sky.geometry import CameraGeometry

_SMALL_SIDE_PX = 512
_LARGE_SIDE_PX = 1024
_PROBE_ZENITH_DEG = 40.0
_MARGIN = 1.01


@dataclass(frozen=True, eq=False)
class SkyPicture:
    """A square picture of a frame."""

    side_px: int
    center: FloatArray
    """The frame's column and row in the middle of the picture."""
    steps: FloatArray
    """The frame's (column, row) step for one pixel to the right, and for one down, as columns."""
    oriented: bool
    """North is known to be up."""

    @classmethod
    def of(
        cls, shape: Shape, geometry: CameraGeometry | None, *, rows_run_north: bool = False
    ) -> "SkyPicture":
        """Without a geometry, a WSI's frame is flipped, and any other is shown as stored."""
        if geometry is None:
            center, radius = (np.array(shape[::-1]) - 1) / 2, max(shape) / 2
            turn = np.diag([1.0, -1.0 if rows_run_north else 1.0])
        else:
            center, radius, turn = _sky_circle(geometry)
        side = _LARGE_SIDE_PX if radius > 0.75 * _SMALL_SIDE_PX else _SMALL_SIDE_PX
        scale = 2 * radius / side
        # A sky that nearly fills the picture keeps its own pixels.
        scale = 1.0 if 0.85 < scale <= 1 else scale
        return cls(side, center, turn * scale, geometry is not None or rows_run_north)

    def show(self, image: Image.Image, *, smooth: bool = True) -> Image.Image:
        shrink = max(1, int(np.hypot(*self.steps[:, 0]))) if smooth else 1
        # Pillow counts from a pixel's corner, and we from its centre.
        corner = self.center + 0.5 - self.steps @ np.full(2, self.side_px / 2)
        to_frame = np.column_stack([self.steps, corner]) / shrink
        size = self.side_px, self.side_px
        if not smooth:
            return image.transform(size, Image.Transform.AFFINE, to_frame.ravel().tolist())
        import cv2

        # OpenCV is quicker at this, and counts from the centre.
        to_frame[:, 2] += to_frame[:, :2].sum(axis=1) / 2 - 0.5
        pixels, flags = np.asarray(image.reduce(shrink)), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return Image.fromarray(cv2.warpAffine(pixels, to_frame, size, flags=flags))

    def locate(self, col: ArrayLike, row: ArrayLike) -> FloatArray:
        """Return the picture's x and y of places in the frame."""
        offsets = np.array([col, row], float).reshape(2, -1) - self.center[:, None]
        return np.linalg.solve(self.steps, offsets) + (self.side_px - 1) / 2


def _sky_circle(geometry: CameraGeometry) -> tuple[FloatArray, float, FloatArray]:
    """Return the centre and radius of the visible sky, and the turn, mirrored if need be."""
    compass = np.arange(0.0, 360, 90)
    north, east, south, west = np.array(
        geometry.lens.to_pixel(compass, np.full(4, _PROBE_ZENITH_DEG))
    ).T
    stride = max(1, max(geometry.shape) // 128)
    rows, cols = np.nonzero(geometry.zenith_deg[::stride, ::stride] <= 90)
    steps = np.column_stack([east - west, south - north])
    if not (rows.size and np.isfinite(steps).all()):
        return (np.array(geometry.shape[::-1]) - 1) / 2, max(geometry.shape) / 2, np.eye(2)
    center = np.array([cols.min() + cols.max(), rows.min() + rows.max()]) * stride / 2
    reach = np.hypot(cols * stride - center[0], rows * stride - center[1]).max()
    left, _, right = np.linalg.svd(steps)
    return center, math.ceil(reach * _MARGIN), left @ right

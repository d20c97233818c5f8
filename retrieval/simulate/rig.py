"""A lens on its mount: where it looks, how sharply, and what stands in its way."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from retrieval.core.arrays import BoolArray, FloatArray, Shape
from retrieval.simulate.scenery import below_skyline
from retrieval.simulate.view import View
from retrieval.sky.directions import to_angles, to_vectors
from retrieval.sky.geometry import CameraGeometry, Lens

_LARGEST_VIEW_PX = 900
_TIP_AXIS_AZIMUTH_DEG = 65.0


@dataclass(frozen=True, eq=False)
class TurnedLens:
    """Another lens, turned as a whole by a matrix on east-north-up vectors."""

    lens: Lens
    rotation: FloatArray

    def to_sky(self, col: ArrayLike, row: ArrayLike) -> tuple[FloatArray, FloatArray]:
        vectors = to_vectors(*self.lens.to_sky(col, row))
        return to_angles(vectors @ self.rotation.T.astype(vectors.dtype))

    def to_pixel(
        self, azimuth_deg: ArrayLike, zenith_deg: ArrayLike
    ) -> tuple[FloatArray, FloatArray]:
        return self.lens.to_pixel(*to_angles(to_vectors(azimuth_deg, zenith_deg) @ self.rotation))


def turned(lens: Lens, heading_deg: float, tip_deg: float) -> Lens:
    """Return a lens tipped about a level axis, on a platform that points `heading_deg` east."""
    if not heading_deg and not tip_deg:
        return lens
    tip = _rotation(to_vectors(_TIP_AXIS_AZIMUTH_DEG, 90.0), tip_deg)
    return TurnedLens(lens, _rotation(np.array([0.0, 0.0, -1.0]), heading_deg) @ tip)


def _rotation(axis: FloatArray, angle_deg: float) -> FloatArray:
    cross, angle = np.cross(np.eye(3), axis), np.radians(angle_deg)
    return np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross


def resize(image: FloatArray, shape: Shape) -> FloatArray:
    """Resample with a triangular kernel, which also smooths an image that it shrinks."""
    if image.shape == shape:
        return image
    from PIL import Image

    resized = Image.fromarray(image.astype(np.float32, copy=False)).resize(
        shape[::-1], Image.Resampling.BILINEAR
    )
    return np.array(resized)


@dataclass(frozen=True, eq=False)
class Rig:
    geometry: CameraGeometry
    """The true directions of the pixels."""
    star_width_px: float
    """At the zenith. Stars are a fifth wider at the horizon."""
    skyline_deg: FloatArray
    faintest_magnitude: float = 6.5

    @cached_property
    def ground(self) -> BoolArray:
        return below_skyline(self.geometry, self.skyline_deg)

    @cached_property
    def view(self) -> View:
        """Cloud has no detail that a large sensor would add, so its light is worked out coarser."""
        rows, cols = self.geometry.shape
        shrink = min(rows, cols) / _LARGEST_VIEW_PX
        if shrink <= 1:
            return View(self.geometry)
        places = [
            (np.arange(count, dtype=np.float32) + 0.5) * np.float32(full / count) - 0.5
            for full in (cols, rows)
            for count in [round(full / shrink)]
        ]
        azimuth, zenith = self.geometry.lens.to_sky(*np.meshgrid(*places))
        lens = self.geometry.lens
        return View(CameraGeometry(lens, azimuth.astype(np.float32), zenith.astype(np.float32)))

    @cached_property
    def pixel_sr(self) -> FloatArray:
        """By whole degrees of zenith angle and tens of degrees of azimuth."""
        azimuth, zenith = np.meshgrid(np.arange(5.0, 360, 10), np.arange(91.0))
        return self.geometry.pixel_sr(*self.geometry.lens.to_pixel(azimuth, zenith))

"""Position and heading of an instrument that may stand on a ship."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from retrieval.core.arrays import FloatArray
from retrieval.core.site import Site
from retrieval.radiance.camera import Calibration
from retrieval.radiance.raw import RawHeader
from retrieval.sky.geometry import CameraGeometry, Lens


@dataclass(frozen=True)
class _TurnedLens:
    lens: Lens
    heading_deg: float

    def to_sky(self, col: ArrayLike, row: ArrayLike) -> tuple[FloatArray, FloatArray]:
        azimuth, zenith = self.lens.to_sky(col, row)
        return (azimuth + self.heading_deg) % 360, zenith

    def to_pixel(
        self, azimuth_deg: ArrayLike, zenith_deg: ArrayLike
    ) -> tuple[FloatArray, FloatArray]:
        return self.lens.to_pixel((np.asarray(azimuth_deg) - self.heading_deg) % 360, zenith_deg)


def position_of(header: RawHeader, calibration: Calibration | None) -> Site | None:
    """A fixed instrument's calibration overrides its header (§4.1.3.3)."""
    return (calibration.site if calibration else None) or header.position


def heading_deg(header: RawHeader, calibration: Calibration) -> float:
    """How far the platform has turned clockwise from its calibration's north."""
    moving = calibration.site is None and math.isfinite(header.field_offset_deg)
    return header.field_offset_deg if moving else 0.0


def geometry_of(header: RawHeader, calibration: Calibration) -> CameraGeometry:
    geometry, heading = calibration.geometry, heading_deg(header, calibration)
    if heading == 0:
        return geometry
    azimuth = (geometry.azimuth_deg + np.float32(heading)) % np.float32(360)
    return CameraGeometry(_TurnedLens(geometry.lens, heading), azimuth, geometry.zenith_deg)

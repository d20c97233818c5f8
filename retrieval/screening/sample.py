"""A frame thinned to a few hundred pixels across, which is enough to see a fault."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from retrieval.core.arrays import BoolArray, ByteArray, FloatArray
from retrieval.radiance.records import MaskReason, RadianceSet
from retrieval.sky.directions import Direction, to_vectors
from retrieval.sky.geometry import CameraGeometry

_STEP_DEG = 0.7


@dataclass(frozen=True, eq=False)
class Sample:
    radiance: RadianceSet
    geometry: CameraGeometry

    @cached_property
    def step(self) -> int:
        return max(round(_STEP_DEG / self.geometry.deg_per_px), 1)

    @cached_property
    def light(self) -> FloatArray:
        return np.ascontiguousarray(self.radiance.luminance[:: self.step, :: self.step])

    @cached_property
    def reason(self) -> ByteArray:
        return self.radiance.mask_reason[:: self.step, :: self.step]

    @cached_property
    def sky(self) -> BoolArray:
        return self.reason == MaskReason.SKY.value

    @cached_property
    def zenith_deg(self) -> FloatArray:
        return np.ascontiguousarray(self.geometry.zenith_deg[:: self.step, :: self.step])

    @cached_property
    def azimuth_deg(self) -> FloatArray:
        return np.ascontiguousarray(self.geometry.azimuth_deg[:: self.step, :: self.step])

    @cached_property
    def sky_level(self) -> float:
        return median(self.light[self.sky][::3])

    def angle_from_deg(self, direction: Direction) -> FloatArray:
        target = to_vectors(direction.azimuth_deg, direction.zenith_deg).astype(np.float32)
        return np.degrees(np.arccos(np.clip(self._vectors @ target, -1, 1)))

    @cached_property
    def _vectors(self) -> FloatArray:
        return to_vectors(self.azimuth_deg, self.zenith_deg)


def median(values: FloatArray) -> float:
    """NaN, with no warning, where there are no values."""
    return float(np.median(values)) if values.size else float("nan")


def ratio(value: float, reference: float) -> float:
    return value / reference if reference > 0 else float("nan")

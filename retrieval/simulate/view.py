"""The lines of sight of a camera, with what depends on them alone."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from retrieval.core.arrays import FloatArray
from retrieval.simulate.texture import TEXELS, Sampler
from retrieval.sky.directions import Direction, air_mass, to_vectors
from retrieval.sky.geometry import CameraGeometry

EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True, eq=False)
class View:
    """Pixels below the horizon look along it, so that every array is finite."""

    geometry: CameraGeometry
    _samplers: dict[tuple[float, ...], Sampler] = field(default_factory=dict, repr=False)

    @cached_property
    def zenith_deg(self) -> FloatArray:
        return np.fmin(self.geometry.zenith_deg, np.float32(90))

    @cached_property
    def azimuth_deg(self) -> FloatArray:
        return np.nan_to_num(self.geometry.azimuth_deg)

    @cached_property
    def axes(self) -> FloatArray:
        """East, north and up along the first axis."""
        vectors = to_vectors(self.azimuth_deg, self.zenith_deg)
        return np.ascontiguousarray(np.moveaxis(vectors, -1, 0), np.float32)

    @cached_property
    def up(self) -> FloatArray:
        return np.maximum(self.axes[2], 0)

    @cached_property
    def air_mass(self) -> FloatArray:
        return air_mass(self.zenith_deg).astype(np.float32)

    def along(self, vector: FloatArray) -> FloatArray:
        """Return each line of sight's component along an east-north-up vector."""
        return np.tensordot(vector.astype(np.float32), self.axes, 1)

    def cosine_from(self, direction: Direction) -> FloatArray:
        return self.along(to_vectors(direction.azimuth_deg, direction.zenith_deg))

    def slant(self, height_km: float) -> FloatArray:
        """Return the path through a thin spherical shell, over its thickness."""
        lift = np.float32(2 * height_km / EARTH_RADIUS_KM)
        return np.sqrt((1 + lift) / (self.up**2 + lift))

    def range_km(self, height_km: float) -> FloatArray:
        """Return the distance at which each line of sight reaches a height."""
        lift = np.float32(2 * height_km / EARTH_RADIUS_KM)
        return np.float32(2 * height_km) / (np.sqrt(self.up**2 + lift) + self.up)

    def sampler(self, height_km: float, width_km: float, turn_deg: float = 0.0) -> Sampler:
        """Return where the lines of sight meet a level texture `width_km` across."""
        key = height_km, width_km, turn_deg
        if key not in self._samplers:
            texels = self.range_km(height_km) * np.float32(TEXELS / width_km)
            along, across = (self.along(to_vectors(turn_deg + turn, 90.0)) for turn in (90, 0))
            self._samplers[key] = Sampler.at(along * texels, across * texels)
        return self._samplers[key]

"""Smooth maps of the sky's transmission and optical depth."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray
from retrieval.features.night.patches import Patches
from retrieval.numerics.filters import gaussian
from retrieval.sky.directions import air_mass
from retrieval.sky.geometry import CameraGeometry

_STEP_DEG = 1.4
_SMOOTHING_DEG = 2.5
_LEAST_TRANSMISSION = 0.01


@dataclass(frozen=True, eq=False)
class TransmissionMaps(Mapping[str, FloatArray]):
    """NaN where no star gives a measure. They are made when asked for, and never by a drag.

    `transmission` is along the line of sight, relative to a clear sky. `optical_depth` is
    vertical, and a lower bound where the stars are lost.
    """

    patches: Patches
    part_transmission: FloatArray
    geometry: CameraGeometry
    sky: BoolArray

    def __iter__(self) -> Iterator[str]:
        return iter(("transmission", "optical_depth"))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, name: str) -> FloatArray:
        coarse = self._coarse[name]
        rows, cols = self.sky.shape
        part = np.arange(self._step, dtype=np.float32) / self._step
        wide = coarse[:, :-1, None] + np.diff(coarse, axis=1)[:, :, None] * part
        wide = wide.reshape(len(coarse), -1)[:, :cols]
        full = wide[:-1, None] + np.diff(wide, axis=0)[:, None] * part[:, None]
        return np.where(self.sky, full.reshape(-1, cols)[:rows], np.float32(np.nan))

    @property
    def _step(self) -> int:
        return max(1, round(_STEP_DEG / self.geometry.deg_per_px))

    @cached_property
    def _coarse(self) -> dict[str, FloatArray]:
        rows, cols = (
            np.minimum(np.arange(0, size + self._step, self._step), size - 1)
            for size in self.sky.shape
        )
        part = self.patches.part_at(cols, rows[:, None])
        values = np.append(self.part_transmission, [np.nan, np.nan]).astype(np.float32)[part]
        width = _SMOOTHING_DEG / (self._step * self.geometry.deg_per_px)
        total = gaussian(np.nan_to_num(values), width)
        weight = gaussian(np.isfinite(values).astype(np.float32), width)
        # Masked cells are filled, so that the sky beside them has something to interpolate with.
        known = (np.isfinite(values) | (part < 0)) & (weight > 0)
        transmission = np.maximum(total / np.where(known, weight, np.float32(np.nan)), 0)
        air = air_mass(np.nan_to_num(self.geometry.zenith_deg[np.ix_(rows, cols)], nan=90))
        depth = np.log(1 / np.clip(transmission, _LEAST_TRANSMISSION, 1)) / air
        return {"transmission": transmission, "optical_depth": depth.astype(np.float32)}

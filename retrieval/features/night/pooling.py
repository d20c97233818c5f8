"""From single stars to the transmission of the sky around them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray
from retrieval.features.night.robust import biweight, weighted_median
from retrieval.sky.directions import air_mass, to_vectors
from retrieval.sky.geometry import CameraGeometry

_NEIGHBOURS = 16
_FEWEST_POOLED = 3
_MAP_STEP_DEG = 2.0
_LEAST_TRANSMISSION = 0.01


@dataclass(frozen=True, eq=False)
class Witnesses:
    """The stars that a clear sky would show."""

    places: FloatArray
    """Unit vectors."""
    transmission: FloatArray
    noise: FloatArray
    """The part of the error that does not shrink as the star dims."""
    scatter: float

    def nearest(self, places: FloatArray, count: int) -> tuple[FloatArray, np.ndarray]:
        """Return `[place, neighbour]`: the distance in degrees, near enough, and the index."""
        from scipy.spatial import cKDTree

        count = min(count, len(self.places))
        tree = cKDTree(self.places, balanced_tree=False)
        chord, index = tree.query(places, count)
        return np.degrees(chord, dtype=np.float32).reshape(-1, count), index.reshape(-1, count)


def pool(
    witnesses: Witnesses, places: FloatArray, wanted_error: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return transmission, its error, and the distance in degrees to the nearest witness.

    Each place takes as few neighbours as give the wanted error. Their median keeps a cloud's
    edge where it is; a mean of those that agree with the median then lowers the noise.
    """
    distance, index = witnesses.nearest(places, _NEIGHBOURS)
    values = witnesses.transmission.astype(np.float32)[index]
    variance = np.square(witnesses.noise, dtype=np.float32)[index]
    weights = 1 / (variance + np.float32(witnesses.scatter**2))
    before = np.cumsum(weights, axis=1) - weights
    share = np.clip((np.float32(wanted_error**-2) - before) / weights, 0, 1)
    share[:, :_FEWEST_POOLED] = 1
    median = weighted_median(values, weights * share)[:, None]
    variance += np.square(np.float32(witnesses.scatter) * np.maximum(median, np.float32(0.2)))
    agreed = share * biweight((values - median) / np.sqrt(variance)) / variance
    total = agreed.sum(axis=1)
    return (agreed * values).sum(axis=1) / total, total**-0.5, distance[:, 0]


@dataclass(frozen=True, eq=False)
class TransmissionMaps(Mapping[str, FloatArray]):
    """Smooth maps, NaN where the sky is not judged. They are made when first asked for.

    `transmission` is along the line of sight, relative to a clear sky. `optical_depth` is
    vertical, and a lower bound where no star shows.
    """

    pooled: Witnesses
    """With each star's local transmission in place of its own."""
    reach_deg: float
    geometry: CameraGeometry
    sky: BoolArray

    def __iter__(self) -> Iterator[str]:
        return iter(("transmission", "optical_depth"))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, name: str) -> FloatArray:
        return self._enlarge(self._coarse[name])

    @property
    def _step(self) -> int:
        return max(1, round(_MAP_STEP_DEG / self.geometry.deg_per_px))

    @cached_property
    def _coarse(self) -> dict[str, FloatArray]:
        rows, cols = (
            np.minimum(np.arange(0, size + self._step, self._step), size - 1)
            for size in self.sky.shape
        )
        azimuth = np.nan_to_num(self.geometry.azimuth_deg[np.ix_(rows, cols)])
        zenith = np.nan_to_num(self.geometry.zenith_deg[np.ix_(rows, cols)], nan=180)
        transmission = np.full(zenith.shape, np.nan, np.float32)
        up = zenith < 90 + 4 * _MAP_STEP_DEG
        if len(self.pooled.places):
            distance, index = self.pooled.nearest(to_vectors(azimuth[up], zenith[up]), 6)
            width = np.maximum(distance[:, -1:] / 2, _MAP_STEP_DEG / 2)
            weights = np.exp(-0.5 * (distance / width) ** 2)
            mean = (weights * self.pooled.transmission[index]).sum(axis=1) / weights.sum(axis=1)
            transmission[up] = np.where(
                distance[:, 0] <= self.reach_deg, np.maximum(mean, 0), np.nan
            )
        depth = -np.log(np.clip(transmission, _LEAST_TRANSMISSION, 1)) / air_mass(zenith)
        return {"transmission": transmission, "optical_depth": np.abs(depth, dtype=np.float32)}

    def _enlarge(self, coarse: FloatArray) -> FloatArray:
        rows, cols = self.sky.shape
        part = np.arange(self._step, dtype=np.float32) / self._step
        wide = coarse[:, :-1, None] + np.diff(coarse, axis=1)[:, :, None] * part
        wide = wide.reshape(len(coarse), -1)[:, :cols]
        full = wide[:-1, None] + np.diff(wide, axis=0)[:, None] * part[:, None]
        return np.where(self.sky, full.reshape(-1, cols)[:rows], np.float32(np.nan))

"""Pair every star that a lens predicts with its spot, and test the pairing against chance."""

from dataclasses import dataclass

import numpy as np

from calibration.star_field import StarField
from retrieval.core.arrays import BoolArray, FloatArray, IntArray, Shape
from retrieval.radiance.spots import Spots
from retrieval.sky.directions import to_vectors
from retrieval.sky.geometry import Lens

_DEPTH_MAG = 6.0
_WIDEST_DEG = 88.0
_STARS_A_RING = 110
_RING_DEG = 10
# A neighbour this near, and no more than this much fainter, pulls a centroid.
_BLEND_WIDTHS, _BLEND_MAG = 3.5, 2.0
_FITTED_PAIRS = 7


@dataclass(frozen=True, eq=False)
class Pairing:
    stars: IntArray
    spots: IntArray
    tested: int
    """How many of the brightest stars found a spot."""
    by_chance: float
    """How many of them do when the sky is shifted off its place."""

    @property
    def evidence_nats(self) -> float:
        """The Poisson log odds against chance, less the pairs that any lens could be bent to."""
        found, chance = self.tested - _FITTED_PAIRS, max(self.by_chance, 0.3)
        return float(found * np.log(found / chance) - found + chance) if found > chance else 0.0


def pair_stars(
    lens: Lens, axis: FloatArray, field: StarField, spots: Spots, within_px: float, width_px: float
) -> Pairing:
    from scipy.spatial import KDTree

    off_axis = np.degrees(np.arccos(np.clip(field.vectors @ axis, -1, 1)))
    stars = np.flatnonzero(off_axis < _WIDEST_DEG)
    where = np.column_stack(lens.to_pixel(field.azimuth_deg[stars], field.zenith_deg[stars]))
    inside = in_frame(where, spots.shape)
    stars, where = stars[inside], where[inside]
    usable = ~field.is_planet[stars] & (field.magnitude[stars] <= _DEPTH_MAG)
    usable &= np.arange(len(stars)) < 2 * len(spots) + 100
    bright, faint = KDTree(where).query_pairs(_BLEND_WIDTHS * width_px, output_type="ndarray").T
    usable[faint] = False
    usable[bright[field.magnitude[stars[faint]] - field.magnitude[stars[bright]] < _BLEND_MAG]] = 0
    stars, where = stars[usable], where[usable]
    # Lenses are least certain at the rim, so look wider there.
    reach = within_px * (1 + (off_axis[stars] / 80) ** 8)
    distance, nearest = spots.tree.query(where)
    found = distance < reach
    test = slice(0, int(np.clip(len(spots), 60, 500)))
    shifts = 6 * within_px * to_vectors(np.arange(0, 360, 45), 90)[:, None, :2]
    chance = (spots.tree.query(where[test] + shifts)[0] < reach[test]).sum() / len(shifts)
    pairs = np.flatnonzero(found)
    pairs = pairs[np.sort(np.unique(nearest[pairs], return_index=True)[1])]
    pairs = pairs[_brightest_of_each_ring(off_axis[stars[pairs]])]
    return Pairing(stars[pairs], nearest[pairs], int(found[test].sum()), float(chance))


def in_frame(places: FloatArray, shape: Shape) -> BoolArray:
    return ((places >= 0) & (places <= np.array(shape[::-1]) - 1)).all(axis=1)


def _brightest_of_each_ring(off_axis_deg: FloatArray) -> BoolArray:
    """More faint stars add time and little else, but every star near the rim counts."""
    ring = (off_axis_deg // _RING_DEG).astype(int)
    rank = np.cumsum(ring[:, None] == np.arange(180 // _RING_DEG), axis=0)
    return rank[np.arange(len(ring)), ring] <= _STARS_A_RING

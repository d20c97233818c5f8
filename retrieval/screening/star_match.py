"""Pairs spots with catalogue stars when the camera, or its clock, may have turned the sky."""

from collections.abc import Iterator

import numpy as np

from retrieval.core.arrays import FloatArray, IntArray

_VOTING_SPOTS, _VOTING_STARS = 40, 150
_SEED_SPOTS, _SEED_STARS = 22, 120
_LONGEST_SEED_SHIFT_DEG = 14.0
_SEED_TOLERANCE_DEG = 0.5
_SHORTEST_SEED_PAIR_DEG = 15.0
LOOSE_DEG = 0.9


def nearest_pairs(
    spots: FloatArray, stars: FloatArray, within_deg: float
) -> tuple[IntArray, IntArray]:
    """Return the indices of the spots and stars, as unit vectors, that are each other's nearest."""
    closeness = spots @ stars.T
    star = closeness.argmax(axis=1)
    spot = np.arange(len(spots))
    mutual = closeness.argmax(axis=0)[star] == spot
    paired = mutual & (closeness[spot, star] > np.cos(np.radians(within_deg)))
    return spot[paired], star[paired]


def best_rotation(spots: FloatArray, stars: FloatArray) -> FloatArray:
    """Return the matrix that best turns stars onto their spots (Kabsch's solution).

    Leading axes hold separate problems.
    """
    left, _, right = np.linalg.svd(np.swapaxes(spots, -1, -2) @ stars)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return left @ right


def rotation_about(axis: FloatArray, angle_rad: float) -> FloatArray:
    cross = np.cross(np.eye(3), axis)
    return np.eye(3) + np.sin(angle_rad) * cross + (1 - np.cos(angle_rad)) * cross @ cross


def angles_about(axis: FloatArray, vectors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return latitude and longitude, in radians, about an axis in the meridian."""
    east = np.array([1.0, 0.0, 0.0])
    longitude = np.arctan2(vectors @ np.cross(axis, east), vectors @ east)
    return np.arcsin(np.clip(vectors @ axis, -1, 1)), longitude


def trial_rotations(spots: FloatArray, stars: FloatArray, pole: FloatArray) -> Iterator[FloatArray]:
    """Yield turns worth a try: none, a knock, any turn about the pole, any about the zenith.

    Both lists are brightest first, and the stars are those of the whole sphere.
    """
    yield np.eye(3)
    risen = stars[stars[:, 2] > -0.1]
    yield from _knocks(spots, risen)
    yield _turn_about(pole, spots[:_VOTING_SPOTS], stars[: 2 * _VOTING_STARS])
    yield _turn_about(np.array([0.0, 0.0, 1.0]), spots[:_VOTING_SPOTS], risen[:_VOTING_STARS])


def _turn_about(axis: FloatArray, spots: FloatArray, stars: FloatArray) -> FloatArray:
    """Spots and stars of one latitude vote for the difference of their longitudes."""
    (spot_lat, spot_lon), (star_lat, star_lon) = (
        angles_about(axis, spots),
        angles_about(axis, stars),
    )
    spot, star = np.nonzero(np.abs(spot_lat[:, None] - star_lat) < np.radians(0.3))
    if not len(spot):
        return np.eye(3)
    turns = spot_lon[spot] - star_lon[star]
    votes = (np.cos(turns[:, None] - turns) > np.cos(np.radians(0.4))).sum(axis=1)
    return rotation_about(axis, turns[votes.argmax()])


def _knocks(spots: FloatArray, stars: FloatArray) -> Iterator[FloatArray]:
    """Two spots as far apart as two stars near them fix a turn. Yield the best supported."""
    near = spots[:_SEED_SPOTS] @ stars[:_SEED_STARS].T > np.cos(np.radians(_LONGEST_SEED_SHIFT_DEG))
    spot, star = np.nonzero(near)
    seen, known = (
        np.degrees(np.arccos(np.clip(ends @ ends.T, -1, 1))) for ends in (spots[spot], stars[star])
    )
    alike = (np.abs(seen - known) < _SEED_TOLERANCE_DEG) & (seen > _SHORTEST_SEED_PAIR_DEG)
    seeds = np.argwhere(np.triu(alike))
    if not len(seeds):
        return
    rotations = best_rotation(spots[spot[seeds]], stars[star[seeds]])
    turned = rotations @ stars[star].T
    agree = np.einsum("ck,rkc->rc", spots[spot], turned) > np.cos(np.radians(LOOSE_DEG))
    yield from rotations[np.argsort(-agree.sum(axis=1))[:2]]

"""Pairs spots with stars when the picture was rescaled or mirrored since its calibration.

Places are complex numbers on the fisheye's map, in degrees from the zenith.
"""

import numpy as np
from numpy.typing import NDArray

from retrieval.core.arrays import IntArray
from retrieval.numerics.neighbours import nearest

Places = NDArray[np.complex128]

_SEED_SPOTS, _SEED_STARS, _VOTING_SPOTS, _VOTING_STARS = 9, 16, 24, 60
_SEED_ZENITH_DEG, _SHORTEST_PAIR_DEG, _LONGEST_SHIFT_DEG = 62.0, 20.0, 15.0
_LARGEST_RESCALE = 1.6
_TOLERANCES_DEG = (1.8, 1.5, 1.0, 0.7, 0.5)
_TRIALS = 3
# Fitted to points that are no stars, the terms below pair fewer than 15.
_LEAST_PAIRS = 30


def pair_rescaled(spots: Places, stars: Places) -> tuple[IntArray, IntArray] | None:
    """Pair spots with stars under any scale, rotation and mirroring, and a small shift.

    Both lists are brightest first. Returns the indices of the pairs, or None. This project's own
    method.
    """
    if len(spots) < _LEAST_PAIRS:
        return None
    for seen in (spots, spots.conj()):
        for moved in _likeliest_moves(seen, stars):
            if (pairs := _settle(seen, moved, stars)) is not None:
                return pairs
    return None


def _likeliest_moves(spots: Places, stars: Places) -> Places:
    """Two spots taken for two stars fix a scale, a turn and a shift. `[trial, spot]`."""
    high_spots, high_stars = (each[np.abs(each) < _SEED_ZENITH_DEG] for each in (spots, stars))
    seen, known = high_spots[:_SEED_SPOTS], high_stars[:_SEED_STARS]
    one, other = np.nonzero(np.triu(np.abs(seen[:, None] - seen) > _SHORTEST_PAIR_DEG))
    factor = (known[:, None] - known)[..., None] / (seen[one] - seen[other])
    shift = known[:, None, None] - factor * seen[one]
    likely = (np.abs(factor) < _LARGEST_RESCALE) & (np.abs(factor) > 1 / _LARGEST_RESCALE)
    likely &= np.abs(shift) < _LONGEST_SHIFT_DEG
    factor, shift = factor[likely][:, None], shift[likely][:, None]
    if not factor.size:
        return np.zeros((0, len(spots)), complex)
    voters = factor * high_spots[:_VOTING_SPOTS] + shift
    places = (each.view(float).reshape(-1, 2) for each in (high_stars[:_VOTING_STARS], voters))
    apart = nearest(*places)[0].reshape(voters.shape)
    best = np.argsort(-(apart < _TOLERANCES_DEG[0]).sum(axis=1))[:_TRIALS]
    moves: Places = factor[best] * spots + shift[best]
    return moves


def _settle(spots: Places, moved: Places, stars: Places) -> tuple[IntArray, IntArray] | None:
    """Pair and fit in turn: first the brightest alone, which chance seldom pairs."""
    z = spots / 90
    terms = np.column_stack([np.ones_like(z), z, z * abs(z) ** 2, z.conj(), z * z, abs(z) ** 2])
    for step, within_deg in enumerate(_TOLERANCES_DEG):
        count = _VOTING_STARS * (step + 1)
        apart = np.abs(moved[: count // 2, None] - stars[:count])
        star = apart.argmin(axis=1)
        spot = np.flatnonzero(apart.min(axis=1) < within_deg)
        spot = spot[apart.argmin(axis=0)[star[spot]] == spot]
        if len(spot) < terms.shape[1]:
            return None
        used = terms if step else terms[:, :3]
        moved = used @ np.linalg.lstsq(used[spot], stars[star[spot]], rcond=None)[0]
    return (spot, star[spot]) if len(spot) >= _LEAST_PAIRS else None

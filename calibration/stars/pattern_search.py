"""Recognise patches of sky, knowing nothing of where the camera points.

Seen from one bright star, its neighbours make a pattern of distances and bearings. A change of
scale or rotation only slides that pattern in log-polar coordinates. So each catalogue star gets
a log-polar map of the evidence that a spot at each place would give, and one addition of a
shifted map scores a neighbour against every star, scale and rotation at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from calibration.stars.apparent import ApparentStars
from calibration.stars.initial_lens import InitialLens, aimed
from retrieval.core.arrays import ByteArray, FloatArray, IntArray
from retrieval.radiance.spots import Spots

_ANCHOR_MAG = 3.3
_BEARINGS = 144
_STEP = 2 * np.pi / _BEARINGS
"""Of bearing in radians, and of the logarithm of distance."""
_NEAREST, _FARTHEST = np.radians(3.0), np.radians(38.0)
_SCALE_STEPS = 7
_DISTANCES = int(np.log(_FARTHEST / _NEAREST) / _STEP) + 2 * _SCALE_STEPS + 2
_BLUR = 0.035
"""How far a fisheye of unknown centre and law bends a pattern, as a share of distance."""
# A spot that ranks this high is compared with stars to this magnitude.
_TIERS = ((30, 3.0), (90, 3.9), (200, 4.6))
_ANCHORS = 45
_NEIGHBOURS = 20
_UNITS_PER_NAT = 2.0
_MISS_NATS = 0.6
# The horizon's radius over the frame's shorter side, each good to ±35%.
_HORIZON_GUESSES = (0.52, 0.9, 0.3, 1.55)


@dataclass(frozen=True, eq=False)
class PatternMatch:
    """Spots that look like stars, and how strongly."""

    score: float
    guess: InitialLens
    spots: IntArray
    stars: IntArray

    def camera(self, spots: Spots, field: ApparentStars) -> InitialLens:
        return aimed(self.guess, field.vectors[self.stars], spots.places[self.spots])


class PatternSearch:
    def __init__(self, field: ApparentStars) -> None:
        self._field = field
        vectors = field.vectors[: field.count_to(_TIERS[-1][1])]
        self._patterns = _log_polar(vectors[: field.count_to(_ANCHOR_MAG)], vectors)
        self._maps = [self._evidence_map(field.count_to(limit)) for _, limit in _TIERS]

    def leads(self, spots: Spots, guess: InitialLens, count: int) -> list[PatternMatch]:
        """Return the best pattern matches, given a rough guess of the centre and scale."""
        seen = guess.look(spots.places[: _TIERS[-1][0]])
        patterns = _log_polar(seen[:_ANCHORS], seen)
        # In a narrow view, the spot of a given rank is a fainter star.
        ranks = np.arange(len(seen)) / _share_in_view(guess, spots)
        tiers = np.searchsorted([rank for rank, _ in _TIERS[:-1]], ranks, side="right")
        scored = []
        for anchor in np.flatnonzero(seen[:_ANCHORS, 2] > 0.2).tolist():
            near = self._neighbours(patterns[anchor])
            for mirrored in (False, True) if len(near) >= 4 else ():
                pattern = patterns[anchor, near]
                pattern = pattern.conj() if mirrored else pattern
                score, star, shift = self._best_shift(pattern, tiers[near])
                scored.append((score, anchor, star, mirrored, near, pattern + shift))
        scored.sort(key=lambda item: -item[0])
        return [
            PatternMatch(
                score,
                replace(guess, mirrored=mirrored),
                *self._pairs(anchor, star, near, tiers[near], moved),
            )
            for score, anchor, star, mirrored, near, moved in scored[:count]
        ]

    @staticmethod
    def _neighbours(pattern: np.ndarray) -> IntArray:
        """The brightest, and the nearest: both make chance matches unlikely."""
        distance = np.exp(pattern.real * _STEP) * _NEAREST
        usable = np.flatnonzero((distance >= _NEAREST) & (distance < _FARTHEST))
        return usable[np.argsort((usable + 10) * distance[usable] ** 1.5)[:_NEIGHBOURS]]

    def _best_shift(self, pattern: np.ndarray, tiers: IntArray) -> tuple[float, int, complex]:
        total = np.zeros((2 * _SCALE_STEPS + 1, _BEARINGS, len(self._patterns)), np.uint8)
        for place, tier in zip(pattern.tolist(), tiers.tolist(), strict=True):
            distance, bearing = round(place.real), round(place.imag) % _BEARINGS
            evidence = self._maps[tier]
            total += evidence[distance : distance + len(total), bearing : bearing + _BEARINGS]
        scale, turn, star = np.unravel_index(total.argmax(), total.shape)
        score = float(total[scale, turn, star]) / _UNITS_PER_NAT - _MISS_NATS * len(tiers)
        return score, int(star), complex(scale - _SCALE_STEPS, turn)

    def _pairs(
        self, anchor: int, star: int, near: IntArray, tiers: IntArray, pattern: np.ndarray
    ) -> tuple[IntArray, IntArray]:
        gap = pattern[:, None] - self._patterns[star]
        miss = np.hypot(gap.real, (gap.imag + _BEARINGS / 2) % _BEARINGS - _BEARINGS / 2)
        depth = np.array([_TIERS[tier][1] for tier in tiers])
        miss[self._field.magnitude[: miss.shape[1]] > depth[:, None]] = np.inf
        close = miss.min(axis=1) < 2.2 * _BLUR / _STEP
        return np.append(anchor, near[close]), np.append(star, miss.argmin(axis=1)[close])

    def _evidence_map(self, star_count: int) -> ByteArray:
        """`[distance, bearing twice over, anchor]`: the log odds of a star against chance."""
        patterns = self._patterns[:, :star_count] + _SCALE_STEPS
        anchor, star = np.nonzero((patterns.real > -2) & (patterns.real < _DISTANCES + 1))
        place = patterns[anchor, star]
        blur_sr = 2 * np.pi * (_BLUR * _NEAREST * np.exp((place.real - _SCALE_STEPS) * _STEP)) ** 2
        odds = 1.2 / (blur_sr * star_count / (4 * np.pi) + 0.004)
        evidence = np.zeros((_DISTANCES, _BEARINGS, len(patterns)), np.uint8)
        places = np.array([place.real, place.imag])[..., None]
        distance, bearing = steps = np.rint(places).astype(int) + np.arange(-2, 3)
        down, across = np.exp(-0.5 * ((steps - places) * _STEP / _BLUR) ** 2).astype(np.float32)
        down *= odds[:, None] * (distance >= 0) * (distance < _DISTANCES)
        units = np.rint(_UNITS_PER_NAT * np.log1p(down[:, :, None] * across[:, None]))
        cell = (distance % _DISTANCES)[:, :, None] * _BEARINGS + (bearing % _BEARINGS)[:, None]
        at = cell * len(patterns) + anchor[:, None, None]
        np.maximum.at(evidence.ravel(), at.ravel(), units.astype(np.uint8).ravel())
        return np.concatenate([evidence, evidence], axis=1)


def guesses(spots: Spots) -> Iterator[InitialLens]:
    """Yield centres and scales to try. The search tolerates a centre that is 20° out."""
    level = InitialLens.level(spots.shape)
    side = min(spots.shape)
    crowd = np.median(spots.places[:150], axis=0)
    centers: list[FloatArray] = [(level.center + crowd) / 2]
    if np.hypot(*(crowd - level.center)) > 0.1 * side:
        centers += [crowd, level.center]
    for center in centers:
        for horizon in _HORIZON_GUESSES:
            yield replace(level, center=center, focal_px=horizon * side / 1.5)


def _share_in_view(guess: InitialLens, spots: Spots) -> float:
    """Roughly, of the sky in which stars show well."""
    useful_px = np.pi * (guess.focal_px * np.radians(75)) ** 2
    return float(np.clip(spots.shape[0] * spots.shape[1] / useful_px, 0.15, 1))


def _log_polar(anchors: FloatArray, others: FloatArray) -> np.ndarray:
    """`[anchor, other]`: log distance as the real part and bearing as the imaginary, in steps."""
    first = np.cross(anchors, [0.36, 0.48, 0.8 + 1e-9])
    first /= np.maximum(np.linalg.norm(first, axis=1, keepdims=True), 1e-30)
    second = np.cross(anchors, first)
    distance = np.arccos(np.clip(anchors @ others.T, -1, 1)).clip(1e-6)
    bearing = np.arctan2(second @ others.T, first @ others.T)
    return (np.log(distance / _NEAREST) + 1j * bearing) / _STEP

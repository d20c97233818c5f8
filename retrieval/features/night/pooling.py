"""From single stars to the transmission of the sky around them."""

from dataclasses import dataclass

import numpy as np

from retrieval.core.arrays import FloatArray, IntArray
from retrieval.numerics.neighbours import nearest_few
from retrieval.numerics.robust import biweight, weighted_median

_NEIGHBOURS = 16
_FEWEST_POOLED = 3
_PLAIN_STEP, _CONFIRMING_NEIGHBOURS = 0.5, 8
_KINDS_APART_DEG = 40.0


@dataclass(frozen=True, eq=False)
class UsableStars:
    """The stars that a clear sky would show."""

    places: FloatArray
    """Unit vectors; `kind_places` adds a fourth axis that keeps kinds of sky apart."""
    transmission: FloatArray
    noise: FloatArray
    """The part of the error that does not shrink as the star dims."""
    scatter: float

    def nearest(self, places: FloatArray, count: int) -> tuple[FloatArray, IntArray]:
        """Return `[place, neighbour]`: the distance in degrees, near enough, and the index."""
        chord, index = nearest_few(self.places, places, count)
        return np.degrees(chord), index


def kind_places(places: FloatArray, kinds: IntArray) -> FloatArray:
    """Add an axis that sets kinds of sky 40° apart, so that stars pool within their own kind."""
    return np.column_stack([places, kinds * np.radians(_KINDS_APART_DEG)])


@dataclass(frozen=True, eq=False)
class Pooled:
    """One row for each place."""

    transmission: FloatArray
    error: FloatArray
    nearest_deg: FloatArray
    neighbours: IntArray
    """`[place, neighbour]`: indices of the usable stars, nearest first."""
    shares: FloatArray
    """`[place, neighbour]`: each one's part in the transmission. A row adds up to 1."""


def pool(
    witnesses: UsableStars, places: FloatArray, wanted_error: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the transmission at each place, its error, and the degrees to the nearest star."""
    pooled = pool_neighbours(witnesses, places, wanted_error)
    return pooled.transmission, pooled.error, pooled.nearest_deg


def pool_neighbours(witnesses: UsableStars, places: FloatArray, wanted_error: float) -> Pooled:
    """Pool the stars around each place into its transmission.

    Each place takes as few neighbours as give the wanted error. Their median keeps a cloud's edge
    where it is; a mean of those that agree with the median then lowers the noise. This project's
    own method.
    """
    distance, index = witnesses.nearest(places, _NEIGHBOURS)
    values = witnesses.transmission.astype(np.float32)[index]
    variance = np.square(witnesses.noise, dtype=np.float32)[index]
    weights = 1 / (variance + np.float32(witnesses.scatter**2))
    before = np.cumsum(weights, axis=1) - weights
    share = np.clip((np.float32(wanted_error**-2) - before) / weights, 0, 1)
    share[:, :_FEWEST_POOLED] = 1
    median = weighted_median(values, weights * share)[:, None]
    # A median wears away small clouds and small gaps. So the nearest star overrules it when it
    # plainly differs and other stars agree with it.
    differs = np.abs(values - median) > np.maximum(_PLAIN_STEP, 3 / np.sqrt(weights))
    with_nearest = differs & ((values > median) == (values[:, :1] > median))
    overruled = differs[:, 0] & (with_nearest[:, :_CONFIRMING_NEIGHBOURS].sum(axis=1) > 1)
    share[overruled] = with_nearest[overruled]
    median[overruled, 0] = weighted_median(values[overruled], (weights * share)[overruled])
    variance += np.square(np.float32(witnesses.scatter) * np.maximum(median, np.float32(0.2)))
    agreed = share * biweight((values - median) / np.sqrt(variance)) / variance
    total = agreed.sum(axis=1)
    shares = agreed / total[:, None]
    return Pooled((shares * values).sum(axis=1), total**-0.5, distance[:, 0], index, shares)

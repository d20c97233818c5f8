"""Filters that fade over weeks, seen in the clear sky (Tooman 2003, §1.2.3 and §1.5.1)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Protocol

import numpy as np

from retrieval.core.arrays import FloatArray
from retrieval.core.frame import Band
from retrieval.screening.sample import Sample
from retrieval.sky.pristine import (
    SOLAR_IRRADIANCE,
    TABLE_WAVELENGTHS_NM,
    default_pristine_table,
    pristine_radiance,
)

LEAST_LOSS = 0.07

_BANDS = (Band.BLUE, Band.RED, Band.NIR)
_HIGH_SUN_DEG = 70.0
_SIDE_SKY_DEG = (60.0, 115.0)
"""From the sun: where molecules count for most, and aerosol for least."""
_CLEAREST_SHARE = 0.15
_ANGSTROM_EXPONENT = 1.3
_HAZE_VISIBLE = {Band.BLUE: 0.42, Band.RED: 0.9}
"""What is seen of haze's light in each band, net of the molecules' light that it takes away."""
_MOST_HAZE = 3.0
_LEAST_DAYS, _LEAST_SPAN_DAYS = 5, 7.0
_DAY_S = 86400.0


def clear_sky_levels(sample: Sample) -> dict[Band, float]:
    """Return the clearest sky's radiance over the pristine one, in the 450 and 650 nm bands.

    The radiance must be absolute. Empty without a high sun and some clear sky. It takes nothing
    from the classifier, which a faded filter misleads.
    """
    radiance, bodies = sample.radiance, sample.radiance.sun_and_moon
    bands = [band for band in _BANDS if band in radiance.bands]
    if bands[:2] != [Band.BLUE, Band.RED]:
        return {}
    if bodies is None or bodies.sun.zenith_deg > _HIGH_SUN_DEG:
        return {}
    angle = sample.angle_from_deg(bodies.sun)
    side = (angle > _SIDE_SKY_DEG[0]) & (angle < _SIDE_SKY_DEG[1]) & (sample.zenith_deg < 65)
    row, col = (at[::4] for at in np.nonzero(side & sample.sky))
    if len(row) < 100:
        return {}
    directions = sample.azimuth_deg[row, col], sample.zenith_deg[row, col]
    pristine = pristine_radiance(default_pristine_table(), bodies.sun, *directions)[: len(bands)]
    seen = np.array([radiance.bands[band][row * sample.step, col * sample.step] for band in bands])
    ratios = seen / pristine
    clearest = np.argsort(ratios[-1] / np.maximum(ratios[0], 1e-9))
    clearest = clearest[: int(_CLEAREST_SHARE * len(row))]
    levels = np.median(ratios[:, clearest], axis=1)
    if not (levels.min() > 0 and levels[-1] < _MOST_HAZE * levels[0] and levels[-1] < _MOST_HAZE):
        return {}
    return _without_haze(levels, np.median(pristine[:, clearest], axis=1))


def _without_haze(levels: FloatArray, pristine: FloatArray) -> dict[Band, float]:
    """The 800 nm band, which did not fade, measures the haze. Two bands leave it in."""
    if len(levels) == 2:
        return {Band.BLUE: float(levels[0]), Band.RED: float(levels[1])}
    spectrum = np.multiply(SOLAR_IRRADIANCE, np.power(TABLE_WAVELENGTHS_NM, -_ANGSTROM_EXPONENT))
    haze = (levels[2] - 1) * pristine[2] * spectrum / spectrum[2] / pristine
    return {
        band: float(levels[index] / (1 + visible * haze[index]))
        for index, (band, visible) in enumerate(_HAZE_VISIBLE.items())
    }


class _Levelled(Protocol):
    @property
    def time_utc(self) -> datetime | None: ...

    @property
    def clear_levels(self) -> Mapping[Band, float]: ...


@dataclass(frozen=True, eq=False)
class Fading:
    """One band's sensitivity, as a share of that on the first days of the series."""

    band: Band
    unix_s: FloatArray
    sensitivity: FloatArray

    @property
    def start(self) -> datetime:
        return datetime.fromtimestamp(self.unix_s[0], UTC)

    def factor_at(self, time_utc: datetime) -> float:
        """Return what the band's radiance is to be multiplied by."""
        return 1 / float(np.interp(time_utc.timestamp(), self.unix_s, self.sensitivity))


def find_fading(evidence: Iterable[_Levelled]) -> list[Fading]:
    """Return the bands of one camera that have lost light, by more than the weather explains."""
    days: dict[Band, dict[int, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for frame in evidence:
        for band, level in frame.clear_levels.items() if frame.time_utc else ():
            unix_s = frame.time_utc.timestamp()  # type: ignore[union-attr]
            days[band][int(unix_s // _DAY_S)].append((unix_s, np.log(level)))
    daily = {
        band: np.array([np.median(frames, axis=0) for _, frames in sorted(by_day.items())])
        for band, by_day in days.items()
    }
    return [fading for band, rows in daily.items() if (fading := _trend(band, *rows.T))]


def _trend(band: Band, unix_s: FloatArray, log_level: FloatArray) -> Fading | None:
    """Fit robust straight pieces, about a week each: fading may start or stop in mid-series."""
    span_days = (unix_s[-1] - unix_s[0]) / _DAY_S
    if len(unix_s) < _LEAST_DAYS or span_days < _LEAST_SPAN_DAYS:
        return None
    knots = np.linspace(unix_s[0], unix_s[-1], min(len(unix_s) // 7 + 2, 8))
    basis = np.array([np.interp(unix_s, knots, unit) for unit in np.eye(len(knots))]).T
    weights = np.ones(len(unix_s))
    for _ in range(12):
        at_knots = np.linalg.lstsq(basis * weights[:, None], log_level * weights, rcond=None)[0]
        misfit = np.abs(log_level - basis @ at_knots)
        weights = 1 / np.sqrt(np.maximum(misfit, 0.01))
    fitted = basis @ at_knots
    scatter = float(np.sqrt(np.sum(misfit**2) / (len(unix_s) - len(knots))))
    loss = fitted[0] - fitted.min()
    if loss < max(-np.log(1 - LEAST_LOSS), 4 * scatter):
        return None
    return Fading(band, unix_s, np.exp(np.minimum(fitted - fitted[0], 0)))

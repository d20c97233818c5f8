"""Apparent places of the sun, moon, planets and stars.

This calls ERFA, the library beneath astropy's coordinates, directly: it needs no tables or
network and loads in a tenth of the time. UT1 is taken as UTC, which costs at most 0.004°.
"""

from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import erfa
import numpy as np
from numpy.typing import ArrayLike

from retrieval.core.arrays import FloatArray
from retrieval.core.site import Site
from retrieval.sky.directions import Direction, to_angles

_UNIX_EPOCH_JD = 2440587.5
_DAY_S = 86400.0
# TT - UTC. It has changed by 25 s since 1972, in which the moon moves 0.004°.
_TT_AHEAD_DAYS = 69.184 / _DAY_S
_PLANETS = {"Mercury": 1, "Venus": 2, "Mars": 4, "Jupiter": 5, "Saturn": 6}
_SLOW_STEP_DAYS = 1 / 8


@dataclass(frozen=True)
class SunAndMoon:
    """Apparent, refracted directions from one site at one time."""

    sun: Direction
    moon: Direction
    moon_lit_fraction: float


@lru_cache(maxsize=64)
def sun_and_moon(time_utc: datetime, site: Site) -> SunAndMoon:
    """Return the apparent directions of the sun and moon, in degrees, and the moon's phase.

    The places come from ERFA's `epv00` and `moon98`, with parallax and refraction applied.
    """
    days = _days(time_utc.timestamp())
    sun, moon = _sun_of_date(days), _moon_of_date(days)
    to_sun = sun - moon
    cos_phase = -moon @ to_sun / (np.linalg.norm(moon) * np.linalg.norm(to_sun))
    return SunAndMoon(
        _direction(sun, days, site), _direction(moon, days, site), float(1 + cos_phase) / 2
    )


def sun_track(
    unix_s: ArrayLike, site: Site, *, refract: bool = True
) -> tuple[FloatArray, FloatArray]:
    """Return the sun's azimuth and zenith angle, in degrees, for any number of times."""
    days = _days(unix_s)
    return _observe(_sun_sampled(days), days, site, refract)


def sun_distance_au(unix_s: ArrayLike) -> FloatArray:
    """Return the distance from the Earth to the sun, from ERFA's `epv00`."""
    return np.linalg.norm(_sun_sampled(_days(unix_s)), axis=-1)


def moon_track(unix_s: ArrayLike, site: Site) -> tuple[FloatArray, FloatArray]:
    """Return the moon's apparent azimuth and zenith angle, in degrees."""
    days = _days(unix_s)
    return _observe(_moon_of_date(days), days, site, True)


def planets(time_utc: datetime, site: Site) -> dict[str, Direction]:
    """Return the apparent directions of the five bright planets, to about 0.03°."""
    days = _days(time_utc.timestamp())
    earth = _earth(days)[0]["p"]
    places = erfa.ufunc.plan94(_UNIX_EPOCH_JD, days + _TT_AHEAD_DAYS, list(_PLANETS.values()))
    angles = np.array(_observe(_of_date(places[0]["p"] - earth, days), days, site, True)).T.tolist()
    return {name: Direction(*pair) for name, pair in zip(_PLANETS, angles, strict=True)}


def star_directions(
    ra_deg: ArrayLike, dec_deg: ArrayLike, time_utc: datetime, site: Site, *, refract: bool = True
) -> tuple[FloatArray, FloatArray]:
    """Return azimuth and zenith angle, in degrees, of ICRS (J2000) positions.

    Precession, nutation, aberration and refraction are applied; proper motion is the caller's.
    """
    days = _days(time_utc.timestamp())
    catalogue = erfa.s2c(np.radians(ra_deg), np.radians(dec_deg))
    aberrated = catalogue + _earth(days)[1]["v"] / erfa.DC
    return to_apparent(_local(_of_date(aberrated, days), days, site), site, refract)


def to_apparent(local: FloatArray, site: Site, refract: bool) -> tuple[FloatArray, FloatArray]:
    """Turn true east-north-up vectors into azimuth and zenith angle as seen."""
    azimuth, zenith = to_angles(local)
    return azimuth, zenith - refraction_deg(zenith, site.alt_m) if refract else zenith


def refraction_deg(true_zenith_deg: ArrayLike, alt_m: float) -> FloatArray:
    """Return how far the standard atmosphere lifts a body (Sæmundsson 1986).

    Unlike the usual series in tan z, this holds down to the horizon. It fades out between 1°
    and 5° below, so that twilight angles are the geometric ones.
    """
    true_altitude = 90 - np.asarray(true_zenith_deg, dtype=float)
    altitude = np.maximum(true_altitude, -1.0)
    lift_arcmin = 1.02 / np.tan(np.radians(altitude + 10.3 / (altitude + 5.11))) + 0.0019279
    temperature_k = 288.15 - 0.0065 * min(alt_m, 11000.0)
    pressure_hpa = 1013.25 * (temperature_k / 288.15) ** 5.2559
    fade = np.clip((true_altitude + 5) / 4, 0, 1)
    return lift_arcmin / 60 * (pressure_hpa / 1010) * (283 / temperature_k) * fade


def _days(unix_s: ArrayLike) -> FloatArray:
    return np.asarray(unix_s, dtype=float) / _DAY_S


def _earth(days: FloatArray) -> tuple[np.ndarray, np.ndarray]:
    """The Earth's place and velocity about the sun, and about the barycentre."""
    heliocentric, barycentric, _ = erfa.ufunc.epv00(_UNIX_EPOCH_JD, days + _TT_AHEAD_DAYS)
    return heliocentric, barycentric


def _of_date(celestial: FloatArray, days: FloatArray) -> FloatArray:
    return erfa.rxp(erfa.c2i00b(_UNIX_EPOCH_JD, days + _TT_AHEAD_DAYS), celestial)


def _sun_of_date(days: FloatArray) -> FloatArray:
    heliocentric, barycentric = _earth(days)
    distance = np.linalg.norm(heliocentric["p"], axis=-1, keepdims=True)
    return _of_date(-heliocentric["p"] + distance * barycentric["v"] / erfa.DC, days)


def _sun_sampled(days: FloatArray) -> FloatArray:
    """The sun drifts slowly among the stars, so long series interpolate its place."""
    if days.size <= 16:
        return _sun_of_date(days)
    steps = np.unique(np.floor(days[np.isfinite(days)] / _SLOW_STEP_DAYS))
    knots = np.union1d(steps, steps + 1) * _SLOW_STEP_DAYS
    return np.stack([np.interp(days, knots, axis) for axis in _sun_of_date(knots).T], axis=-1)


def _moon_of_date(days: FloatArray) -> FloatArray:
    return _of_date(erfa.moon98(_UNIX_EPOCH_JD, days + _TT_AHEAD_DAYS)["p"], days)


def _local(of_date: FloatArray, days: FloatArray, site: Site) -> FloatArray:
    """Turn vectors on the equator of date into east, north and up."""
    angle = erfa.era00(_UNIX_EPOCH_JD, days) + np.radians(site.lon_deg)
    x, y, z = np.moveaxis(of_date, -1, 0)
    meridian = x * np.cos(angle) + y * np.sin(angle)
    east = y * np.cos(angle) - x * np.sin(angle)
    sin_lat, cos_lat = np.sin(np.radians(site.lat_deg)), np.cos(np.radians(site.lat_deg))
    north, up = z * cos_lat - meridian * sin_lat, z * sin_lat + meridian * cos_lat
    return np.stack([east, north, up], axis=-1)


def _observe(
    of_date_au: FloatArray, days: FloatArray, site: Site, refract: bool
) -> tuple[FloatArray, FloatArray]:
    lat = np.radians(site.lat_deg)
    x, _, z = erfa.gd2gc(1, 0.0, lat, site.alt_m) / erfa.DAU
    observer = np.array([0, z * np.cos(lat) - x * np.sin(lat), z * np.sin(lat) + x * np.cos(lat)])
    return to_apparent(_local(of_date_au, days, site) - observer, site, refract)


def _direction(of_date_au: FloatArray, days: FloatArray, site: Site) -> Direction:
    azimuth, zenith = _observe(of_date_au, days, site, True)
    return Direction(float(azimuth), float(zenith))

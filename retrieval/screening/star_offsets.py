"""How far the stars lie from where the calibration and the clock put them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray, IntArray
from retrieval.core.frame import Band
from retrieval.features.night.cutouts import box_edge, cut_boxes
from retrieval.radiance.records import RadianceSet
from retrieval.radiance.spots import Spots, binnings, find_spots
from retrieval.screening.changed_lens import pair_rescaled
from retrieval.screening.lone_points import lone_points
from retrieval.screening.star_match import (
    LOOSE_DEG,
    angles_about,
    best_rotation,
    nearest_pairs,
    rotation_about,
    trial_rotations,
)
from retrieval.sky.catalogue import default_catalogue
from retrieval.sky.directions import to_angles, to_vectors
from retrieval.sky.geometry import CameraGeometry

_STARS_SHOW_ZENITH_DEG = 95.0
_SHORTEST_NIGHT_EXPOSURE_S = 0.5
_MOST_SPOTS, _MOST_STARS = 120, 700
_LOWEST_ZENITH_DEG = 80.0
_LEAST_STARS = 10
_SURE_STARS = 30
_MARGIN_OVER_STILL = 1.3
_FIELD_STARS, _OVER_THE_USUAL_SPOT = 50, 10.0
_SIDEREAL_DEG_A_MINUTE = 0.25068


@dataclass(frozen=True)
class StarOffsets:
    stars: int
    """How many were recognised."""
    offset_deg: float
    """The root mean square of what their offsets have in common."""
    shift_px: tuple[float, float]
    """Their mean offset, by column and by row."""
    clock_ahead_min: float
    """The clock error that explains most of the offsets."""
    beyond_clock_deg: float
    """What is left of `offset_deg` once that error is allowed for."""
    width_px: float
    """Their median Gaussian width; NaN if too few are unsaturated."""


@dataclass(frozen=True, eq=False)
class _Match:
    spot: IntArray
    star: IntArray
    fitted: FloatArray
    """Where the common motion puts each paired star."""


def high_spots(radiance: RadianceSet) -> Spots | None:
    """Return the points of light in the high sky. None by day, and with no calibration."""
    if radiance.geometry is None or not _may_show_stars(radiance):
        return None
    binning = binnings(radiance.shape)[0]
    return find_spots(radiance.luminance, binning, _high_sky(radiance, radiance.geometry))


def is_star_field(spots: Spots) -> bool:
    """Stars span many magnitudes. Specks of noise, however many, are all about equally faint."""
    if len(spots) < _FIELD_STARS:
        return False
    bright = spots.strength > _OVER_THE_USUAL_SPOT * np.median(spots.strength)
    return int(bright.sum()) >= _FIELD_STARS


def measure_star_offsets(radiance: RadianceSet, spots: Spots | None = None) -> StarOffsets | None:
    """Measure the stars' common offset from their predicted places, in degrees and pixels.

    A rotation about the celestial pole is also given as a clock error, in minutes. Returns None by
    day, with no calibration, and where too few stars can be recognised. This project's own method.
    """
    geometry, spots = radiance.geometry, high_spots(radiance) if spots is None else spots
    if geometry is None or spots is None:
        return None
    assert radiance.time_utc is not None and radiance.site is not None
    brightest = default_catalogue().take(np.arange(_MOST_STARS))
    stars = to_vectors(*brightest.directions(radiance.time_utc, radiance.site))
    pole = to_vectors(0.0, 90 - radiance.site.lat_deg)
    match: _Match | None = None
    places: FloatArray = np.zeros((0, 2))
    for found in _spot_lists(radiance, geometry, spots):
        seen = to_vectors(*geometry.lens.to_sky(*found.T))
        better = _recognise(seen, stars, pole, geometry)
        if better is None and match is None:
            better = _recognise_rescaled(seen, stars)
        if better is not None and (match is None or len(better.spot) > len(match.spot)):
            match, places = better, found
        if match is not None and len(match.spot) >= _SURE_STARS:
            break
    if match is None:
        return None
    known = stars[match.star]
    turn_rad = _turn_about_pole(pole, match.fitted, known)
    shift = np.nanmean(places[match.spot] - _pixels(known, geometry), axis=0)
    return StarOffsets(
        stars=len(known),
        offset_deg=_rms_deg(match.fitted, known),
        shift_px=(float(shift[0]), float(shift[1])),
        clock_ahead_min=float(np.degrees(turn_rad) / _SIDEREAL_DEG_A_MINUTE),
        beyond_clock_deg=_rms_deg(match.fitted, known @ rotation_about(pole, turn_rad).T),
        width_px=_star_width_px(radiance, places[match.spot], geometry),
    )


def _may_show_stars(radiance: RadianceSet) -> bool:
    """A clock hours off may call the night day, so only a short exposure proves daylight."""
    if radiance.sun_and_moon is None:
        return False
    if radiance.sun_and_moon.sun.zenith_deg > _STARS_SHOW_ZENITH_DEG:
        return True
    if radiance.absolute:
        return Band.CLEAR in radiance.bands
    return radiance.exposure_s is None or radiance.exposure_s >= _SHORTEST_NIGHT_EXPOSURE_S


def _high_sky(radiance: RadianceSet, geometry: CameraGeometry) -> BoolArray:
    return radiance.sky & (geometry.zenith_deg < _LOWEST_ZENITH_DEG)


def _spot_lists(
    radiance: RadianceSet, geometry: CameraGeometry, spots: Spots
) -> Iterator[FloatArray]:
    """Columns and rows, brightest first: for an open sky, then for broken cloud."""
    if len(spots) >= _LEAST_STARS:
        yield spots.places[:_MOST_SPOTS]
    high, binning = _high_sky(radiance, geometry), spots.binning
    if len(points := lone_points(radiance.luminance, high, binning, _MOST_SPOTS)) >= _LEAST_STARS:
        yield points


def _recognise(
    spots: FloatArray, stars: FloatArray, pole: FloatArray, geometry: CameraGeometry
) -> _Match | None:
    tight_deg = float(np.clip(0.7 * geometry.deg_per_px, 0.2, 0.6))
    # So many pairs do not come by chance, even from the best of all the trials.
    chance = len(spots) * len(stars) * np.radians(tight_deg) ** 2 / 4
    least = _LEAST_STARS + 3 * chance
    # A free fit to a few stars always gains a pair or two, so it must clearly beat no motion.
    spot, star = nearest_pairs(spots, stars, tight_deg)
    best = None
    if len(spot) >= least:
        best = _Match(spot, star, _common_motion(spots[spot], stars, star)[star])
    least = max(least, _MARGIN_OVER_STILL * len(spot))
    for rotation in trial_rotations(spots, stars, pole):
        match = _settle(spots, stars, rotation, tight_deg)
        if match is not None and len(match.spot) >= least:
            best, least = match, len(match.spot) + 1
        if best is not None and len(best.spot) >= max(_SURE_STARS, 0.4 * len(spots)):
            break
    return best


def _recognise_rescaled(spots: FloatArray, stars: FloatArray) -> _Match | None:
    """No turn of the camera explains a new lens, or a picture that is now saved mirrored."""
    risen = np.flatnonzero(stars[:, 2] > 0)
    pairs = pair_rescaled(*(np.degrees(_to_map(each)) @ (1, 1j) for each in (spots, stars[risen])))
    return None if pairs is None else _Match(pairs[0], risen[pairs[1]], spots[pairs[0]])


def _settle(
    spots: FloatArray, stars: FloatArray, rotation: FloatArray, tight_deg: float
) -> _Match | None:
    """Pair and fit in turn, with a tolerance that shrinks."""
    risen = np.flatnonzero(stars @ rotation[2] > -0.1)
    stars = stars[risen]
    moved: FloatArray = stars @ rotation.T
    fitted = None
    for within_deg in (LOOSE_DEG, LOOSE_DEG, (LOOSE_DEG + tight_deg) / 2, tight_deg, tight_deg):
        spot, star = nearest_pairs(spots, moved, within_deg)
        if len(spot) < _LEAST_STARS // 2:
            return None
        if (pairs := (spot.tolist(), star.tolist())) != fitted:
            fitted, moved = pairs, _common_motion(spots[spot], stars, star)
    return _Match(spot, risen[star], moved[star])


def _common_motion(spots: FloatArray, stars: FloatArray, paired: IntArray) -> FloatArray:
    """Move all stars as the paired ones moved: the camera turns, and its sensor may slide."""
    turned = stars @ best_rotation(spots, stars[paired]).T
    # A slide is a shift on the fisheye's map, on which a small turn has three terms of its own.
    east, north = _to_map(turned).T
    zenith = np.minimum(np.hypot(east, north), 2.0) + 1e-9
    tangential = zenith / np.tan(zenith)
    radial = (1 - tangential) / zenith**2
    one, zero = np.ones_like(east), np.zeros_like(east)
    basis = np.array(
        [
            [one, zero],
            [zero, one],
            [-north, east],
            [tangential + radial * east * east, radial * east * north],
            [radial * east * north, tangential + radial * north * north],
        ]
    ).transpose(2, 1, 0)
    left = _to_map(spots) - _to_map(turned[paired])
    terms = np.linalg.lstsq(basis[paired].reshape(-1, 5), left.ravel(), rcond=0.01)[0]
    east, north = (_to_map(turned) + basis @ terms).T
    return to_vectors(np.degrees(np.arctan2(east, north)), np.degrees(np.hypot(east, north)))


def _to_map(vectors: FloatArray) -> FloatArray:
    level = np.hypot(vectors[:, 0], vectors[:, 1]) + 1e-12
    return vectors[:, :2] * (np.arctan2(level, vectors[:, 2]) / level)[:, None]


def _turn_about_pole(pole: FloatArray, seen: FloatArray, known: FloatArray) -> float:
    """The sky turns the negative way, so a clock that is ahead leaves a positive turn."""
    (latitude, seen_lon), (_, known_lon) = angles_about(pole, seen), angles_about(pole, known)
    return float(np.angle(np.sum(np.cos(latitude) ** 2 * np.exp(1j * (seen_lon - known_lon)))))


def _pixels(vectors: FloatArray, geometry: CameraGeometry) -> FloatArray:
    azimuth, zenith = to_angles(vectors)
    return np.column_stack(geometry.lens.to_pixel(azimuth, np.minimum(zenith, 90)))


def _rms_deg(first: FloatArray, second: FloatArray) -> float:
    chord = np.sqrt(np.mean(np.sum((first - second) ** 2, axis=1)))
    return float(np.degrees(2 * np.arcsin(min(chord / 2, 1))))


def _star_width_px(radiance: RadianceSet, places: FloatArray, geometry: CameraGeometry) -> float:
    """From each star's light over its peak, which is 2πW² for a Gaussian."""
    half = max(5, round(0.7 / geometry.deg_per_px))
    if radiance.saturated is not None:
        places = places[
            ~cut_boxes(radiance.saturated, places[:, 0], places[:, 1], 1).any(axis=(1, 2))
        ]
    if len(places) < _SURE_STARS:
        return float("nan")
    boxes = cut_boxes(radiance.luminance, places[:15, 0], places[:15, 1], half)
    boxes = boxes - np.median(boxes[:, box_edge(2 * half + 1)], axis=1)[:, None, None]
    peaks = np.maximum(boxes.max(axis=(1, 2)), 1e-30)
    # The core alone, which a sloping sky cannot reach. A Gaussian has 70% of its light there.
    light = (boxes * (boxes > 0.3 * peaks[:, None, None])).sum(axis=(1, 2)) / 0.7
    return float(np.sqrt(np.median(light / peaks) / (2 * np.pi)))

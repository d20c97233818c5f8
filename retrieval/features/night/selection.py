"""Which stars are used: the six steps of Tooman (2003), §5.1.4.8."""

from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np

from retrieval.core.arrays import BoolArray, ByteArray, FloatArray
from retrieval.features.night.field import StarField
from retrieval.features.night.settings import NightSettings
from retrieval.numerics.neighbours import pairs_within
from retrieval.sky.ephemeris import planets

_PLANET_GLARE_DEG = 1.5


@dataclass(frozen=True)
class SelectionStep:
    reason: str
    drops: Callable[[StarField, BoolArray, NightSettings], BoolArray]
    """Takes the stars that are still in the list."""


def _far_too_dim(field: StarField, _: BoolArray, night: NightSettings) -> BoolArray:
    return field.stars.magnitude > night.dimmest_magnitude + night.rival_magnitude


def _below_horizon(field: StarField, _: BoolArray, night: NightSettings) -> BoolArray:
    return field.zenith_deg > 90


def _crowded(field: StarField, left: BoolArray, night: NightSettings) -> BoolArray:
    which = np.flatnonzero(left & np.isfinite(field.col + field.row))
    pairs = pairs_within(field.col[which], field.row[which], field.box_px / 2)
    one, other = which[np.array(pairs)]
    # Magnitudes are given to a hundredth: a difference of exactly 1 must not round to less.
    fainter_by = np.round(field.stars.magnitude[other] - field.stars.magnitude[one], 4)
    crowded = np.zeros(len(left), bool)
    crowded[one[fainter_by < night.rival_magnitude]] = True
    crowded[other[-fainter_by < night.rival_magnitude]] = True
    return crowded


def _masked(field: StarField, _: BoolArray, night: NightSettings) -> BoolArray:
    return ~field.in_sky


def _too_dim(field: StarField, _: BoolArray, night: NightSettings) -> BoolArray:
    return field.stars.magnitude > night.dimmest_magnitude


def _near_moon(field: StarField, _: BoolArray, night: NightSettings) -> BoolArray:
    moon_col, moon_row = field.moon_px
    apart: FloatArray = np.maximum(np.abs(field.col - moon_col), np.abs(field.row - moon_row))
    return apart <= night.moon_box_px * field.size_scale / 2


def _variable(field: StarField, _: BoolArray, night: NightSettings) -> BoolArray:
    return night.steady_stars_only & (field.stars.kind == "variable")


def _near_planet(field: StarField, left: BoolArray, night: NightSettings) -> BoolArray:
    near = np.zeros(len(left), bool)
    if night.steady_stars_only:
        places = planets(field.time_utc, field.site).values()
        azimuth, zenith = np.array([astuple(place) for place in places]).T
        up = zenith <= 90
        reach = max(field.box_px, _PLANET_GLARE_DEG / field.geometry.deg_per_px)
        for col, row in zip(*field.geometry.lens.to_pixel(azimuth[up], zenith[up]), strict=True):
            near |= (np.abs(field.col - col) < reach) & (np.abs(field.row - row) < reach)
    return near


SELECTION_STEPS = (
    SelectionStep("far fainter than the dimmest star used", _far_too_dim),
    SelectionStep("below the horizon", _below_horizon),
    SelectionStep("shares its box with a star as bright or brighter", _crowded),
    SelectionStep("behind the mask or outside the frame", _masked),
    SelectionStep("fainter than the dimmest star used", _too_dim),
    SelectionStep("too near the moon", _near_moon),
    # The rest are not the guide's.
    SelectionStep("a variable star", _variable),
    SelectionStep("beside a planet", _near_planet),
)
# Three more steps need the star's measurement.
HIDDEN_STEP, SATURATED_STEP = len(SELECTION_STEPS) + 1, len(SELECTION_STEPS) + 2
BLIND_STEP = SATURATED_STEP + 1
_REASONS = (
    *(step.reason for step in SELECTION_STEPS),
    "too faint to be seen in this frame even if the sky were clear",
    "saturated or nearly so, so its flux is unknown",
    "missing at a place where the calibration saw no star either",
)


def select_stars(field: StarField, night: NightSettings) -> ByteArray:
    """Return the number of the step that drops each star, or 0 (Tooman 2003, §5.1.4.8)."""
    dropped_by = np.zeros(len(field.stars), np.uint8)
    for number, step in enumerate(SELECTION_STEPS, 1):
        left = dropped_by == 0
        dropped_by[left & step.drops(field, left, night)] = number
    return dropped_by


def drop_reason(step: int) -> str:
    return _REASONS[step - 1]

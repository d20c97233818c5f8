"""Star transmissions by matched photometry, as faint as the camera allows."""

from dataclasses import replace

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray
from retrieval.features.night.expectation import Expectation, expect_stars, photometry_of
from retrieval.features.night.field import locate_stars
from retrieval.features.night.pooling import TransmissionMaps, Witnesses, pool
from retrieval.features.night.records import StarFluxes, spread
from retrieval.features.night.selection import HIDDEN_STEP, SATURATED_STEP, select_stars
from retrieval.features.night.settings import NightSettings
from retrieval.features.night.survey import Optics
from retrieval.features.night.table import star_table
from retrieval.radiance.camera import Calibration
from retrieval.radiance.photometry import catalogue_flux
from retrieval.radiance.records import RadianceSet
from retrieval.sky.directions import to_vectors

# Stars this bright mark out the sky even where they are outshone; fainter ones are dropped.
_LANDMARK_MAG = 4.5
# An outshone star with a witness this near is simply too faint: the sky there is not bright.
_COVERED_DEG = 6.0
# A saturated star is at least as bright as it reads. Below this, that says nothing.
_TELLING_BOUND = 0.6
_SATURATED_ERROR = 0.25
# Patches about this far from their stars, or this uncertain, halve the confidence.
_HALF_SURE_DEG, _HALF_SURE_ERROR = 12.0, 0.2


def measure_matched(
    radiance: RadianceSet, calibration: Calibration, night: NightSettings
) -> StarFluxes:
    photometry = photometry_of(radiance, calibration)
    optics = Optics.of(calibration.star_width_px, photometry)
    field = replace(locate_stars(radiance, calibration, night), box_px=optics.box_px)
    dropped_by = select_stars(field, night)
    trusted = dropped_by == 0
    seen = trusted | (field.in_frame & (field.stars.magnitude <= _LANDMARK_MAG))
    clear = expect_stars(
        radiance, field, photometry, optics, seen, trusted, night.extinction_drift_mag
    )
    survey = clear.survey
    ratio, noise, witness, mute = _weigh(clear, trusted[seen], night)
    places = to_vectors(survey.azimuth_deg, survey.zenith_deg)
    witnesses = Witnesses(places[witness], ratio[witness], noise[witness], photometry.scatter)
    landmark = trusted[seen] & ~witness & ~mute & (field.stars.magnitude[seen] <= _LANDMARK_MAG)
    local, local_error, distance = _pool_at(witnesses, places, witness | landmark, night)
    outshone = landmark & (distance > _COVERED_DEG)
    local[(outshone & (distance > night.bright_reach_deg)) | ~(witness | outshone)] = np.nan
    dropped_by[spread(trusted[seen] & ~witness & ~outshone, seen)] = HIDDEN_STEP
    dropped_by[spread(mute, seen)] = SATURATED_STEP
    expected = catalogue_flux(field.stars.magnitude)
    expected[seen] = clear.flux
    per_peak = survey.flux_per_peak / clear.scale
    table = star_table(
        radiance,
        calibration,
        field,
        dropped_by,
        seen,
        survey.peaks,
        per_peak,
        survey.dark_level,
        expected,
    )
    sure = np.isfinite(local) / (1 + (local_error / _HALF_SURE_ERROR) ** 2)
    pooled = replace(witnesses, transmission=local[witness])
    reach = max(night.bright_reach_deg, 2 * _COVERED_DEG)
    return replace(
        table,
        transmission_error=spread(np.hypot(noise, photometry.scatter * ratio), seen),
        local_transmission=spread(local, seen),
        outshone=spread(outshone, seen),
        added_maps=TransmissionMaps(pooled, reach, field.geometry, radiance.sky),
        confidence=_confidence(table, spread(sure, seen), len(witnesses.places)),
        sensitivity=clear.sensitivity,
        extinction_mag=clear.extinction_mag,
        notes=clear.notes,
    )


def _weigh(
    clear: Expectation, trusted: BoolArray, night: NightSettings
) -> tuple[FloatArray, FloatArray, BoolArray, BoolArray]:
    """Return transmission, its noise, the witnesses, and the stars that saturation silences."""
    survey = clear.survey
    expected = clear.flux * clear.scale
    ratio, noise = survey.flux / expected, survey.flux_error / expected
    visible = trusted & survey.has_headroom & (noise * night.least_signal < 1)
    mute = visible & survey.saturated & (ratio < _TELLING_BOUND)
    ratio = np.where(survey.saturated & ~mute, np.maximum(ratio, 1), ratio)
    noise = np.hypot(noise, survey.saturated * _SATURATED_ERROR)
    return ratio, noise, visible & ~mute, mute


def _pool_at(
    witnesses: Witnesses, places: FloatArray, wanted: BoolArray, night: NightSettings
) -> tuple[FloatArray, FloatArray, FloatArray]:
    local = np.full(len(places), np.nan)
    error, distance = np.full((2, len(places)), np.inf)
    if len(witnesses.places) >= 3:
        local[wanted], error[wanted], distance[wanted] = pool(
            witnesses, places[wanted], night.pooled_error
        )
    return local, error, distance


def _confidence(table: StarFluxes, sure: FloatArray, witness_count: int) -> float:
    """Return 0 to 1: how much of the sky has stars close enough and bright enough to judge by."""
    area = table.patches.areas_px(len(table))[:-2][table.used]
    if not (witness_count and area.sum()):
        return 0.0
    # The mean distance from a random place in the hemisphere to the nearest of so many stars.
    spacing_deg = 72 / np.sqrt(witness_count)
    return float(
        np.average(sure[table.used], weights=area) / (1 + (spacing_deg / _HALF_SURE_DEG) ** 2)
    )

"""The night retrieval: measure the stars once, then judge them under any limits."""

from collections.abc import Hashable, Sequence
from dataclasses import fields

import numpy as np

from retrieval.core.errors import InputError
from retrieval.core.frame import Band
from retrieval.features.night.field import locate_stars
from retrieval.features.night.patches import nearest_star_patches
from retrieval.features.night.records import StarFluxes, spread
from retrieval.features.night.rules import judge_stars
from retrieval.features.night.selection import select_stars
from retrieval.features.night.trial_fit import fit_trials
from retrieval.features.profile import Profile
from retrieval.features.records import Method, SkyFeatures
from retrieval.radiance.camera import Calibration
from retrieval.radiance.photometry import catalogue_flux, star_flux
from retrieval.radiance.records import RadianceSet
from retrieval.sky.directions import air_mass

_JUDGING_ONLY = {
    "opaque_limit",
    "translucent_limit",
    "acceptability_limit",
    "bright_factor",
    "peak_fraction",
    "lost_horizon_deg",
    "low_horizon_deg",
    "low_factor",
}


def applies(radiance: RadianceSet, profile: Profile) -> bool:
    """Whether the sun is low enough and the set has an image of the stars (§5.1.4.4)."""
    bodies = radiance.sun_and_moon
    if bodies is None or radiance.quality == "F":
        return False
    has_stars = Band.CLEAR in radiance.bands or not radiance.absolute
    return has_stars and bodies.sun.zenith_deg > profile.night.min_sun_zenith_deg


def measure_key(profile: Profile) -> Hashable:
    """Profiles with equal keys share their measurements."""
    night = profile.night
    return tuple(
        getattr(night, item.name) for item in fields(night) if item.name not in _JUDGING_ONLY
    )


def measure(
    radiance: RadianceSet,
    calibration: Calibration | None,
    profile: Profile,
    history: Sequence[object] = (),
) -> StarFluxes:
    """Find and measure the catalogue's stars. Each frame stands alone: `history` is not used."""
    if calibration is None:
        raise InputError(
            f"{radiance.name} is a night frame, and its stars cannot be found without a "
            "calibration: make one with `wsi calibrate`, then pass --calibration"
        )
    night = profile.night
    field = locate_stars(radiance, calibration, night)
    dropped_by = select_stars(field, night)
    seen = field.in_frame & (dropped_by != 1)
    col, row = field.col[seen], field.row[seen]
    peaks = fit_trials(
        radiance.luminance, col, row, field.box_px, calibration.star_width_px, night.edge_outliers
    )
    per_peak = star_flux(1, peaks.width_px, field.geometry.pixel_sr(col, row))
    expected = catalogue_flux(field.stars.magnitude)
    if not radiance.absolute and (photometry := calibration.photometry):
        per_peak /= photometry.flux_scale
        expected *= 10 ** (-0.4 * photometry.extinction_mag * air_mass(field.zenith_deg))
    assert radiance.time_utc is not None
    return StarFluxes(
        radiance.name,
        radiance.time_utc,
        field.stars,
        field.azimuth_deg,
        field.zenith_deg,
        field.col,
        field.row,
        dropped_by,
        peaks.spread(seen),
        expected,
        spread(peaks.amplitude * per_peak, seen),
        spread(peaks.background * per_peak, seen),
        field.box_px,
        radiance.luminance,
        nearest_star_patches(
            field.col, field.row, dropped_by == 0, radiance.sky, field.geometry.region_cells
        ),
        base_quality=radiance.quality,
        calibration_name=calibration.name,
        simulated=radiance.simulated,
    )


def judge(measurement: StarFluxes, profile: Profile) -> SkyFeatures:
    """Class the stars and fill the sky from them. It is quick enough for each step of a drag."""
    star_class = judge_stars(measurement, profile.night).sky_class
    return SkyFeatures(
        name=measurement.name,
        time_utc=measurement.time_utc,
        method=Method.DENSITY,
        class_image=measurement.patches.class_image(star_class),
        class_counts=measurement.patches.class_counts(star_class),
        base_quality=measurement.base_quality,
        confidence=measurement.confidence,
        stars_used=int(np.count_nonzero(measurement.used)),
        profile_name=profile.name,
        calibration_name=measurement.calibration_name,
        added_maps=measurement.added_maps,
        notes=measurement.notes,
        simulated=measurement.simulated,
    )

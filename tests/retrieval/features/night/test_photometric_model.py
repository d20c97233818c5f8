"""A frame's gain and extinction, the warnings that go with them, and what is learnt of a camera."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from calibration.export.changes import list_changes
from calibration.photometry.flux_scale import fit_photometry
from retrieval.core.classes import Cover
from retrieval.features.night import api
from retrieval.features.night.frame_fit import GAIN_STEP, fit_frame
from retrieval.features.night.rules import judge_stars, pixel_reason
from retrieval.features.night.sectors import measure_sectors
from retrieval.formats.calibration.file import read_calibration, write_calibration
from retrieval.radiance.ordinary import radiance_of_frame
from retrieval.sky.catalogue import default_catalogue
from retrieval.sky.directions import air_mass, separation_deg
from tests.support.night import DARK, LATER, MODERN, calibrated, camera, measure, with_counts

PEDESTAL = 500


def judged(frame, calibration=None):
    return api.judge(measure(frame, calibration or calibrated()), MODERN)


def dimmed(frame, factor):
    return with_counts(frame, lambda counts: PEDESTAL + (counts - PEDESTAL) * np.float32(factor))


def hazy(frame, extinction_mag):
    air = air_mass(np.nan_to_num(calibrated().geometry.zenith_deg, nan=90))
    return dimmed(frame, 10 ** (-0.4 * extinction_mag * air))


def photometry(frames, previous=None):
    return fit_photometry([radiance_of_frame(frame) for frame in frames], calibrated(), previous)


def codes(features):
    return {warning.code for warning in features.warnings}


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(-2, 2), st.floats(0, 0.5), st.floats(0, 0.3))
def test_gain_and_extinction_come_back_from_a_sky_with_some_cloud(log_gain, extinction, cloud):
    random = np.random.default_rng(0)
    azimuth, zenith = random.uniform(0, 360, 900), 77 * np.sqrt(random.random(900))
    ratio = np.exp(log_gain) * 10 ** (-0.4 * extinction / np.cos(np.radians(zenith)))
    ratio *= np.where(azimuth < 360 * cloud, 0.3, 1) * random.normal(1, 0.1, 900)
    sectors = measure_sectors(azimuth, zenith, ratio, np.full(900, 0.02 * np.exp(log_gain)), 0.1)
    gains = np.arange(-200, 160) * GAIN_STEP
    fit = fit_frame(sectors, gains, np.full(gains.size, 1 / gains.size), 0.04)
    assert fit.extinction_mag == pytest.approx(extinction, abs=0.05)
    assert fit.log_gain == pytest.approx(log_gain, abs=0.1)


@pytest.mark.parametrize("exposure_given", [True, False])
def test_even_haze_is_reported_and_is_not_cloud(exposure_given):
    frame = camera().frame(LATER)
    frame = frame if exposure_given else replace(frame, exposure_s=None)
    usual = judged(frame)
    for extra in (0.1, 0.3, 0.5):
        found = judged(hazy(frame, extra))
        assert found.extinction_mag - usual.extinction_mag == pytest.approx(extra, abs=0.05)
        assert found.fractions.cloud < 0.05
    assert (codes(usual), codes(found), found.trusted) == (set(), {"haze"}, True)


def test_an_even_layer_thicker_than_any_haze_is_cloud():
    assert judged(hazy(camera().frame(LATER), 0.85)).fractions.cloud > 0.9
    assert "haze-or-cloud" in codes(judged(hazy(camera().frame(LATER), 0.72)))


@pytest.mark.parametrize("exposure_given", [True, False])
def test_overcast_is_trusted_and_has_no_extinction(exposure_given):
    frame = camera("overcast").frame(LATER)
    found = judged(frame if exposure_given else replace(frame, exposure_s=None))
    assert (found.fractions.cloud > 0.95, found.warnings, found.extinction_mag) == (True, (), None)


def test_leaving_out_a_few_stars_changes_little():
    frame, stars = replace(camera("mixed").frame(LATER), exposure_s=None), default_catalogue()
    usual = judged(frame).fractions.cloud
    for seed in range(4):
        kind = np.where(
            np.random.default_rng(seed).random(len(stars)) < 0.03, "variable", stars.kind
        )
        fewer = replace(calibrated(), stars=replace(stars, kind=kind))
        assert judged(frame, fewer).fractions.cloud == pytest.approx(usual, abs=0.025)


def test_a_clipped_black_level_is_named_unless_the_camera_always_had_it():
    def clipped(time):
        frame = camera().frame(time)
        black = np.percentile(frame.bands["clear"][calibrated().horizon_mask], 40)
        return with_counts(frame, lambda counts: np.maximum(counts - black, 0))

    found = judged(clipped(LATER))
    assert "black-clipped" in codes(found)
    assert found.trusted == (found.fractions.cloud < 1 / 8)
    alike = replace(calibrated(), photometry=photometry([clipped(DARK)]))
    assert "black-clipped" not in codes(judged(clipped(LATER), alike))


@pytest.mark.parametrize(("radius_deg", "named"), [(20, False), (60, True)])
def test_saturated_sky_is_not_judged_and_says_why(radius_deg, named):
    burnt = calibrated().geometry.zenith_deg < radius_deg
    frame = with_counts(camera().frame(LATER), lambda counts: np.where(burnt, 65535, counts))
    fluxes = measure(frame, calibrated())
    found = api.judge(fluxes, MODERN)
    assert np.mean(found.cover_image[burnt] == Cover.NOT_JUDGED) > 0.95
    assert found.fractions.cloud < 0.05
    assert ("overexposed" in codes(found)) == named
    assert "saturated" in pixel_reason(fluxes, MODERN.night, 200, 200)
    star = np.flatnonzero(fluxes.used & fluxes.saturated)[0]
    assert "saturated" in judge_stars(fluxes, MODERN.night).reason(star)


def test_too_few_stars_and_too_little_sky_are_named():
    noise = np.random.default_rng(0).normal(0, 4000, (400, 400)).astype(np.float32)
    assert "few-stars" in codes(judged(with_counts(camera().frame(LATER), lambda c: c + noise)))
    narrow = replace(calibrated(), horizon_mask=calibrated().geometry.zenith_deg < 35)
    assert codes(judged(camera().frame(LATER), narrow)) == {"little-sky"}


def test_a_calibration_made_through_a_fogged_dome_is_said_to_fit_badly():
    fogged = dimmed(camera().frame(DARK), np.geomspace(0.25, 1, 400))
    found = judged(camera().frame(LATER), replace(calibrated(), photometry=photometry([fogged])))
    assert "poor-star-fit" in codes(found)


def test_the_pooled_value_is_the_weighted_mean_of_the_deciding_stars_own():
    fluxes = measure(camera("mixed").frame(LATER), calibrated())
    misses = []
    for star in np.flatnonzero(fluxes.used & ~fluxes.outshone)[::10]:
        stars, shares = fluxes.deciding_stars(star)
        assert shares.sum() == pytest.approx(1, abs=1e-4)
        misses.append(fluxes.transmission[stars] @ shares - fluxes.local_transmission[star])
    assert np.median(np.abs(misses)) < 0.02
    assert fluxes.deciding_stars(np.flatnonzero(~fluxes.used)[0])[0].size == 0


def test_cloud_in_the_calibration_frames_is_not_learnt():
    geometry = calibrated().geometry
    bank = separation_deg(geometry.azimuth_deg, geometry.zenith_deg, 90.0, 45.0) < 35
    times = [DARK + timedelta(minutes=15 * step) for step in range(3)]
    frames = [dimmed(camera().frame(time), np.where(bank, 0.55, 1)) for time in times[:2]]
    learnt = replace(calibrated(), photometry=photometry([*frames, camera().frame(times[2])]))
    transmission = judged(camera().frame(LATER), learnt).added_maps["transmission"]
    assert np.nanmedian(transmission[bank]) == pytest.approx(1, abs=0.08)


def test_a_further_night_builds_on_the_stored_calibration(tmp_path):
    write_calibration(tmp_path / "first.nc", calibrated())
    first = read_calibration(tmp_path / "first.nc")
    later = [camera().frame(DARK + timedelta(days=100))]
    old, alone, both = first.photometry, photometry(later), photometry(later, first.photometry)
    assert both.frame_count == 2
    assert set(both.baseline_names) >= set(old.baseline_names) | set(alone.baseline_names[:100])
    _, was, now = np.intersect1d(old.baseline_names, both.baseline_names, return_indices=True)
    assert np.percentile(both.baseline_error_mag[now] / old.baseline_error_mag[was], 10) < 1
    assert np.median(both.term_covariance[::43] / old.term_covariance[::43]) < 1
    changed = {change.item for change in list_changes(first, replace(first, photometry=both))}
    assert {"Frames behind the star fluxes", "Stars with their own flux"} <= changed


def test_a_wall_that_the_mask_missed_is_not_cloud_but_overcast_still_is():
    geometry = calibrated().geometry
    wall = (geometry.zenith_deg > 58) & (np.abs(geometry.azimuth_deg - 90) < 30)

    def walled(frame):
        return with_counts(frame, lambda c: np.where(wall, ndimage.median_filter(c, 7), c))

    learnt = replace(calibrated(), photometry=photometry([walled(camera().frame(DARK))]))
    later = walled(camera().frame(LATER))
    assert judged(later, learnt).fractions.cloud < judged(later).fractions.cloud / 3
    assert judged(camera("overcast").frame(LATER), learnt).fractions.cloud > 0.95


def test_stars_that_go_out_of_focus_on_one_side_are_not_cloud():
    def blurred(counts):
        share = np.linspace(0, 1, 400, dtype=np.float32)
        return share * ndimage.gaussian_filter(counts, 0.9) + (1 - share) * counts

    assert judged(with_counts(camera().frame(LATER), blurred)).fractions.cloud < 0.03


def test_sky_clipped_below_the_files_range_is_saturated_too():
    burnt = calibrated().geometry.zenith_deg < 25
    frame = with_counts(
        camera().frame(LATER), lambda c: np.where(burnt, 30000, np.minimum(c, 30000))
    )
    assert np.mean(judged(frame).cover_image[burnt] == Cover.NOT_JUDGED) > 0.95


@pytest.mark.filterwarnings("error")
def test_a_view_of_the_horizon_alone_keeps_the_headers_gain():
    low = replace(calibrated(), horizon_mask=calibrated().geometry.zenith_deg > 78)
    assert measure(camera().frame(LATER), low).sensitivity == pytest.approx(1, abs=0.05)


def test_blurred_stars_are_named_and_only_cloud_is_then_distrusted():
    frame = camera().frame(LATER)
    blurred = with_counts(frame, lambda counts: ndimage.gaussian_filter(counts, 1.2))
    clear = judged(blurred)
    assert (codes(clear), clear.trusted) == ({"stars-blurred"}, True)
    half_hidden = dimmed(blurred, np.where(calibrated().geometry.azimuth_deg < 180, 0.1, 1))
    assert not judged(half_hidden).trusted
    assert judged(dimmed(frame, np.where(calibrated().geometry.azimuth_deg < 180, 0.1, 1))).trusted

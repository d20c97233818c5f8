"""What goes wrong with cameras in the field, on simulated frames."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from scipy import ndimage

from retrieval.features.night import api
from retrieval.radiance.ordinary import radiance_of_frame
from tests.support.night import (
    DARK,
    GUIDE,
    LATER,
    MODERN,
    MOONLIT,
    calibrate,
    calibrated,
    camera,
    cloud_fraction,
    measure,
    with_counts,
)

both = pytest.mark.parametrize(
    ("profile", "clear"), [(GUIDE, 0.15), (MODERN, 0.05)], ids=["guide-2003", "modern"]
)


@both
def test_hot_pixels_under_overcast_are_not_stars(profile, clear):
    frame = camera("overcast", hot_pixels=1200).frame(LATER)
    assert cloud_fraction(frame, calibrated(), profile) > 1 - clear
    assert cloud_fraction(replace(frame, exposure_s=None), calibrated(), profile) > 1 - clear


@both
def test_a_caption_over_a_moonlit_sky_is_not_cloud(profile, clear):
    frame = camera(caption=True).frame(MOONLIT)
    assert cloud_fraction(frame, calibrated(caption=True), profile) < clear


@both
@pytest.mark.parametrize("weather", ["clear", "mixed", "overcast"])
@pytest.mark.parametrize("header", ["true", "absent", "stale"])
def test_a_tenfold_change_of_exposure_leaves_the_fraction_steady(profile, clear, weather, header):
    usual = camera(weather).frame(LATER)
    changes = {
        "true": {},
        "absent": {"exposure_s": None, "gain": None},
        "stale": {"exposure_s": usual.exposure_s, "gain": usual.gain},
    }[header]
    steady = cloud_fraction(usual, calibrated(), profile)
    for factor in (0.32, 3.2):
        frame = replace(camera(weather).frame(LATER, factor), **changes)
        assert cloud_fraction(frame, calibrated(), profile) == pytest.approx(steady, abs=0.07)


def test_stars_dimmed_under_an_unchanged_sky_are_cloud_and_not_a_change_of_gain():
    frame = with_counts(
        camera().frame(LATER), lambda counts: 0.4 * counts + 0.6 * ndimage.median_filter(counts, 7)
    )
    assert cloud_fraction(frame, calibrated()) > 0.9


@both
def test_a_clear_sky_is_clear_at_any_limiting_magnitude(profile, clear):
    noise = np.random.default_rng(0).normal(0, 520, (400, 400)).astype(np.float32)
    deep = camera().frame(LATER)
    shallow = with_counts(deep, lambda counts: counts + noise)
    faintest = []
    for frame in (deep, shallow):
        fluxes = measure(frame, calibrated(), MODERN)
        faintest.append(np.percentile(fluxes.stars.magnitude[fluxes.used & ~fluxes.outshone], 90))
        assert cloud_fraction(frame, calibrated(), profile) < clear
    assert faintest[1] < 3.7 < 5 < faintest[0]


@both
@pytest.mark.parametrize("calibrated_to", [3.5, 6.5])
def test_faint_stars_that_the_camera_erases_are_not_cloud(profile, clear, calibrated_to):
    calibration = calibrated(faintest_magnitude=calibrated_to)
    shallow, overcast = (
        camera(sky, faintest_magnitude=3.5).frame(LATER) for sky in ("clear", "overcast")
    )
    assert calibration.horizon_mask[calibrated().horizon_mask].mean() > 0.9
    assert cloud_fraction(shallow, calibration, profile) < clear
    assert cloud_fraction(camera().frame(LATER), calibration, profile) < clear
    assert cloud_fraction(overcast, calibration, profile) > 1 - clear


@both
def test_moonrise_in_a_clear_night_stays_clear(profile, clear):
    times = [DARK + timedelta(hours=hours) for hours in (1.4, 2, 3, 5)]
    assert (
        max(cloud_fraction(camera().frame(time), calibrated(), profile) for time in times) < clear
    )


@both
def test_a_cropped_lens_with_no_horizon_is_judged_over_what_it_sees(profile, clear):
    options = {"radius_share": 0.85, "mirrored": True, "tilt_deg": (3.0, -2.0)}
    calibration = calibrated(**options)
    assert calibration.horizon_mask.mean() > 0.9
    assert cloud_fraction(camera(**options).frame(LATER), calibration, profile) < clear
    assert (
        cloud_fraction(camera("overcast", **options).frame(LATER), calibration, profile) > 1 - clear
    )


def test_the_same_sky_at_three_times_the_rows_gives_the_same_fraction():
    def enlarged(frame):
        return with_counts(
            frame, lambda counts: ndimage.zoom(counts, 3, grid_mode=True, mode="nearest")
        )

    large = calibrate(
        [enlarged(camera().frame(DARK))], camera(shape=(1200, 1200), star_width_px=2.4).calibration
    )
    # A few hundred stars sample one broken sky to about 0.04, so three skies are averaged.
    frames = [camera("mixed").frame(LATER + timedelta(minutes=20 * step)) for step in range(3)]
    for profile in (GUIDE, MODERN):
        small = np.mean([cloud_fraction(frame, calibrated(), profile) for frame in frames])
        big = np.mean([cloud_fraction(enlarged(frame), large, profile) for frame in frames])
        assert small > 0.15
        assert big == pytest.approx(small, abs=0.05)


def test_a_camera_that_slipped_still_sees_a_clear_sky_and_says_it_moved():
    frame = with_counts(camera().frame(LATER), lambda counts: np.roll(counts, (1, -2), (0, 1)))
    fluxes = measure(frame, calibrated())
    assert api.judge(fluxes, MODERN).fractions.cloud < 0.05
    assert np.median(fluxes.peaks.offset_col_px[fluxes.used]) == pytest.approx(-2, abs=0.15)
    assert "camera has moved" in fluxes.notes[-1]


def test_saturated_stars_are_not_read_as_dimmed():
    clipped = [
        replace(
            with_counts(camera().frame(time), lambda counts: np.minimum(counts, 6000)),
            saturation_counts=6000,
        )
        for time in (DARK, LATER)
    ]
    calibration = calibrate(clipped[:1], camera().calibration)
    assert cloud_fraction(clipped[1], calibration, GUIDE) < 0.15
    assert cloud_fraction(clipped[1], calibration, MODERN) < 0.02


def test_a_jpeg_dimmed_tenfold_after_clipping_is_still_judged():
    bright = camera(encoding="srgb")
    calibration = calibrate([bright.frame(DARK, 6)], bright.calibration)
    radiance = radiance_of_frame(bright.frame(LATER, 6), calibration)
    dimmed = replace(radiance, bands={"clear": radiance.luminance / 10}, exposure_s=None)
    assert api.judge(api.measure(dimmed, calibration, MODERN), MODERN).fractions.cloud < 0.05

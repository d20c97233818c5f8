"""The flux fit and the nine rules, on stars drawn with the guide's own Gaussian."""

import numpy as np
import pytest

from retrieval.core.classes import SkyClass
from retrieval.core.errors import InputError
from retrieval.core.settings import with_setting
from retrieval.features.night import api
from retrieval.features.night.rules import judge_stars, pixel_reason
from retrieval.features.night.trial_fit import fit_trials
from retrieval.radiance.photometry import catalogue_flux, star_flux
from tests.support.night import GUIDE, Star, clear_peak, drawn_sky


def at_elevation(elevation_deg, transmission=1.0):
    return Star(128, 128 + round((90 - elevation_deg) * 120 / 90), transmission=transmission)


def verdict(star, background=0.0, mark=None):
    """`mark` adds one pixel: its offset in columns, and its height in clear peaks."""
    radiance, calibration = drawn_sky([star], background * clear_peak(star))
    if mark:
        radiance.luminance[star.row, star.col + mark[0]] += mark[1] * clear_peak(star)
    verdicts = judge_stars(api.measure(radiance, calibration, GUIDE), GUIDE.night)
    return int(verdicts.rule[0]), SkyClass(verdicts.sky_class[0])


def test_five_magnitudes_are_a_hundredfold():
    assert catalogue_flux([0, 5]) * 1e8 == pytest.approx([3.63, 0.0363])


def test_flux_is_the_integral_of_the_gaussian():
    row, col = np.mgrid[-9:10, -9:10]
    summed = (7 * np.exp(-(row**2 + col**2) / (2 * 1.3**2))).sum()
    assert star_flux(7, 1.3, 3e-5) == pytest.approx(summed * 3e-5)


@pytest.mark.parametrize(("col", "row"), [(100, 100), (100.5, 100.5), (100.3, 99.8)])
def test_flux_does_not_depend_on_where_in_a_pixel_the_star_falls(col, row):
    fluxes = api.measure(*drawn_sky([Star(col, row, 2.5)], background=1e-5), GUIDE)
    assert fluxes.observed_flux[0] * 1e9 == pytest.approx(3.63, rel=0.02)


def test_the_fit_reports_how_far_the_peak_lies_from_the_prediction():
    radiance, _ = drawn_sky([Star(102.3, 98.8)])
    peaks = fit_trials(radiance.luminance, np.array([100.0]), np.array([100.0]), 9, 0.8)
    assert (peaks.offset_col_px[0], peaks.offset_row_px[0]) == pytest.approx((2.3, -1.2))


def test_background_is_the_edges_mean_without_its_four_highest_and_four_lowest():
    image = np.full((9, 9), 10, np.float32)
    image[0, :5], image[8, :4] = (900, 800, 700, 600, 34), -50
    peaks = fit_trials(image, np.array([4.0]), np.array([4.0]), 9, 0.8)
    assert peaks.background[0] == pytest.approx((23 * 10 + 34) / 24)
    assert peaks.edge_range[0] == 950


def test_rule_1_background_over_three_times_the_star_is_bright():
    assert verdict(at_elevation(60), background=3.05) == (1, SkyClass.BRIGHT)
    assert verdict(at_elevation(60), background=2.95) == (9, SkyClass.CLEAR)


def test_rule_2_peak_on_the_edge_within_5_degrees_of_the_horizon_is_indeterminate():
    assert verdict(at_elevation(4.5), mark=(4, 1.1)) == (2, SkyClass.INDETERMINATE)


def test_rule_3_peak_on_the_edge_higher_up_is_opaque():
    assert verdict(at_elevation(5.25), mark=(4, 1.1)) == (3, SkyClass.OPAQUE)


def test_rule_4_peak_within_two_thirds_of_the_edges_range_is_opaque():
    assert verdict(at_elevation(60), mark=(4, -1.55)) == (4, SkyClass.OPAQUE)
    assert verdict(at_elevation(60), mark=(4, -1.45)) == (9, SkyClass.CLEAR)


@pytest.mark.parametrize(
    ("elevation_deg", "transmission", "rule", "sky_class"),
    [
        (60, 0.095, 5, SkyClass.OPAQUE),
        (12, 0.095, 5, SkyClass.OPAQUE),
        (12, 0.105, 6, SkyClass.TRANSLUCENT),
        (14.25, 0.55, 6, SkyClass.TRANSLUCENT),
        (14.25, 0.57, 9, SkyClass.CLEAR),
        (15.75, 0.57, 7, SkyClass.TRANSLUCENT),
        (60, 0.105, 7, SkyClass.TRANSLUCENT),
        (60, 0.69, 7, SkyClass.TRANSLUCENT),
        (60, 0.71, 9, SkyClass.CLEAR),
        (60, 1.97, 9, SkyClass.CLEAR),
        (60, 2.03, 8, SkyClass.INDETERMINATE),
    ],
)
def test_rules_5_to_9_follow_table_16(elevation_deg, transmission, rule, sky_class):
    assert verdict(at_elevation(elevation_deg, transmission)) == (rule, sky_class)


def test_the_sky_takes_the_class_of_the_nearest_star():
    fluxes = api.measure(*drawn_sky([Star(100, 128), Star(157, 128, transmission=0.05)]), GUIDE)
    features = api.judge(fluxes, GUIDE)
    assert features.class_image[60, [0, 128, 129]].tolist() == [9, 0, 7]
    assert features.fractions.cloud == pytest.approx(0.5, abs=0.01)
    assert features.stars_used == 2
    assert pixel_reason(fluxes, GUIDE.night, 200, 128) == (
        "Rule 5: flux below the opaque limit (Star 1, the nearest star)"
    )
    assert pixel_reason(fluxes, GUIDE.night, 0, 0) == "Behind the mask"


def test_a_sky_with_no_usable_star_is_indeterminate():
    features = api.judge(api.measure(*drawn_sky([Star(100, 100, 6)]), GUIDE), GUIDE)
    assert features.class_image[128, 128] == SkyClass.INDETERMINATE
    assert np.isnan(features.fractions.cloud)
    assert features.quality == "F"


def test_limits_need_no_new_measurement_but_boxes_do():
    assert api.measure_key(with_setting(GUIDE, "night.opaque_limit", 0.3)) == api.measure_key(GUIDE)
    assert api.measure_key(with_setting(GUIDE, "night.search_box_px", 11)) != api.measure_key(GUIDE)


def test_crossed_limits_are_refused_by_name():
    with pytest.raises(InputError, match=r"opaque_limit \(0.8\)"):
        with_setting(GUIDE, "night.opaque_limit", 0.8)


def test_extinction_is_allowed_for_only_on_request():
    sky = drawn_sky([at_elevation(30, 10 ** (-0.4 * 0.25 * 2))])
    profiles = GUIDE, with_setting(GUIDE, "night.extinction_mag", 0.25)
    read = [api.measure(*sky, profile).transmission[0] for profile in profiles]
    assert read == pytest.approx([0.631, 1.0], abs=0.01)

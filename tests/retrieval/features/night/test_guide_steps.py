"""The six selection steps, with Table 16's values."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from retrieval.core.settings import with_setting
from retrieval.features.night import api
from retrieval.features.night.rules import judge_stars
from retrieval.radiance.records import MaskReason
from retrieval.sky.ephemeris import planets, sun_and_moon
from tests.support.night import DARK, GUIDE, LENS, MOONLIT, SITE, Star, drawn_sky


def steps(*stars, profile=GUIDE, **options):
    return api.measure(*drawn_sky(stars, **options), profile).dropped_by.tolist()


def test_step_1_drops_stars_beyond_the_cutoff_plus_one():
    assert steps(Star(100, 100, 5.01), Star(150, 150, 5.0)) == [1, 5]


def test_step_2_drops_stars_below_the_horizon():
    assert steps(Star(128, 249), Star(128, 9)) == [2, 0]


@pytest.mark.parametrize(
    ("apart", "magnitudes", "expected"),
    [
        ((4, 4), (2.0, 2.99), [3, 3]),
        ((4, 4), (2.3, 3.3), [0, 3]),
        ((4, 0), (3.5, 1.0), [3, 0]),
        ((5, 0), (2.0, 2.0), [0, 0]),
        ((0, 3), (3.9, 4.8), [3, 3]),
        ((0, 3), (3.9, 5.1), [0, 1]),
    ],
)
def test_step_3_keeps_only_a_star_that_dominates_its_nine_pixel_box(apart, magnitudes, expected):
    other = Star(100 + apart[0], 100 + apart[1], magnitudes[1])
    assert steps(Star(100, 100, magnitudes[0]), other) == expected


def test_step_4_drops_a_star_behind_the_occultor():
    radiance, calibration = drawn_sky([Star(100, 100), Star(150, 150)])
    radiance.mask_reason[95:105, 95:105] = MaskReason.OCCULTOR
    fluxes = api.measure(radiance, calibration, GUIDE)
    assert fluxes.dropped_by.tolist() == [4, 0]
    assert (
        judge_stars(fluxes, GUIDE.night).reason(0).startswith("Dropped at step 4: behind the mask")
    )


def test_step_5_drops_stars_fainter_than_magnitude_4():
    assert steps(Star(100, 100, 4.0), Star(150, 150, 4.01)) == [0, 5]


def test_step_6_drops_stars_in_an_81_pixel_box_around_the_moon():
    col, row = LENS.to_pixel(*astuple(sun_and_moon(MOONLIT, SITE).moon))
    corner, beside = Star(col - 40, row - 40), Star(col - 41, row)
    assert steps(corner, beside, time_utc=MOONLIT) == [6, 0]


def test_a_dropped_star_is_still_measured():
    fluxes = api.measure(*drawn_sky([Star(100, 100, 4.5, 0.5)], background=1e-6), GUIDE)
    assert not fluxes.used[0]
    assert fluxes.transmission[0] == pytest.approx(0.5, rel=0.01)
    assert fluxes.cutout(0).shape == (9, 9)
    assert fluxes.cutout(0)[4, 4] == pytest.approx(fluxes.peaks.amplitude[0], rel=0.01)


def test_variables_and_a_planets_neighbours_are_left_out_only_on_request():
    col, row = LENS.to_pixel(*astuple(planets(DARK, SITE)["Mars"]))
    stars = Star(100, 150, kind="variable"), Star(col + 2, row), Star(128, 128)
    assert steps(*stars) == [0, 0, 0]
    assert steps(*stars, profile=with_setting(GUIDE, "night.steady_stars_only", True)) == [7, 8, 0]


def test_a_set_of_grade_f_or_with_no_null_filter_image_has_no_density_retrieval():
    radiance, _ = drawn_sky([Star(100, 100)])
    assert api.applies(replace(radiance, quality="D"), GUIDE)
    assert not api.applies(replace(radiance, quality="F"), GUIDE)
    assert not api.applies(replace(radiance, bands={"blue": np.zeros((256, 256))}), GUIDE)
    assert not api.applies(replace(radiance, time_utc=DARK.replace(hour=0, minute=45)), GUIDE)

"""The expected classes are worked out from Tables 12-15 of the guide.

Table 13's edge between aerosol and cloud is y = 1.9x - 0.4; Table 15's is y = 2.1x - 0.52.
"""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrieval.core.classes import SkyClass
from retrieval.core.errors import InputError
from retrieval.core.frame import Band
from retrieval.core.settings import with_setting
from retrieval.features.day import api
from retrieval.features.day.classify import classify, classify_by_grid
from retrieval.features.day.decide import Decider
from retrieval.features.day.quadrilateral import contains, quadrilateral_fault
from retrieval.features.day.settings import TABLE_13, DaySettings
from retrieval.features.records import Method
from tests.support.day_skies import GUIDE, MODERN, MORNING, classes, level_camera, wsi_set


def class_at(*ratios, day=GUIDE.day):
    bands = zip((Band.BLUE, Band.RED, Band.NIR), ratios, strict=False)
    return SkyClass(classify({band: np.float32([ratio]) for band, ratio in bands}, day)[0]).name


@pytest.mark.parametrize(
    ("blue", "red", "expected"),
    [
        (1.0, 1.0, "CLEAR"),
        (1.29, 0.71, "CLEAR"),
        (0.9, 1.35, "CLEAR"),  # Above the edge, at 1.31, but Clear reaches 1.378 here.
        (1.31, 1.0, "AEROSOL"),
        (1.0, 0.69, "AEROSOL"),
        (1.0, 1.45, "AEROSOL"),
        (2.0, 3.39, "AEROSOL"),
        (2.0, 3.41, "MIXED"),  # The aerosol corners, as rounded, put its own edge at 3.415.
        (2.0, 3.42, "INTERMEDIATE"),
        (1.0, 1.55, "INTERMEDIATE"),
        (0.99, 1.55, "DARK"),
        (0.5, 0.57, "DARK"),
        (0.5, 0.54, "AEROSOL"),
        (2.99, 6.0, "INTERMEDIATE"),
        (3.0, 6.0, "BRIGHT"),
        (10.0, 18.7, "BRIGHT"),
        (10.0, 18.5, "AEROSOL"),
        (101.0, 5.0, "INDETERMINATE"),
        (2.0, 101.0, "INDETERMINATE"),
    ],
)
def test_two_color_regions(blue, red, expected):
    assert class_at(blue, red) == expected


@pytest.mark.parametrize(
    ("blue", "red", "nir", "expected"),
    [
        (1.0, 1.0, 1.0, "CLEAR"),
        (0.6, 1.0, 0.71, "CLEAR"),
        (1.0, 50.0, 1.0, "CLEAR"),  # The red plane is only a screen.
        (2.0, 2.0, 3.6, "AEROSOL"),
        (2.0, 2.0, 3.75, "INTERMEDIATE"),
        (0.5, 1.0, 0.6, "DARK"),
        (4.0, 5.0, 8.0, "BRIGHT"),
        (4.0, 5.0, 7.8, "AEROSOL"),
        (0.19, 1.0, 1.0, "INDETERMINATE"),
        (1.0, 0.24, 1.0, "INDETERMINATE"),
        # At x = 2 the cloud edge is 3.680 and the aerosol edge 3.694: rounding makes them overlap.
        (2.0, 2.0, 3.687, "MIXED"),
        # At x = 0.3 the aerosol edge is 0.1056 and the dark cloud's 0.103.
        (0.3, 1.0, 0.104, "MIXED"),
    ],
)
def test_three_color_regions(blue, red, nir, expected):
    assert class_at(blue, red, nir) == expected


def test_gap_between_printed_corners_is_indeterminate():
    gap = replace(TABLE_13, aerosol=((0, -1), (50, 50), (100, 50), (100, -1)))
    assert class_at(2.0, 2.5, day=DaySettings(two_color=gap)) == "INDETERMINATE"


def test_mixed_region_takes_cloud_and_passes_the_screen():
    box = ((1.5, 3.0), (1.5, 5.0), (2.5, 5.0), (2.5, 3.0))
    assert class_at(2, 2, 4.5, day=with_setting(GUIDE.day, "three_color_nir.mixed", box)) == "MIXED"


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("indeterminate", "INDETERMINATE"),
        ("mixed", "MIXED"),
        ("clearer", "AEROSOL"),
        ("cloudier", "INTERMEDIATE"),
    ],
)
def test_planes_that_disagree(rule, expected):
    day = DaySettings(three_color_red=TABLE_13, planes_disagree=rule)
    assert class_at(2.0, 2.0, 5.0, day=day) == expected
    assert class_at(2.0, 4.0, 5.0, day=day) == "INTERMEDIATE"


@given(st.floats(0, 1), st.floats(0.1, 9), st.floats(0.1, 9))
def test_point_on_a_shared_edge_lies_in_one_region(along, left, right):
    below, above = (
        ((0, -1), (0, left), (7, right), (7, -1)),
        ((7, right), (0, left), (0, 10), (7, 10)),
    )
    x, y = np.float32([6.99 * along]), np.float32([left + (right - left) * 6.99 * along / 7])
    assert contains(below, x, y)[0] != contains(above, x, y)[0]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=4, max_size=4))
def test_points_inside_add_up_to_the_area(corners):
    if quadrilateral_fault(corners):
        return
    x, y = np.meshgrid(*[np.arange(0.013, 9, 0.05)] * 2)
    a, b = np.array(corners, float).T
    area = abs(a @ np.roll(b, 1) - b @ np.roll(a, 1)) / 2
    # Corners that only touch another edge can fold the outline back on itself.
    assert contains(tuple(corners), x, y + 0.007).sum() * 0.05**2 >= area - 0.6


@pytest.mark.parametrize(
    ("corners", "cause"),
    [
        (((0, 0), (1, 1), (0, 1), (1, 0)), "crossed"),
        (((0, 0), (0, 1), (1, 0), (1, 1)), "crossed"),
        (((0, 0), (0, float("nan")), (1, 1), (1, 0)), "non-finite upper left"),
        (((0, 0), (0, 1), (float("inf"), 1), (1, 0)), "non-finite upper right"),
        (((0, 0), (0, 1), (1, 1)), "3 corners"),
    ],
)
def test_bad_quadrilateral_is_refused_by_name(corners, cause):
    with pytest.raises(InputError, match=f"dark_cloud .*{cause}"):
        with_setting(GUIDE, "day.two_color.dark_cloud", corners)


def test_table_12_applies_only_with_an_original_table():
    # Ratios 0.8, 1.3 and 1.9 become 0.99, 1.01 and 0.99 under Table 12.
    for original, expected in ((True, SkyClass.CLEAR), (False, SkyClass.DARK)):
        calibration = level_camera(original=original)
        found = classes(wsi_set(80, 52, 38), GUIDE, calibration)
        assert found.class_image[32, 32] == expected
        assert found.class_image[0, 0] == SkyClass.UNDEFINED


def test_half_cloudy_set_gives_a_half():
    left = np.arange(64) < 32
    radiance = wsi_set(np.where(left, 400, 100), np.where(left, 330, 40))
    found = classes(radiance, GUIDE, level_camera())
    assert found.method is Method.TWO_COLOR
    assert found.class_sums[0, SkyClass.BRIGHT] == 50
    assert (found.fractions.cloud, found.confidence) == (0.5, None)


def test_guide_stops_at_sunset_and_below_grade_d():
    dusk = wsi_set(1, 1, time_utc=MORNING.replace(hour=0, minute=45))
    assert 90 < dusk.sun_and_moon.sun.zenith_deg < 95
    assert (api.applies(dusk, GUIDE), api.applies(dusk, MODERN)) == (False, True)
    assert [api.applies(wsi_set(1, 1, quality=grade), GUIDE) for grade in "DF"] == [True, False]


@given(st.lists(st.tuples(st.floats(0, 3, width=32), st.floats(0, 3, width=32)), min_size=2))
def test_order_of_the_points_does_not_change_which_lie_inside(points):
    corners = ((0.5, 0.25), (2.0, 0.5), (2.5, 2.75), (0.5, 2.0))
    x, y = np.float32(sorted([*points, (0.5, 1), (2, 1), (2.5, 2)])).T
    assert np.array_equal(contains(corners, x, y), contains(corners, x[::-1], y[::-1])[::-1])


_RATIO = st.sampled_from([-10, 0, 0.5, 1, 1.5, 64, 1000]) | st.floats(-1, 5)


@given(st.lists(st.tuples(_RATIO, _RATIO), min_size=4, max_size=4), st.booleans())
def test_the_grid_gives_the_classes_of_the_regions_even_on_their_edges(corners, infrared):
    corners = () if quadrilateral_fault(corners) else tuple(corners)
    plane = "three_color_nir" if infrared else "two_color"
    day = with_setting(GUIDE.day, f"{plane}.mixed", corners)
    random = np.random.default_rng(0)
    ends = np.array([*corners, *TABLE_13.clear])
    along = random.random((300, 1, 1)).round(2)
    on_edges = (along * ends + (1 - along) * np.roll(ends, 1, axis=0)).reshape(-1, 2)
    x, y = np.vstack([on_edges, random.lognormal(0, 2, (3000, 2)) - 0.01]).astype(np.float32).T
    points = {Band.BLUE: x, Band.RED: y, **({Band.NIR: y} if infrared else {})}
    assert np.array_equal(classify_by_grid(points, day), classify(points, day))


def test_cloud_that_is_turned_back_from_a_raised_clear_region_keeps_its_kind():
    points = {Band.BLUE: np.array([1.1], np.float32), Band.RED: np.array([1.8], np.float32)}
    raised = with_setting(MODERN.day, "two_color.clear", ((0.5, 0), (0.5, 1), (2, 4), (2, 0)))
    decide = Decider(points, None, np.array([0.8], np.float32))
    assert decide(MODERN.day).classes == [SkyClass.MIXED]
    assert (decide(raised).by_regions, decide(raised).classes) == (SkyClass.CLEAR, SkyClass.MIXED)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrieval.core.classes import Cover, SkyClass
from retrieval.features.records import Method, SkyFeatures, count_classes
from retrieval.sky.geometry import CameraGeometry, EquidistantLens
from retrieval.sky.regions import REGION_HOLDS_CELL, region_cells


def features(percentages, method=Method.THREE_COLOR, **more):
    image = np.repeat(list(percentages), list(percentages.values())).astype(np.uint8)[None]
    return SkyFeatures("a", None, method, image, count_classes(image, np.zeros_like(image)), **more)


def test_cloud_fraction_is_renormalised_as_in_the_guides_example():
    found = features({SkyClass.BRIGHT: 45, SkyClass.CLEAR: 45, SkyClass.UNDEFINED: 10})
    assert found.class_sums[0, SkyClass.BRIGHT] == 45
    assert (found.fractions.cloud, found.judged_fraction) == (0.5, 0.9)


def test_bright_night_sky_counts_only_once_it_is_resolved():
    shares = {SkyClass.CLEAR: 60, SkyClass.BRIGHT: 20, SkyClass.TRANSLUCENT: 20}
    assert features(shares, Method.DENSITY).fractions.cloud == 0.25
    assert features(shares, Method.DENSITY, bright_cover=Cover.CLEAR).fractions.cloud == 0.2


def test_sky_with_nothing_judged_has_no_cloud_fraction():
    assert np.isnan(features({SkyClass.INDETERMINATE: 100}).fractions.cloud)


@pytest.mark.parametrize(
    ("base", "percent", "grade"), [("A", 4, "A"), ("A", 5, "B"), ("B", 11, "D"), ("C", 60, "F")]
)
def test_grade_drops_one_step_for_each_five_percent_indeterminate(base, percent, grade):
    shares = {SkyClass.INDETERMINATE: percent, SkyClass.CLEAR: 100 - percent}
    assert features(shares, base_quality=base).quality == grade


@pytest.mark.parametrize(
    ("azimuth", "zenith", "regions"),
    [
        (350, 5, [0, 1, 2]),
        (90, 30, [0, 3]),
        (180, 44, [0, 4]),
        (270, 11, [0, 5]),
        (44, 46, [0, 6]),
        (46, 79, [0, 7]),
        (224, 60, [0, 8]),
        (314, 60, [0, 9]),
        (10, 85, [0]),
        (10, 91, []),
    ],
)
def test_direction_lies_in_the_regions_of_table_11(azimuth, zenith, regions):
    (cell,) = region_cells(np.array([azimuth]), np.array([zenith]))
    assert np.flatnonzero(REGION_HOLDS_CELL[:, cell]).tolist() == regions


@given(st.floats(0, 360), st.booleans())
def test_pixels_of_any_fisheye_add_up_to_a_hemisphere(rotation, mirrored):
    geometry = CameraGeometry.of_lens(EquidistantLens(41.3, 39.6, 38, rotation, mirrored), (80, 84))
    rows, cols = np.nonzero(geometry.zenith_deg <= 90)
    assert geometry.pixel_sr(cols, rows).sum() == pytest.approx(2 * np.pi, rel=0.005)
    back = geometry.lens.to_pixel(geometry.azimuth_deg[rows, cols], geometry.zenith_deg[rows, cols])
    np.testing.assert_allclose(back, (cols, rows), atol=1e-3)

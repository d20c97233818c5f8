from dataclasses import replace
from math import atan2, cos, degrees, hypot, radians, sin

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrieval.sky.directions import separation_deg
from retrieval.sky.geometry import CameraGeometry, EquidistantLens
from retrieval.sky.lens import FisheyeLens, is_mirrored, zenith_pixel
from retrieval.sky.lens_table import TableLens

GUIDE = FisheyeLens(255.3, 250.1, (3.0, 4e-4, -2e-4), (0.33, 3e-5, 3e-7, 5e-4, -3e-4))
AZIMUTH, ZENITH = np.mgrid[0:360:40, 2:91:11].astype(float)


def small(size):
    return st.floats(-size, size)


LENSES = st.builds(
    lambda turn, **terms: replace(GUIDE.turned(turn), **terms),
    st.floats(0, 360),
    mirrored=st.booleans(),
    tilt_deg=st.tuples(small(6), small(6)),
    stretch=st.tuples(small(0.05), small(0.05)),
    decentring=st.tuples(*[small(3e-5)] * 4),
    higher_terms=st.tuples(small(5e-10), small(2e-12)),
)


def test_pixel_to_sky_is_the_guides_steps_five_and_six():
    across, along = 400 - 255.3, 120 - 250.1
    rho, phi_0 = hypot(across, along), atan2(across, along)
    phi = degrees(phi_0) + 3 + 4e-4 * rho * cos(2 * phi_0) - 2e-4 * rho * sin(2 * phi_0)
    ellipse = 5e-4 * cos(2 * radians(phi)) - 3e-4 * sin(2 * radians(phi))
    theta = 0.33 * rho + 3e-5 * rho**2 + 3e-7 * rho**3 + rho * ellipse
    assert GUIDE.to_sky(400, 120) == pytest.approx((phi, theta))


def test_sky_to_pixel_is_the_guides_steps_seven_to_nine():
    lens = replace(
        GUIDE,
        inverse_radius_terms=(3, -1e-3, -2e-5, -4e-3, 3e-3),
        inverse_angle_terms=(-3, -4e-4, 2e-4),
    )
    rho = (
        3 * 60
        - 1e-3 * 60**2
        - 2e-5 * 60**3
        + 60 * (-4e-3 * cos(radians(200)) + 3e-3 * sin(radians(200)))
    )
    phi = 100
    for _ in range(3):
        phi = 100 - 3 + rho * (-4e-4 * cos(radians(2 * phi)) + 2e-4 * sin(radians(2 * phi)))
    expected = 255.3 + rho * sin(radians(phi)), 250.1 + rho * cos(radians(phi))
    assert lens.to_pixel(100, 60) == pytest.approx(expected, abs=1e-5)


@given(LENSES)
def test_a_lens_inverts_itself(lens):
    back = lens.to_sky(*lens.to_pixel(AZIMUTH, ZENITH))
    assert separation_deg(*back, AZIMUTH, ZENITH).max() < 1e-4
    assert is_mirrored(lens) == lens.mirrored


@given(LENSES, st.floats(-360, 360))
def test_turning_a_lens_adds_to_every_azimuth(lens, angle):
    turned = lens.turned(angle).to_pixel(AZIMUTH + angle, ZENITH)
    assert np.allclose(turned, lens.to_pixel(AZIMUTH, ZENITH), atol=1e-6)


def test_the_axis_of_a_tilted_lens_looks_where_it_leans():
    lens = replace(GUIDE, tilt_deg=(3, 4))
    assert lens.to_sky(255.3, 250.1) == pytest.approx((degrees(atan2(3, 4)), 5))
    assert lens.to_sky(*zenith_pixel(lens))[1] == pytest.approx(0, abs=1e-6)


def test_a_polynomial_that_turns_back_puts_no_sky_in_the_corners():
    lens = replace(GUIDE, zenith_terms=(0.45, 0, -1e-6, 0, 0))
    zenith = lens.to_sky(255.3, 250.1 + np.arange(0, 900.0))[1]
    assert (np.diff(zenith) >= 0).all()
    assert zenith[-1] > 100


def test_tables_interpolate_across_north_and_at_the_zenith():
    lens = EquidistantLens(50.4, 49.7, 45, rotation_deg=10)
    maps = CameraGeometry.of_lens(lens, (100, 100))
    table = TableLens(maps.azimuth_deg, maps.zenith_deg, *lens.to_pixel(*np.mgrid[0:361, 0:91]))
    azimuth, zenith = np.array([359.7, 0.2, 123.4, 200]), np.array([30.5, 61.2, 0.3, 93])
    place = lens.to_pixel(azimuth, zenith)
    assert np.allclose(table.to_pixel(azimuth, zenith), place, atol=0.01)
    assert separation_deg(*table.to_sky(*place), azimuth, zenith).max() < 0.001
    assert np.isnan(table.to_sky(500, np.nan)).all()

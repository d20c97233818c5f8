import numpy as np
import pytest

from retrieval.sky.directions import Direction
from retrieval.sky.pristine import (
    PristineTable,
    default_pristine_table,
    lagrange_weights,
    pristine_radiance,
)


def at(sun_zenith, azimuth, zenith, sun_azimuth=0.0, table=None):
    sun = Direction(sun_azimuth, sun_zenith)
    return pristine_radiance(table or default_pristine_table(), sun, np.r_[azimuth], np.r_[zenith])[
        :, 0
    ]


def test_lagrange_weights_are_the_textbook_ones():
    assert lagrange_weights([0, 1, 2, 3], 1.25)[0] == pytest.approx([-3 / 32, 15 / 16, 5 / 32, 0])
    assert lagrange_weights([0, 1, 2, 3], 9)[0] == pytest.approx([0, 0, 0, 1])


def test_original_table_is_interpolated_exactly_where_it_is_quadratic():
    def sky(sun, azimuth, zenith):
        return (1 + sun**2 / 900) * (5 + azimuth / 20) * (2 + zenith**2 / 100)

    axes = np.array([-10.0, 20, 60, 90]), np.array([0.0, 30, 100, 180]), np.array([0.0, 50, 80, 90])
    table = PristineTable(*axes, np.stack([sky(*np.meshgrid(*axes, indexing="ij"))] * 3), True)
    assert at(33, 10.0, 71.0, 300, table) == pytest.approx(sky(33, 70, 71), rel=1e-4)
    assert at(33, 230.0, 71.0, 300, table) == pytest.approx(sky(33, 70, 71), rel=1e-4)


def test_shipped_table_has_the_guides_sizes():
    table = default_pristine_table()
    assert table.radiance.shape == (3, 21, 37, 19)
    assert table.solar_zenith_deg[-1] == 96
    assert table.radiance.min() > 0


def test_infrared_zenith_is_near_single_scattering():
    # Sun 60° down, 800 nm: molecules of depth 0.021 and aerosol of 0.031 × 0.95, with g = 0.68.
    molecules = 0.021 * 3 / 4 * (1 + 0.5**2)
    aerosol = 0.029 * (1 - 0.68**2) / (1 + 0.68**2 - 0.68) ** 1.5
    once = 1125 / (4 * np.pi) * (molecules + aerosol) * np.exp(-0.052 * 1.5)
    assert 1.0 < at(60, 0.0, 0.0)[2] / once < 1.3


def test_twilight_fades_steadily_and_glows_toward_the_sun():
    zenith = [at(sun, 0.0, 0.0)[0] for sun in np.arange(80, 96.1, 0.25)]
    assert np.all(np.diff(zenith) < 0)
    assert at(94, 0.0, 85.0)[1] > 5 * at(94, 180.0, 85.0)[1]


def test_pixels_with_no_direction_stay_finite():
    assert np.isfinite(at(40, np.nan, np.nan)).all()

from datetime import UTC, datetime

import numpy as np
import pytest

from retrieval.core.site import Site
from retrieval.sky import ephemeris
from retrieval.sky.directions import air_mass, separation_deg

TIME = datetime(2018, 9, 28, 4, 43, 18, tzinfo=UTC)
SITE = Site(-29.26, -70.73, 2400)


def test_sun_matches_the_worked_example_of_reda_and_andreas():
    """NREL/TP-560-34302, Table A5.1."""
    time = datetime(2003, 10, 17, 19, 30, 30, tzinfo=UTC)
    sun = ephemeris.sun_and_moon(time, Site(39.742476, -105.1786, 1830.14)).sun
    assert (sun.azimuth_deg, sun.zenith_deg) == pytest.approx((194.34024, 50.11162), abs=0.004)


def test_stars_moon_and_planets_match_astropy():
    from astropy import units
    from astropy.coordinates import AltAz, EarthLocation, SkyCoord, get_body
    from astropy.time import Time
    from astropy.utils import iers

    place = EarthLocation(SITE.lon_deg, SITE.lat_deg, SITE.alt_m)
    frame = AltAz(
        obstime=Time(TIME), location=place, pressure=756 * units.hPa, obswl=0.55 * units.um
    )
    ra, dec = np.array([10.0, 330, 60, 200]), np.array([-20.0, 10, -50, -85])
    moon, mars = ephemeris.sun_and_moon(TIME, SITE).moon, ephemeris.planets(TIME, SITE)["Mars"]
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        for body, ours in (
            (SkyCoord(ra, dec, unit="deg"), ephemeris.star_directions(ra, dec, TIME, SITE)),
            (get_body("moon", Time(TIME), place), (moon.azimuth_deg, moon.zenith_deg)),
            (get_body("mars", Time(TIME), place), (mars.azimuth_deg, mars.zenith_deg)),
        ):
            theirs = body.transform_to(frame)
            assert separation_deg(*ours, theirs.az.deg, 90 - theirs.alt.deg).max() < 0.004


def test_moon_is_92_percent_lit_on_the_night_of_the_guides_figure_5():
    time = datetime(2003, 1, 15, 18, tzinfo=UTC)
    lit = ephemeris.sun_and_moon(time, Site(36.605, -97.485)).moon_lit_fraction
    assert lit == pytest.approx(0.92, abs=0.01)


def test_long_series_of_sun_places_equals_single_ones():
    times = TIME.timestamp() + np.arange(40) * 98765.0
    singly = np.array([ephemeris.sun_track(time, SITE) for time in times]).T
    assert separation_deg(*ephemeris.sun_track(times, SITE), *singly).max() < 1e-4


def test_horizon_has_34_arcminutes_of_refraction_and_38_air_masses():
    assert ephemeris.refraction_deg(90 + 34 / 60, 0) * 60 == pytest.approx(34, abs=0.5)
    assert air_mass(np.array([0, 60, 90])) == pytest.approx([1, 1.994, 37.92], rel=1e-3)

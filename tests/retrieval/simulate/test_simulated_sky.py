from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from retrieval.core.classes import Cover
from retrieval.core.errors import InputError
from retrieval.core.frame import Band
from retrieval.radiance.spots import find_spots
from retrieval.simulate.camera import SimulatedCamera
from retrieval.simulate.scenario import DEFAULT_START, Scenario
from retrieval.simulate.sky import moon_brightness
from retrieval.simulate.texture import TEXELS, Sampler, fractal, slide, wander
from retrieval.simulate.weather import WEATHERS, Weather
from retrieval.simulate.wsi import SimulatedWsi
from retrieval.sky.catalogue import default_catalogue
from retrieval.sky.pristine import default_pristine_table, pristine_radiance

DARK, MOONLIT, MORNING = (DEFAULT_START + timedelta(hours=hours) for hours in (3, 9, 16))


def small(weather, **options):
    return SimulatedWsi(Scenario(weather=WEATHERS.get(weather, weather), size_px=128, **options))


def level(radiance, band, where=True):
    return np.median(radiance.bands[band][radiance.sky & where])


def test_an_image_does_not_depend_on_what_was_drawn_before():
    first = small("mixed").radiance(MORNING).bands[Band.RED]
    for hours in (1, 5, 9):
        small("mixed").radiance(MORNING + timedelta(hours=hours))
    assert np.array_equal(small("mixed").radiance(MORNING).bands[Band.RED], first)
    assert not np.array_equal(small("mixed", seed=1).radiance(MORNING).bands[Band.RED], first)


def test_counts_of_a_pristine_sky_calibrate_back_to_the_table():
    radiance = small("pristine").radiance(MORNING)
    geometry, sun = radiance.geometry, radiance.sun_and_moon.sun
    table = pristine_radiance(
        default_pristine_table(), sun, geometry.azimuth_deg, geometry.zenith_deg
    )
    for band, expected in zip((Band.BLUE, Band.RED, Band.NIR), table, strict=True):
        ratios = (radiance.bands[band] / expected)[radiance.sky]
        assert np.percentile(ratios, [5, 95]) == pytest.approx(1, abs=0.04)


def test_haze_whitens_the_sky_and_gathers_round_the_sun():
    clean, hazy = (small(name).radiance(MORNING) for name in ("pristine", "hazy"))
    angle = clean.geometry.angle_from_deg(clean.sun_and_moon.sun)

    def gain(band, where):
        return level(hazy, band, where) / level(clean, band, where)

    assert gain(Band.NIR, angle > 80) > 1.5 * gain(Band.BLUE, angle > 80)
    assert gain(Band.RED, angle < 20) > 1.5 * gain(Band.RED, angle > 80)


def test_an_overcast_is_grey_and_brightest_overhead():
    radiance = small("overcast").radiance(MORNING)
    zenith = radiance.geometry.zenith_deg
    # The sun's own spectrum has 0.83. The standard overcast sky has 2.2 from 10° to 80°.
    assert level(radiance, Band.RED) / level(radiance, Band.BLUE) == pytest.approx(0.83, abs=0.1)
    assert 1.4 < level(radiance, Band.RED, zenith < 30) / level(radiance, Band.RED, zenith > 75) < 3


def test_a_moonless_sky_has_about_21_and_a_half_magnitudes_a_square_arcsecond():
    radiance = small("clear").radiance(DARK)
    flux = level(radiance, Band.CLEAR, radiance.geometry.zenith_deg < 30) / 4.2545e10
    assert -2.5 * np.log10(flux / 3.63e-8) == pytest.approx(21.5, abs=0.4)


def test_a_half_moon_gives_about_a_tenth_of_a_full_one():
    assert moon_brightness(0.5) / moon_brightness(1.0) == pytest.approx(0.09, abs=0.02)
    dark, lit = (level(small("clear").radiance(time), Band.CLEAR) for time in (DARK, MOONLIT))
    assert 2 < lit / dark < 12


def test_vega_has_its_flux_and_place():
    wsi = SimulatedWsi(Scenario(weather=WEATHERS["pristine"]))
    time = DEFAULT_START + timedelta(hours=1.7)
    radiance, stars = wsi.radiance(time), default_catalogue()
    azimuth, zenith = stars.take(stars.name == "Vega").directions(time, radiance.site)
    (col,), (row,) = radiance.geometry.lens.to_pixel(azimuth, zenith)
    rows, cols = np.mgrid[round(row) - 3 : round(row) + 4, round(col) - 3 : round(col) + 4]
    box = radiance.bands[Band.CLEAR][rows, cols]
    light = box - np.median(box)
    # Magnitude 0.03, less 0.18 for an air mass of clean air and 0.08 for a white star.
    expected = 3.63e-8 * 10 ** (-0.4 * 0.29)
    assert light.sum() * radiance.geometry.pixel_sr(col, row) == pytest.approx(expected, rel=0.08)
    found = np.average(cols, weights=light), np.average(rows, weights=light)
    assert found == pytest.approx((col, row), abs=0.06)


def test_truth_follows_the_optical_depth_and_the_mask():
    truth = small("mixed").truth(MORNING)
    depth = truth.optical_depth[truth.sky]
    assert truth.fractions.cloud == pytest.approx((depth >= 0.3).mean())
    assert truth.fractions.opaque == pytest.approx((depth >= 3).mean())
    assert min(truth.fractions.thin, truth.fractions.opaque) > 0.05
    assert (truth.cover[~truth.sky] == Cover.NOT_JUDGED).all()


@pytest.mark.parametrize(("weather", "cloud"), [("clear", 0), ("hazy", 0), ("overcast", 1)])
def test_the_extremes_of_cover(weather, cloud):
    assert small(weather).truth(MORNING).fractions.cloud == pytest.approx(cloud, abs=0.003)


def test_cloud_drifts_smoothly():
    wsi = small("cumulus")
    now, soon, later = (
        wsi.truth(MORNING + timedelta(seconds=seconds)).optical_depth > 0.3
        for seconds in (0, 5, 3600)
    )
    assert 0 < (now != soon).mean() < 0.05
    assert (now != later).mean() > 0.2


def test_a_slid_texture_reads_as_the_same_one_further_back():
    texture = fractal(0, "test", 5, 2.5)
    col, row = np.array([[3.0, -40.0, TEXELS + 7.0], [0.0, 511.0, 100.0]], np.float32)
    moved = Sampler.at(col, row).read(slide(texture, 1e6 + 0.25, 0))
    assert moved == pytest.approx(
        Sampler.at(col - 1e6 % TEXELS - 0.25, row).read(texture), abs=1e-5
    )


def test_weather_wanders_with_unit_variance():
    values = [wander(3, "test", 3600.0 * hour, 10) for hour in range(2000)]
    assert (np.mean(values), np.std(values)) == pytest.approx((0, 1), abs=0.1)


def test_impossible_weather_is_refused():
    with pytest.raises(InputError, match=r"cloud cover of 1\.5"):
        Weather(low_cover=1.5)


@pytest.mark.parametrize(
    "options", [{}, {"mirrored": True, "rotation_deg": 70, "tilt_deg": (9, 4)}]
)
def test_a_cameras_sun_is_where_its_calibration_says(options):
    camera = SimulatedCamera(shape=(120, 160), weather=WEATHERS["clear"], **options)
    radiance = camera.radiance(MORNING)
    row, col = (round(np.mean(at)) for at in np.nonzero(radiance.saturated))
    assert radiance.geometry.angle_from_deg(radiance.sun_and_moon.sun)[row, col] < 2


def test_the_same_sky_at_two_sizes_has_the_same_cloud():
    camera = SimulatedCamera(shape=(120, 120), weather=WEATHERS["mixed"])
    coarse, fine = (
        np.mean(it.truth(MORNING).cover[it.calibration.geometry.zenith_deg < 72] > Cover.CLEAR)
        for it in (camera, replace(camera, shape=(960, 1000)))
    )
    assert fine == pytest.approx(coarse, abs=0.015)


@pytest.mark.parametrize(("encoding", "kind"), [("linear", np.uint16), ("jpeg", np.uint8)])
@pytest.mark.parametrize("color", [True, False])
def test_a_frame_says_how_it_is_encoded(encoding, kind, color):
    frame = SimulatedCamera((96, 128), encoding=encoding, color=color, caption=True).frame(DARK)
    assert [band.dtype for band in frame.bands.values()] == [kind] * (3 if color else 1)
    assert frame.display_encoded == (encoding == "jpeg")
    assert frame.simulated
    assert next(iter(frame.bands.values()))[:12, :40].max() > 0.9 * frame.saturation_counts


def test_the_limiting_magnitude_takes_the_faint_stars_away():
    deep = SimulatedCamera((300, 300), weather=WEATHERS["clear"], color=False)
    more, fewer = (it.radiance(DARK) for it in (deep, replace(deep, faintest_magnitude=3)))
    deep_count, shallow_count = (len(find_spots(it.luminance, 1, it.sky)) for it in (more, fewer))
    assert deep_count > 2 * shallow_count > 40

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from retrieval.core.frame import Band
from retrieval.dataset.listing import open_dataset
from retrieval.features.day import api as day
from retrieval.features.night import api as night
from retrieval.observing.brightness import sky_brightness
from retrieval.observing.motion import cloud_motion, cloud_pattern
from retrieval.observing.records import NotMeasurableError
from retrieval.observing.sun_cover import sun_covered
from retrieval.radiance.records import MaskReason
from retrieval.simulate.camera import SimulatedCamera
from retrieval.simulate.clouds import LOW_BASE_KM, low_wind
from retrieval.simulate.scenario import Scenario
from retrieval.simulate.weather import WEATHERS
from retrieval.simulate.wsi import SimulatedWsi
from tests.support.day_skies import MODERN, MORNING, camera

NEW_MOON = datetime(2024, 3, 10, 6, tzinfo=UTC)


def covered(radiance):
    ratios = day.measure(radiance, None, MODERN)
    return sun_covered(day.judge(ratios, MODERN), radiance, ratios)


@pytest.mark.parametrize(("weather", "expected"), [("clear", False), ("overcast", True)])
def test_sun_in_view_and_behind_an_occultor(weather, expected):
    wsi = SimulatedWsi(Scenario(weather=WEATHERS[weather], size_px=128))
    assert covered(camera(weather).radiance(MORNING)) is expected
    assert covered(wsi.radiance(MORNING)) is expected


def test_cloud_that_leaves_the_sun_dazzling_is_told_by_the_shape_of_the_glare():
    sky = SimulatedCamera((360, 480), seed=41, encoding="jpeg")
    times = [MORNING + timedelta(minutes=17 * step) for step in range(20)]
    dimmed = np.array([sky.truth(time).source_transmission < 0.75 for time in times])
    assert 3 < dimmed.sum() < 17
    assert np.mean([covered(sky.radiance(time)) for time in times] == dimmed) >= 0.9


def test_sun_behind_a_building_or_set_has_no_answer():
    radiance = camera("clear").radiance(MORNING)
    near = radiance.geometry.angle_from_deg(radiance.sun_and_moon.sun) < 10
    hidden = np.where(near, np.uint8(MaskReason.OBSTRUCTION), radiance.mask_reason)
    with pytest.raises(NotMeasurableError, match="obstruction"):
        covered(replace(radiance, mask_reason=hidden))
    with pytest.raises(NotMeasurableError, match="sun is down"):
        covered(camera("clear").radiance(datetime(2003, 9, 18, 0, 50, tzinfo=UTC)))


def test_motion_is_the_simulated_wind():
    sky = SimulatedCamera((240, 320), weather=WEATHERS["cumulus"], rotation_deg=70, mirrored=True)
    before, after = (
        cloud_pattern(sky.radiance(MORNING + timedelta(minutes=at)), sky.calibration.geometry)
        for at in (0, 1)
    )
    found, (toward_deg, speed_m_s) = cloud_motion(before, after, 1), low_wind(0)
    assert found.azimuth_deg == pytest.approx(toward_deg + 180, abs=5)
    assert found.deg_per_min == pytest.approx(np.degrees(0.06 * speed_m_s / LOW_BASE_KM), rel=0.1)


def brightness(radiance, calibration):
    return sky_brightness(radiance, calibration, night.measure(radiance, calibration, MODERN))


def test_radiance_of_a_magnitude_0_star_in_each_square_degree():
    wsi = SimulatedWsi(Scenario(weather=WEATHERS["clear"], size_px=128))
    radiance = wsi.radiance(NEW_MOON)
    fluxes = night.measure(radiance, wsi.calibration, MODERN)
    even = np.full(radiance.shape, 3.63e-8 / np.radians(1) ** 2, np.float32)
    found = sky_brightness(radiance, wsi.calibration, replace(fluxes, image=even))
    assert found.at_zenith() == pytest.approx(5 * np.log10(3600), abs=0.001)
    assert np.nanmedian(found.layer()) == pytest.approx(found.at_zenith(), abs=0.001)
    assert np.isnan(found.layer()[~radiance.sky]).all()


def test_real_dark_sky_and_the_reasons_for_no_figure(lowell):
    dark, cloudy = (
        open_dataset([lowell[0] / f"{number}.fits.bz2"], lowell[1]).entries[0].load()
        for number in ("005", "009")
    )
    radiance, calibration = dark.radiance, dark.calibration
    # Plain aperture photometry of the frame's reference stars gives this: `wsi bench observing`.
    assert brightness(radiance, calibration).at_zenith() == pytest.approx(20.93, abs=0.3)

    image = radiance.luminance
    raised = replace(radiance, bands={Band.CLEAR: image + 700})
    assert brightness(raised, calibration).at_zenith() == pytest.approx(20.93, abs=0.3)
    padded = np.where(radiance.geometry.zenith_deg < 92, image, 0)
    for changed, cause in (
        (replace(radiance, bands={Band.CLEAR: padded}), "black level"),
        (replace(radiance, display_encoded=True), "tone curve"),
        (cloudy.radiance, "stars"),
    ):
        with pytest.raises(NotMeasurableError, match=cause):
            brightness(changed, calibration)

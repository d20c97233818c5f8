from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import pytest

from retrieval.core.classes import Cover, SkyClass
from retrieval.core.frame import Band
from retrieval.core.settings import with_setting
from retrieval.features.day import api
from retrieval.simulate.scenario import DEFAULT_START, FULL_MOON_START, Scenario
from retrieval.simulate.weather import WEATHERS
from retrieval.simulate.wsi import SimulatedWsi
from tests.support.day_skies import GUIDE, MODERN, MORNING, camera, classes, level_camera, wsi_set

DUSK = DEFAULT_START + timedelta(minutes=48)
MOONLIT = FULL_MOON_START + timedelta(hours=5)


@cache
def wsi(weather, style="new"):
    return SimulatedWsi(Scenario(weather=WEATHERS[weather], size_px=128, seed=3, style=style))


def error(weather, time, profile=MODERN, style="new"):
    sky = wsi(weather, style)
    return classes(sky.radiance(time), profile).fractions.cloud - sky.truth(time).fractions.cloud


@pytest.mark.parametrize("weather", ["clear", "hazy", "cirrus", "cumulus", "overcast"])
def test_cloud_fraction_by_day(weather):
    assert abs(error(weather, MORNING)) < 0.03


@pytest.mark.parametrize("weather", ["clear", "cumulus", "overcast"])
def test_cloud_fraction_after_sunset(weather):
    assert 91 < wsi(weather).radiance(DUSK).sun_and_moon.sun.zenith_deg < 95
    assert abs(error(weather, DUSK)) < 0.08


@pytest.mark.parametrize("weather", ["clear", "cumulus", "overcast"])
def test_cloud_fraction_by_moonlight(weather):
    assert not api.applies(wsi(weather, "old").radiance(MOONLIT), GUIDE)
    assert abs(error(weather, MOONLIT, style="old")) < 0.06


def test_haze_that_the_guide_calls_cloud_is_fitted():
    assert error("hazy", MORNING, GUIDE) > 0.3
    hazy, clear = (api.measure(wsi(w).radiance(MORNING), None, MODERN) for w in ("hazy", "clear"))
    assert hazy.fitted["haze"] > 1.3 * clear.fitted["haze"]
    assert np.median(hazy.ratios[Band.NIR][hazy.sky]) == pytest.approx(1, abs=0.05)


def test_cirrus_is_thin_and_a_deck_is_opaque():
    cirrus, deck = (classes(wsi(w).radiance(MORNING)) for w in ("cirrus", "overcast"))
    assert cirrus.fractions.thin > 2 * cirrus.fractions.opaque
    assert cirrus.class_counts[0, SkyClass.MIXED] > 0
    assert deck.fractions.opaque > 0.9


def test_wrong_radiance_scale_leaves_a_clear_day_clear():
    radiance = wsi("clear").radiance(MORNING)
    dimmed = replace(radiance, bands={band: image * 0.4 for band, image in radiance.bands.items()})
    assert classes(dimmed).fractions.cloud < 0.02


def test_confidence_falls_with_the_light():
    times = ((MORNING, "new"), (DUSK, "new"), (MOONLIT, "old"))
    day, dusk, moon = (classes(wsi("clear", s).radiance(t)).confidence for t, s in times)
    assert 1 > day > dusk > moon > 0


def test_earlier_frames_carry_the_haze_through_an_overcast():
    calibration = level_camera()
    hazy = api.measure(wsi_set(120, 60, 36), calibration, MODERN)
    assert hazy.fitted["haze"] == pytest.approx(1.5, abs=0.03)

    def haze_under_cloud(minutes, history):
        deck = wsi_set(150, 125, 90, time_utc=MORNING + timedelta(minutes=minutes))
        return api.measure(deck, calibration, MODERN, history)

    assert haze_under_cloud(6, []).fitted["haze"] == 1
    steadied = haze_under_cloud(6, [hazy.memory])
    assert steadied.fitted["haze"] == pytest.approx(1.5, abs=0.03)
    assert not steadied.memory.fit.normal.any()
    assert api.measure(wsi_set(120, 60, 36), calibration, GUIDE).memory is None


def test_glare_round_the_sun_is_not_cloud():
    radiance = camera("clear").radiance(MORNING)
    clipped = radiance.saturated & radiance.sky
    assert clipped.sum() > 10
    unfilled = with_setting(MODERN, "day.glare.fill", False)
    with_fill, without = (classes(radiance, p).cover_image[clipped] for p in (MODERN, unfilled))
    assert np.mean(with_fill > Cover.CLEAR) < 0.1
    assert np.mean(without > Cover.CLEAR) > np.mean(with_fill > Cover.CLEAR)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0.0, -3.0])
def test_dark_or_wholly_masked_set_gives_no_warning(value):
    radiance = wsi_set(value, value, value)
    assert classes(radiance, MODERN, level_camera()).class_counts[0, SkyClass.CLEAR] == 0
    masked = classes(replace(radiance, mask_reason=np.ones((64, 64), np.uint8)))
    assert (masked.judged_fraction, masked.confidence) == (0, 0)


def test_measure_key_follows_only_what_is_measured():
    def same(profile, key, value):
        return api.measure_key(with_setting(profile, key, value)) == api.measure_key(profile)

    assert same(MODERN, "day.two_color.clear", ())
    assert same(MODERN, "day.evidence.texture", 1.0)
    assert same(GUIDE, "day.multipliers.red", 2.0)
    assert not same(MODERN, "day.multipliers.red", 2.0)
    assert not same(MODERN, "day.haze.thickest", 0.1)

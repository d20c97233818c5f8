from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from retrieval.core.classes import Cover, SkyClass
from retrieval.core.errors import InputError
from retrieval.core.frame import Band
from retrieval.core.settings import with_setting
from retrieval.features.day import api
from retrieval.features.day.settings import TABLE_14, EvidenceWeights
from retrieval.features.retrieve import judge, measure
from retrieval.formats.mentor.profile_file import load_profile, save_profile
from retrieval.simulate.scenario import DEFAULT_START, Scenario
from retrieval.simulate.weather import WEATHERS
from retrieval.simulate.wsi import SimulatedWsi
from retrieval.tuning.autotune import auto_tune
from retrieval.tuning.clear_sky import learn_clear_sky, multipliers_from_clear
from retrieval.tuning.compare import compare_classes
from retrieval.tuning.scoring import CLOUD, Example, confusion, score_confusions, score_profile
from tests.support.day_skies import (
    GUIDE,
    MODERN,
    MORNING,
    camera,
    classes,
    level_camera,
    painted_sky,
    picture,
    wsi_set,
)

LEVEL = level_camera()


def test_scores_worked_by_hand():
    labels = np.uint8([[1, 1, 1, 1, CLOUD, CLOUD, 2, 3, 0, 0]])
    cover = np.uint8([[1, 1, 3, 0, 2, 3, 1, 3, 3, 1]])
    score = score_confusions([confusion(cover, labels), confusion(cover, 0 * labels)])
    assert (score.images, score.accuracy) == (1, 5 / 8)
    assert score.mean_iou == pytest.approx((2 / 5 + 3 / 5) / 2)
    assert score.cloud_fraction_mae == pytest.approx(4 / 7 - 4 / 8)


def scattered(seed, rule, bands=2):
    """Ratios scattered about (1, 1), labelled by a rule that tuning must find."""
    ratios = np.random.default_rng(seed).lognormal(0, 0.4, (bands, 64, 64))
    radiance = wsi_set(*(ratios * np.reshape([100, 40, 20][:bands], (-1, 1, 1))))
    labels = rule(*ratios).astype(np.uint8) * LEVEL.horizon_mask
    return Example(api.measure(radiance, LEVEL, GUIDE), labels)


def test_known_edges_are_recovered_and_reported_on_held_out_frames():
    examples = [scattered(n, lambda x, y: 1 + (y > 1.1 * x) + (y > 1.9 * x)) for n in range(4)]
    tuning = auto_tune(examples, GUIDE)
    assert (tuning.held_out, tuning.after.images) == (True, 4)
    assert tuning.before.accuracy < 0.85 < 0.99 < tuning.after.accuracy
    thin = tuning.after.matrix[Cover.THIN]
    assert thin[Cover.THIN] > 0.9 * thin.sum()
    assert tuning.profile.day.evidence == EvidenceWeights()


def test_profile_is_kept_when_the_labels_disagree():
    examples = [scattered(n, lambda x, y, k=k: 1 + 2 * (y > k * x)) for n, k in enumerate((1, 3))]
    tuning = auto_tune(examples, GUIDE)
    assert tuning.profile.day.two_color == GUIDE.day.two_color
    assert tuning.after.accuracy >= tuning.before.accuracy


def test_thin_cloud_survives_labels_that_have_none():
    examples = [scattered(n, lambda x, y: 1 + 2 * (y > 0.9 * x)) for n in range(3)]
    start = with_setting(GUIDE, "day.two_color", MODERN.day.two_color)
    tuning = auto_tune(examples, start)
    assert "the regions" in tuning.notes[-1]
    before, after = (judge(examples[0].measurement, it).fractions for it in (start, tuning.profile))
    assert before.thin > 0.02
    assert after.thin == pytest.approx(before.thin, rel=0.25)


def test_red_plane_gets_regions_only_where_it_helps():
    by_both = scattered(0, lambda x, red, nir: 1 + 2 * ((nir > 1.1 * x) & (red > 0.9 * x)), 3)
    by_nir = scattered(0, lambda x, red, nir: 1 + 2 * (nir > 1.1 * x), 3)
    both, one = (auto_tune([example], GUIDE) for example in (by_both, by_nir))
    assert both.profile.day.planes_disagree != "indeterminate"
    assert both.after.accuracy > 0.97
    assert one.profile.day.three_color_red == TABLE_14
    assert not one.held_out


def test_labels_of_one_kind_set_the_multipliers_and_keep_the_regions():
    field = api.measure(wsi_set(50, 80), LEVEL, GUIDE)
    tuning = auto_tune([Example(field, LEVEL.horizon_mask.astype(np.uint8))], GUIDE)
    day = tuning.profile.day
    assert (day.multipliers.blue, day.multipliers.red) == (2, 0.5)
    assert day.two_color == GUIDE.day.two_color
    assert "label both" in tuning.notes[0]
    with pytest.raises(InputError, match="no labelled pixels"):
        auto_tune([Example(field, np.zeros((64, 64), np.uint8))], GUIDE)


def test_a_few_strokes_do_not_spoil_the_rest_of_the_sky():
    sky = camera("mixed")
    truth, field = sky.truth(MORNING).cover, api.measure(sky.radiance(MORNING), None, MODERN)
    strokes = np.zeros_like(truth)
    strokes[40:43, 50:110] = truth[40:43, 50:110]
    tuned = auto_tune([Example(field, strokes)], MODERN).profile
    assert score_profile([Example(field, truth)], tuned).accuracy > 0.93


def test_night_limits_move_toward_those_that_drew_the_labels():
    wsi = SimulatedWsi(Scenario(weather=WEATHERS["mixed"], size_px=256))
    (fluxes,) = measure(wsi.radiance(DEFAULT_START + timedelta(hours=3)), wsi.calibration, MODERN)
    drawn = with_setting(
        with_setting(MODERN, "night.translucent_limit", 0.45), "night.opaque_limit", 0.25
    )
    tuning = auto_tune([Example(fluxes, judge(fluxes, drawn).cover_image)], MODERN)
    night = tuning.profile.night
    assert MODERN.night.opaque_limit < night.opaque_limit < 0.3
    assert 0.4 < night.translucent_limit < MODERN.night.translucent_limit
    assert tuning.before.accuracy < 0.995 < tuning.after.accuracy
    assert tuning.profile.day == MODERN.day


def test_clear_frame_replaces_table_12():
    original = level_camera(original=True)
    day = multipliers_from_clear(wsi_set(80, 50, 40), original, GUIDE).day
    assert vars(day.original_table_multipliers) == {"blue": 1.25, "red": 0.8, "nir": 0.5}
    assert day.multipliers == GUIDE.day.multipliers


@pytest.mark.parametrize("profile", [GUIDE, MODERN], ids=["guide", "modern"])
@pytest.mark.parametrize("red_gain", [1.2, 1.6])
def test_camera_with_no_infrared_filter_is_clear_once_told_so(profile, red_gain):
    later = MORNING + timedelta(hours=3)
    clear, cloudy = (camera(weather, red_gain=red_gain) for weather in ("clear", "cumulus"))
    told = multipliers_from_clear(clear.radiance(MORNING), None, profile)
    assert classes(clear.radiance(later), told).fractions.cloud < 0.03
    found, truth = classes(cloudy.radiance(later), told), cloudy.truth(later)
    assert found.fractions.cloud == pytest.approx(truth.fractions.cloud, abs=0.15)


def test_shading_and_aureole_are_learned_and_survive_the_file(tmp_path):
    def clear_set(hours):
        plain = wsi_set(100, 40, time_utc=MORNING + timedelta(hours=hours))
        aureole = 1 + np.exp(-LEVEL.geometry.angle_from_deg(plain.sun_and_moon.sun) / 20)
        shading = 1 - 0.6 * (LEVEL.geometry.zenith_deg / 90).clip(0, 1) ** 2
        return replace(plain, bands={Band.BLUE: 100 * shading, Band.RED: 40 * aureole})

    save_profile(tmp_path / "p.toml", learn_clear_sky(map(clear_set, (-1, 2, 5)), LEVEL, GUIDE))
    before, after = (
        classes(clear_set(3.5), p, LEVEL) for p in (GUIDE, load_profile(tmp_path / "p.toml"))
    )
    assert before.class_sums[0, SkyClass.CLEAR] < 60
    assert after.class_sums[0, SkyClass.CLEAR] > 99
    change = compare_classes(before, after)
    assert change.fraction == change.changed.sum() / LEVEL.horizon_mask.sum()
    assert change.matrix[SkyClass.DARK, SkyClass.CLEAR] > 0


def test_vivid_jpeg_keeps_its_white_balance():
    vivid = picture(painted_sky(sky=(40, 90, 210))[0])
    assert multipliers_from_clear(vivid, None, MODERN).day.multipliers.red == 1
    assert classes(vivid, learn_clear_sky([vivid], None, MODERN)).fractions.cloud < 0.03


@pytest.mark.parametrize("red_gain", [1.0, 1.6])
def test_clear_picture_never_hides_an_overcast(red_gain):
    clear = camera("clear", red_gain=red_gain).radiance(MORNING)
    overcast = camera("overcast", red_gain=red_gain).radiance(MORNING)
    for told in multipliers_from_clear(clear, None, MODERN), learn_clear_sky([clear], None, MODERN):
        assert classes(overcast, told).fractions.cloud > 0.95
        assert (told == MODERN) == (classes(clear).fractions.cloud <= 1 / 16)


def test_picture_that_no_white_balance_makes_clear_is_refused():
    with pytest.raises(InputError, match="any white balance"):
        multipliers_from_clear(picture(painted_sky(sky=(220, 140, 60))[0]), None, MODERN)

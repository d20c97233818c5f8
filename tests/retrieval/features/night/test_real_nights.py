import numpy as np
import pytest

from retrieval.core.classes import Cover
from tests.support.night import GUIDE, MODERN
from workbench.bench.night_scores import cloud_fractions, load_real_nights


@pytest.fixture(scope="module")
def nights(data, tmp_path_factory):
    return load_real_nights(data, tmp_path_factory.mktemp("nights"), ("lasilla", "mmt_2015"))


@pytest.mark.parametrize(("profile", "margin"), [(GUIDE, 0.15), (MODERN, 0.05)])
def test_real_clear_and_overcast_frames_are_told_apart(nights, profile, margin):
    clear = cloud_fractions(nights, profile, "clear", "clear-moon")
    assert len(clear) == 5
    assert all(fraction < margin for fraction in clear)
    assert cloud_fractions(nights, profile, "overcast")[0] > 1 - margin


def test_the_real_moons_glare_makes_no_ring_of_cloud(nights):
    [night] = [one for one in nights if one.sky == "clear-moon"]
    near = night.calibration.geometry.angle_from_deg(night.radiance.sun_and_moon.moon) < 20
    cover = night.retrieve(MODERN).cover_image[near]
    assert np.mean(cover == Cover.CLEAR) > 0.85
    assert np.mean(cover > Cover.CLEAR) < 0.02

import pytest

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

import re

import pytest

from tests.support.reviewing import write_night


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    return write_night(tmp_path_factory.mktemp("<i>report"))


def test_day_report_stands_alone_and_names_odd_and_unreadable_frames(wsi, night, tmp_path):
    frames, calibration = night
    cut = tmp_path / "cut.fits"
    cut.write_bytes(min(frames.iterdir()).read_bytes()[:9000])
    done = wsi("report", frames, cut, "--calibration", calibration, "--out", tmp_path / "day.html")
    page = (tmp_path / "day.html").read_text(encoding="utf-8")
    assert done.status == 1
    assert "camera moved (1)" in page and "cut.fits is truncated" in page
    assert "&lt;i&gt;report" in page
    links = re.findall(r'(?:src|href)="(.{11})', page)
    assert set(links) == {"data:image/"} and len(links) == 2 * 8 + 1


def test_report_never_replaces_a_file_of_another_kind(wsi, night):
    frames, calibration = night
    before = calibration.read_bytes()
    assert wsi("report", frames, "--out", calibration).status == 2
    assert calibration.read_bytes() == before

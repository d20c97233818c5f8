import json
import shutil

import numpy as np
import pytest
from PIL import Image

import retrieval
from retrieval.core.errors import InputError
from retrieval.core.progress import Cancelled
from retrieval.formats.wsi.summary_files import read_feature_summary
from retrieval.observing.records import QUANTITIES
from retrieval.products.pictures import BANNER_PX
from tests.support.large_day import write_large_day
from tests.support.wsi_record import DAY_FOLDER, short_record


class Watcher(retrieval.Reporter):
    """Takes one step each time that the watch has caught up, and then ends it."""

    def __init__(self, *steps):
        super().__init__()
        self.steps = list(steps)

    def progress(self, fraction, step):
        if step.startswith("Watching"):
            if not self.steps:
                raise Cancelled
            if self.steps[0]() is not False:
                self.steps.pop(0)


def test_retrieve_the_summary_and_a_feature_file_give_the_same_figures(wsi):
    record = short_record()
    given = "--calibration", record.calibration, "--json"
    retrieved = wsi("retrieve", record.raw, *given, "--toward", "0,90,180").records
    [summary] = (record.products / DAY_FOLDER).glob("*cloudsummary*.cdf")
    stored = wsi("retrieve", record.products / DAY_FOLDER / "features", "--json").records
    assert len(retrieved) == 3
    for result, row, again in zip(retrieved, read_feature_summary(summary), stored, strict=True):
        assert result["toward_cloud_fraction"] == result["sky_cover"]
        assert sum(result["class_fractions"].values()) == pytest.approx(1)
        for name in {*QUANTITIES, "class_fractions"} - {"toward_cloud_fraction"}:
            assert getattr(row.observed, name) == pytest.approx(result[name], abs=1e-4), name
            assert again[name] == pytest.approx(result[name], abs=1e-4), name


def test_two_targets_are_a_wrong_call(wsi):
    assert wsi("retrieve", "x", "--toward", "0,90,5", "--toward-radec", "0,0,5").status == 2


def test_watch_keeps_the_newest_frame_and_never_lets_an_old_one_stand_for_it(tmp_path):
    record, out, seen = short_record(), tmp_path / "out", []
    raw = record.copy_raw(tmp_path, "*.060000.*")

    def latest_at(time):
        latest = json.loads((out / "latest.json").read_text())
        if latest["time_utc"][11:16] != time:
            return False
        seen.append((latest, Image.open(out / "latest.png").convert("RGB").getpixel((1, -1))))
        return True

    def add_a_set_that_cannot_be_judged():
        for path in record.raw.glob("*.180000.*blu"):
            shutil.copy2(path, raw)

    steps = lambda: latest_at("06:00"), add_a_set_that_cannot_be_judged, lambda: latest_at("18:00")
    with pytest.raises(Cancelled):
        retrieval.process(
            raw, out=out, calibration=record.calibration, watch=True, poll=0.01,
            toward=(0, 60, 20), reporter=Watcher(*steps),
        )  # fmt: skip
    (good, footer), (bad, alarm) = seen
    assert good["trusted"]
    assert 0 <= good["toward_cloud_fraction"] <= 1
    assert good["toward"] == "azimuth 0°, elevation 60°, radius 20°"
    assert (bad["trusted"], bad["sky_cover"], bad["toward_cloud_fraction"]) == (False, None, None)
    assert footer == (0, 0, 0) != alarm


def test_a_large_pictures_target_is_drawn_at_the_zenith(tmp_path):
    frames, camera = write_large_day(tmp_path)
    with pytest.raises(Cancelled):
        retrieval.process(
            frames, out=tmp_path / "out", calibration=camera, watch=True, poll=0.01,
            toward=(0, 90, 20), reporter=Watcher((tmp_path / "out" / "latest.png").exists),
        )  # fmt: skip
    picture = np.asarray(Image.open(tmp_path / "out" / "latest.png").convert("RGB"))
    rows, cols = np.nonzero((picture == (0x5C, 0xF0, 0xA0)).all(axis=2))
    middle = picture.shape[1] / 2
    assert (cols.mean(), rows.mean() - BANNER_PX) == pytest.approx((middle, middle), rel=0.05)


def test_watch_leaves_another_programs_latest_picture_alone(tmp_path):
    Image.new("L", (8, 8)).save(tmp_path / "latest.png")
    with pytest.raises(InputError, match="another program's"):
        retrieval.process(short_record().raw, out=tmp_path, watch=True, reporter=Watcher())

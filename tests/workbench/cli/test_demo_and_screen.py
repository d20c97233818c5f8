import csv
import pickle

import numpy as np
import pytest
from PIL import Image

from retrieval.pipeline.demo import demo_dataset

MORNING = ("--start", "2003-09-17T16:00", "--weather", "cumulus")


def test_the_demo_writes_raw_files_a_calibration_and_their_truth(wsi, tmp_path):
    (record,) = wsi("demo", "--out", tmp_path, *MORNING, "--hours", 0.1, "--json").records
    files = sorted((tmp_path / "raw").iterdir())
    assert [file.suffix for file in files] == [".blu", ".drk", ".nir", ".red", ".red", ".red"]
    assert {file.stat().st_size for file in files} == {412423}
    assert (record["raw_files"], record["sets"]) == (6, 1)
    (table,) = (tmp_path / "truth").glob("*.csv")
    (row,) = csv.DictReader(table.read_text().splitlines())
    cover, depth = (
        np.array(Image.open(tmp_path / "truth" / f"{row['set']}.{name}.png"))
        for name in ("cloud", "depth")
    )
    assert float(row["cloud_fraction"]) == pytest.approx((cover[cover > 0] > 1).mean(), abs=1e-4)
    assert depth[cover == 1].max() <= 30 <= depth[cover == 2].min()
    inputs = tmp_path / "raw", "--calibration", tmp_path / "calibration"
    (found,) = wsi("retrieve", *inputs, "--json").records
    assert found["simulated"]
    assert found["cloud_fraction"] == pytest.approx(float(row["cloud_fraction"]), abs=0.08)


def test_the_demo_finishes_its_own_record_and_replaces_no_other(wsi, tmp_path):
    call = "demo", "--out", tmp_path, "--start", "1999-01-05", "--hours", 0.1, "--style", "old"
    assert wsi(*call).status == 0
    first, second = sorted((tmp_path / "raw").iterdir())
    content = first.read_bytes()
    assert len(content) == 524288
    second.unlink()
    assert wsi(*call).status == 0
    assert second.exists()
    for change in (("--seed", 1), ("--fault", "dew")):
        refused = wsi(*call, *change)
        assert refused.status == 1
        assert "never overwritten" in refused.err
    assert first.read_bytes() == content


@pytest.mark.parametrize(
    ("flag", "value", "words"),
    [
        ("--hours", "0", "above 0"),
        ("--hours", "nan", "above 0"),
        ("--site", "moon", "choose from sgpC1"),
        ("--weather", "fog", "choose from changing"),
        ("--start", "tomorrow", "--start"),
        ("--fault", "dew:wet", "dew:0.6@4-6"),
        ("--fault", "rust", "no fault is named rust"),
        ("--fault", "dew@3-2", "ends before"),
    ],
)
def test_a_wrong_call_writes_nothing(wsi, tmp_path, flag, value, words):
    outcome = wsi("demo", "--out", tmp_path, flag, value)
    assert outcome.status == 2
    assert words in outcome.err
    assert not any(tmp_path.iterdir())


def test_screen_puts_the_faulty_set_first_and_goes_on_past_a_bad_file(wsi, tmp_path):
    wsi("demo", "--out", tmp_path, *MORNING, "--hours", 0.3, "--fault", "shutter-open@0.1-0.15")
    inputs = tmp_path / "raw", "--calibration", tmp_path / "calibration"
    (tmp_path / "raw" / "sgpwsiC1.00.20030917.170000.raw.red").write_bytes(b"short")
    outcome = wsi("screen", *inputs, "--json")
    first, *others = outcome.records
    assert outcome.status == 1
    assert first["time_utc"] == "2003-09-17T16:06:00Z"
    assert first["reasons"][0].startswith(("stuck shutter: 20% of", "stuck shutter: 21% of"))
    assert [(it["reasons"], it["score"] < 1) for it in others] == [([], True)] * 2
    assert "1 of 3 flagged: stuck shutter (1)" in outcome.err


def test_the_windows_demo_has_day_and_night_and_can_be_sent_to_a_worker():
    entries = demo_dataset().entries
    assert len({entry.key for entry in entries}) == len(entries) == 40
    day, night = (pickle.loads(pickle.dumps(it)).load().radiance for it in entries[::25])
    assert (len(day.bands), len(night.bands)) == (3, 1)
    assert day.simulated


def test_a_real_frame_is_clean_until_its_clock_or_its_image_is_off(wsi, data, tmp_path):
    frame = data / "night/lasilla/AllSkyImage000419714_2015-02-20_03-55.JPG"
    calibration, time = tmp_path / "camera.nc", "2015-02-20T03:53:48"
    wsi(
        "calibrate",
        frame,
        "--lat=-29.25936",
        "--lon=-70.7313",
        "--time",
        time,
        "--out",
        calibration,
    )
    Image.fromarray(np.roll(np.array(Image.open(frame)), 2, 1)).save(tmp_path / "shifted.png")

    def causes(path, stamp):
        outcome = wsi("screen", path, "--calibration", calibration, "--time", stamp, "--json")
        return outcome.records[0]["causes"][:1]

    assert causes(frame, time) == []
    assert causes(frame, "2015-02-20T04:03:48") == ["wrong clock"]
    assert causes(tmp_path / "shifted.png", time) == ["camera moved"]

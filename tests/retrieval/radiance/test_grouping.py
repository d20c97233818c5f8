from datetime import UTC, datetime, timedelta

from hypothesis import given
from hypothesis import strategies as st

from retrieval.radiance.grouping import Listed, group_sets
from tests.support.raw_files import header

DAY = datetime(2003, 1, 15, tzinfo=UTC)


def files(minute, kinds, exposure_ms=100.0, start=DAY, named=None):
    time_utc = start + timedelta(minutes=minute)
    named_time = time_utc if named is None else start + timedelta(minutes=named)
    return [
        Listed(
            f"{minute}.{kind}", header(kind, time_utc, exposure_ms=exposure_ms), None, named_time
        )
        for kind in kinds.split()
    ]


def names(plan):
    return [file.name for file in plan.files]


def test_new_style_retrieves_only_the_six_minute_sets():
    day = files(0, "drk blu red nir") + files(2, "red") + files(4, "red") + files(6, "blu red nir")
    night = files(60, "drk clr", 9000.0) + files(62, "clr", 9000.0) + files(66, "clr", 9000.0)
    plans = group_sets(day + night)
    assert [plan.full for plan in plans] == [True, False, False, True, True, False, True]
    assert [plan.dark.name for plan in plans] == ["0.drk"] * 4 + ["60.drk"] * 3


def test_old_style_retrieves_every_set_whatever_its_minute():
    start = datetime(1998, 5, 1, tzinfo=UTC)
    for first in (853, 854):
        plans = group_sets([f for m in (0, 10, 20) for f in files(first + m, "clr", start=start)])
        assert [(plan.full, plan.new_style) for plan in plans] == [(True, False)] * 3


def test_one_minute_sets_of_an_intensive_period_stay_apart():
    plans = group_sets([file for minute in range(4) for file in files(minute, "blu red")])
    assert [(len(plan.images), plan.full) for plan in plans] == [(2, True)] * 4


def test_a_set_across_midnight_is_one_set_of_the_earlier_day():
    [plan] = group_sets(files(-300, "drk") + files(-1, "blu") + files(0, "red nir"))
    assert plan.time_utc == DAY - timedelta(minutes=1)
    assert names(plan) == ["0.red", "-1.blu", "0.nir", "-300.drk"]


def test_a_dark_serves_for_a_day_and_never_earlier_sets():
    plans = group_sets(files(0, "clr") + files(6, "drk") + files(1446, "clr") + files(1452, "clr"))
    assert [plan.dark is not None for plan in plans] == [False, True, False]


def test_a_dark_taken_last_belongs_to_its_set():
    [plan] = group_sets(files(0, "drk", 50.0) + files(6, "clr") + files(7, "drk"))
    assert plan.dark.name == "7.drk"


def test_a_full_moon_set_has_both_darks():
    [plan] = group_sets(files(0, "drk clr") + files(0, "dr2 blu red nir", 900.0))
    assert names(plan) == ["0.clr", "0.red", "0.blu", "0.nir", "0.drk", "0.dr2"]


def test_a_misnamed_file_joins_the_set_in_its_header():
    plans = group_sets(files(2, "red") + files(6, "red nir") + files(6, "blu", named=2))
    assert [len(plan.images) for plan in plans] == [1, 3]


def test_a_file_with_a_wrong_header_date_stays_with_the_set_in_its_name():
    [plan] = group_sets(files(6, "red nir") + files(6 + 1440, "blu", named=6))
    assert len(plan.images) == 3


def test_a_second_file_of_one_band_is_named_and_left_out():
    [plan] = group_sets([*files(0, "clr"), Listed("copy.clr", header("clr", DAY), None)])
    assert plan.notes == ("copy.clr repeats 0.clr and is left out",)


@given(
    st.sets(st.tuples(st.integers(-8, 8), st.sampled_from(["blu", "red", "clr", "drk"]))),
    st.randoms(),
)
def test_each_sky_image_is_in_one_set_in_any_order(shots, random):
    listed = [file for minute, kind in sorted(shots) for file in files(minute, kind)]
    plans = group_sets(listed)
    placed = sorted(file.name for plan in plans for file in plan.images.values())
    assert placed == sorted(file.name for file in listed if not file.name.endswith("drk"))
    random.shuffle(listed)
    assert list(map(names, group_sets(listed))) == list(map(names, plans))

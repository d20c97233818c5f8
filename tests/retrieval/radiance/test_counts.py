from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrieval.core.errors import InputError
from retrieval.core.frame import Band
from retrieval.core.site import Site
from retrieval.radiance.counts import radiance_of_set
from retrieval.radiance.equation import trace_pixel
from retrieval.radiance.occultor import OccultorPose, covered, pose_for
from retrieval.radiance.patches import cut_patches, patch_moments
from retrieval.radiance.records import MaskReason
from retrieval.radiance.sets import Collection
from retrieval.sky.directions import Direction, to_vectors
from tests.support.raw_files import DARK_COUNTS, LADDER, LAMONT, plain_calibration, raw_set

SKY, POLE, ARC, TROLLEY = MaskReason.SKY, MaskReason.POLE, MaskReason.OCCULTOR, MaskReason.TROLLEY
RAIL = replace(
    LADDER, rail_distance_cm=0, rail_width_cm=6, rung_angles_deg=(0,) * 5, rung_width_cm=0
)
STRIP = replace(
    LADDER,
    trolley_type="fixed",
    trolley_radius_deg=None,
    trolley_width_cm=20,
    trolley_center_deg=110,
    trolley_length_deg=60,
)


@cache
def with_occultor(occultor):
    return replace(plain_calibration(), occultor=occultor, source_cutoff_deg=12)


def test_radiance_follows_the_calibration_equation():
    radiance = radiance_of_set(raw_set(blu={"neutral_filter": 2}), plain_calibration())
    # 2,000 counts × flat 1.25 ÷ 100 ms = 25, then roll-off and constant by filter.
    found = [radiance.bands[band][100, 200] for band in (Band.NIR, Band.RED, Band.BLUE)]
    assert found == pytest.approx([25 * 1 * 0.1, 25 * 3 * 0.3, 25 * 4 * 40])
    assert (radiance.absolute, radiance.site, radiance.quality) == (True, LAMONT, "C")


@pytest.mark.parametrize(
    ("kinds", "dark", "used", "above_dark"),
    [
        ("clr drk", {"yellow_flags": "1"}, "a.drk", 2000),
        ("clr drk", {"red_flags": "1"}, "average", 1950),
        ("clr drk", {"exposure_ms": 100.0}, "average", 1950),
        ("clr", {}, "average", 1950),
    ],
)
def test_the_generic_dark_stands_in_as_the_guide_says(kinds, dark, used, above_dark):
    """At 200 ms the generic dark is 950 + 0.5 × 200 = 1,050 counts."""
    raw = raw_set(kinds, clr={"exposure_ms": 200.0}, drk={"exposure_ms": 200.0} | dark)
    expected = above_dark * 1.25 / 200 * 2 * 0.2
    assert radiance_of_set(raw, plain_calibration()).bands[Band.CLEAR][9, 8] == pytest.approx(
        expected
    )
    assert trace_pixel(raw, plain_calibration(), 9, 8)[Band.CLEAR].radiance == pytest.approx(
        expected
    )
    assert Collection.of_set(raw).dark_files == (used, "null")


def test_full_moon_colours_take_the_second_dark():
    raw = raw_set("clr red blu nir drk dr2", dr2={"counts": DARK_COUNTS + np.uint16(400)})
    trace = trace_pixel(raw, plain_calibration(), 9, 8)
    assert (trace[Band.CLEAR].dark_counts, trace[Band.RED].dark_counts) == (1000, 1400)
    red = radiance_of_set(raw, plain_calibration()).bands[Band.RED]
    assert red[9, 8] == pytest.approx(1600 * 1.25 / 100 * 3 * 0.3)


def test_an_image_with_no_constant_counts_as_missing():
    radiance = radiance_of_set(raw_set(nir={"neutral_filter": 0}), plain_calibration())
    assert (list(radiance.bands), radiance.quality) == ([Band.RED, Band.BLUE], "D")
    assert "no constant" in radiance.notes[0]
    with pytest.raises(InputError, match="ND=7"):
        radiance_of_set(raw_set("clr", clr={"neutral_filter": 7}), plain_calibration())


def test_without_a_calibration_the_counts_still_show():
    radiance = radiance_of_set(raw_set())
    assert (radiance.bands[Band.RED][256, 256], radiance.absolute) == (2000, False)
    assert radiance.sky[256, 481]
    assert not radiance.sky[256, 482]


def test_a_ship_takes_position_and_heading_from_its_header():
    afloat = {"lat_deg": 76.0, "lon_deg": -160.0, "field_offset_deg": 30.0}
    ship = replace(plain_calibration(), site=None)
    radiance = radiance_of_set(raw_set("clr drk", clr=afloat), ship)
    assert radiance.site == Site(76, -160)
    assert radiance.geometry.azimuth_deg[356, 256] == pytest.approx(30)
    assert radiance.geometry.lens.to_pixel(120, 40) == pytest.approx((356, 256))
    ashore = radiance_of_set(raw_set("clr drk", clr=afloat), plain_calibration())
    assert ashore.geometry.azimuth_deg[356, 256] == 0


@pytest.mark.parametrize(
    ("occultor", "azimuth", "zenith", "expected"),
    [
        # Overhead, the rails lie from atan(5/50) = 5.7° to atan(7/50) = 8.0° to either side.
        (LADDER, 90, 5.9, ARC),
        (LADDER, 270, 7.8, ARC),
        (LADDER, 90, 8.2, SKY),
        # A rung is 2 cm wide, so it reaches 1.15° from its middle.
        (LADDER, 0, 31.0, ARC),
        (LADDER, 0, 31.3, SKY),
        (LADDER, 180, 54.9, TROLLEY),
        (LADDER, 180, 55.1, SKY),
        (LADDER, 0, 80.1, POLE),
        (LADDER, 180, 84.9, SKY),
        (LADDER, 180, 85.1, POLE),
        # The single rail reaches atan(3/50) = 3.4°.
        (RAIL, 90, 3.3, ARC),
        (RAIL, 90, 3.6, SKY),
        # The strip runs from 10° north to 50° south, and atan(10/50) = 11.3° aside.
        (STRIP, 0, 9.9, TROLLEY),
        (STRIP, 0, 10.1, SKY),
        (STRIP, 180, 49.9, TROLLEY),
        (STRIP, 90, 11.2, TROLLEY),
        (STRIP, 90, 11.4, SKY),
    ],
)
def test_the_occultor_covers_what_its_measures_say(occultor, azimuth, zenith, expected):
    assert covered(occultor, OccultorPose(90, 135), to_vectors(azimuth, zenith)) == expected


def test_arc_angles_count_from_the_east_and_trolley_angles_from_the_north():
    east, north = pose_for(Direction(90, 60)), pose_for(Direction(0, 50))
    assert (east.arc_deg, east.trolley_deg) == pytest.approx((30, 90))
    assert (north.arc_deg, north.trolley_deg) == pytest.approx((90, 40))


@given(st.floats(0, 360), st.floats(0, 89), st.floats(-180, 180))
def test_the_trolley_shades_the_source_it_is_sent_to(azimuth, zenith, axis):
    pose = pose_for(Direction(azimuth, zenith), axis)
    assert covered(LADDER, pose, to_vectors(azimuth, zenith)) == TROLLEY


def shaded_set(occultor, true_deg, reported_deg, noise=20):
    hardware = covered(occultor, OccultorPose(true_deg, 124), plain_calibration().geometry.vectors)
    light = np.where(hardware, 100, 2000) + np.random.default_rng(1).normal(0, noise, (512, 512))
    counts = (DARK_COUNTS + light).clip(0).astype(np.uint16)
    return raw_set("clr drk", clr={"counts": counts, "arc_pos_deg": reported_deg}), hardware > 0


@pytest.mark.parametrize("occultor", [LADDER, RAIL, STRIP])
@pytest.mark.parametrize(("true_deg", "reported_deg"), [(35, 39), (91.3, 86), (140, 140)])
def test_the_mask_follows_the_arc_in_the_image_not_its_sensor(occultor, true_deg, reported_deg):
    raw, hardware = shaded_set(occultor, true_deg, reported_deg, noise=300)
    radiance = radiance_of_set(raw, with_occultor(occultor))
    assert float(radiance.header["arc_found_deg"]) == pytest.approx(true_deg, abs=0.25)
    assert (hardware & radiance.sky).sum() < 0.05 * hardware.sum()
    assert radiance.quality == "A"


def test_an_arc_that_is_not_in_the_image_is_reported():
    raw, _ = shaded_set(LADDER, 40, 90, noise=300)
    failed = radiance_of_set(raw, with_occultor(LADDER)).failed_checks
    assert [check.name for check in failed] == ["Occultor edges"]


def test_an_arc_of_another_width_is_reported():
    raw, _ = shaded_set(replace(RAIL, rail_width_cm=8.2), 90, 90)
    [check] = radiance_of_set(raw, with_occultor(RAIL)).failed_checks
    assert check.name == "Occultor width"
    assert float(check.value.rstrip("%")) == pytest.approx(137, abs=5)


def test_a_width_padded_for_the_mask_is_no_fault():
    raw, _ = shaded_set(replace(RAIL, rail_width_cm=4.3), 90, 90)
    assert radiance_of_set(raw, with_occultor(RAIL)).failed_checks == ()


def test_the_mask_holds_horizon_obstruction_and_source():
    trees = np.ones((512, 512), bool)
    trees[256, 60] = False
    calibration = replace(with_occultor(None), horizon_mask=trees, horizon_cutoff_deg=85)
    reason = radiance_of_set(raw_set(), calibration).mask_reason
    assert reason[256, [60, 468, 469]].tolist() == [MaskReason.OBSTRUCTION, SKY, 1]
    # At noon the sun stands 36.6° − 2.2° = 34.4° to the south: 86 pixels. 12° are 30 pixels.
    assert reason[[138, 142, 198, 202], 256].tolist() == [SKY, *[MaskReason.SOURCE] * 2, SKY]


def test_the_occultors_axis_turns_east_of_the_columns():
    turned = replace(plain_calibration(), occultor=replace(RAIL, rotation_deg=45))
    reason = radiance_of_set(raw_set(), turned).mask_reason
    assert (reason[326, 326], reason[326, 186]) == (ARC, SKY)


def test_patches_lie_east_overhead_and_west():
    radiance = radiance_of_set(raw_set(), plain_calibration())
    columns = np.tile(np.arange(512, dtype=np.float32), (512, 1))
    reason = radiance.mask_reason.copy()
    reason[:, 324:335] = reason[:, 174:186] = ARC  # Eleven columns of fifteen, and twelve.
    patches = cut_patches(replace(radiance, bands={Band.RED: columns}, mask_reason=reason))
    mean, deviation = patch_moments(patches)
    assert mean == pytest.approx([336.5, 256, np.nan], nan_ok=True)
    assert deviation[1] == pytest.approx(np.sqrt((15**2 - 1) / 12 * 225 / 224))

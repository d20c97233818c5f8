"""A plain Whole Sky Imager, whose every figure can be worked out by hand."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import numpy as np

from retrieval.core.site import Site
from retrieval.radiance.camera import Calibration, Occultor, Radiometry
from retrieval.radiance.raw import RawHeader, RawImage, RawKind
from retrieval.radiance.sets import RawSet
from retrieval.sky.geometry import CameraGeometry, EquidistantLens

NOON = datetime(2003, 9, 17, 18, 24, tzinfo=UTC)
LAMONT = Site(36.605, -97.485, 318)
LADDER = Occultor(
    radius_cm=50,
    rail_distance_cm=12,
    rail_width_cm=2,
    rotation_deg=0,
    rung_angles_deg=(30, 60, 90, 120, 150),
    rung_width_cm=2,
    trolley_type="moveable",
    trolley_radius_deg=10,
    pole_cutoff_deg=(10, 5),
)
_FILTERS = {"nir": 1, "clr": 2, "red": 3, "blu": 4}
# Every other column has 20 counts more, so the mean is 1,010 and the variance 100.
DARK_COUNTS = np.tile(np.array([1000, 1020], np.uint16), (512, 256))


@cache
def plain_calibration():
    """2.5 pixels a degree about (256, 256); flat field 1.25; roll-off 1 to 4 by filter."""
    geometry = CameraGeometry.of_lens(EquidistantLens(256, 256, 225), (512, 512))
    ones = np.ones((512, 512), np.float32)
    radiometry = Radiometry(
        generic_dark=np.stack([DARK_COUNTS - 50 * ones, 0.5 * ones]),
        flat_field=1.25 * ones,
        roll_off=np.arange(1, 5, dtype=np.float32)[:, None, None] * ones,
        cal_constant=np.outer([0.1, 0.2, 0.3, 0.4], [1, 100, 1000, 1]).astype(np.float32),
    )
    return Calibration("plain.nc", geometry, LAMONT, 0.7, ones > 0, radiometry=radiometry)


def header(kind, time_utc=NOON, **changes):
    usual = RawHeader(
        RawKind(kind),
        time_utc,
        exposure_ms=100.0,
        neutral_filter=1,
        spectral_filter=_FILTERS.get(kind, 0),
        site="SG1",
        lat_deg=36.6,
        lon_deg=-97.5,
        time_source="G",
        time_status="2",
        arc_dest_deg=90.0,
        trolley_dest_deg=124.0,
        arc_pos_deg=90.0,
        trolley_pos_deg=124.0,
        housing_temp_c=20.0,
        env_temp_c=20.0,
        ccd_temp_c=-40.0,
        humidity_percent=50.0,
        n2_press_psi=5.0,
        flow_rate_gpm=0.25,
        hardware_version="6.0",
        software_version="7.2",
        red_flags="0" * 11,
        yellow_flags="0" * 16,
        light_source="sun",
        camera_offset_deg=0.0,
        field_offset_deg=0.0,
        occultor_az_offset_deg=0.0,
        occultor_zen_offset_deg=0.0,
        center_col=256.0,
        center_row=256.0,
        radius_px=225.0,
        field_az_update="0000:00",
    )
    return replace(usual, **changes)


def image(kind, counts=None, **changes):
    if counts is None:
        counts = DARK_COUNTS if kind in ("drk", "dr2") else DARK_COUNTS + np.uint16(2000)
    return RawImage(f"a.{kind}", header(kind, **changes), counts)


def raw_set(kinds="red blu nir drk", **changes):
    """Each keyword is a kind, with the changes to its header or its `counts`."""
    images = {kind: image(kind, **changes.get(kind, {})) for kind in kinds.split()}
    bands = {RawKind(kind).band: found for kind, found in images.items() if RawKind(kind).band}
    return RawSet("a.red", NOON, bands, images.get("drk"), images.get("dr2"), "sgpC1")

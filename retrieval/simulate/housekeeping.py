"""What the simulated WSI writes in a raw header, and the flags that it raises (Tables 6, 7)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from retrieval.radiance.camera import Calibration
from retrieval.radiance.flags import RED_FLAGS, YELLOW_FLAGS, encode_flags
from retrieval.radiance.occultor import OccultorPose, axis_azimuth_deg, pose_for
from retrieval.radiance.raw import FULL_SCALE_COUNTS, SPECTRAL_FILTERS, RawHeader
from retrieval.simulate.detector import CHIP_TEMPERATURE_C
from retrieval.simulate.instrument import HORIZON_RADIUS_SHARE
from retrieval.simulate.scenario import Scenario
from retrieval.simulate.schedule import NIGHT_ZENITH_DEG, Shot
from retrieval.simulate.texture import generator, wander
from retrieval.sky.directions import Direction
from retrieval.sky.ephemeris import SunAndMoon
from retrieval.sky.lens import zenith_pixel

_ARC_ERROR_DEG, _SENSOR_ERROR_DEG, _TROLLEY_ERROR_DEG = 0.7, 1.2, 0.4
"""The largest errors of a healthy drive and of its sensor."""


@dataclass(frozen=True)
class Pointing:
    """Where the occultor was sent, where its sensors say it is, and where it is."""

    source: str
    sent: OccultorPose
    sensed: OccultorPose
    actual: OccultorPose


def followed_source(bodies: SunAndMoon) -> tuple[str, Direction | None]:
    if bodies.sun.zenith_deg <= NIGHT_ZENITH_DEG:
        return "sun", bodies.sun
    return ("moon", bodies.moon) if bodies.moon.zenith_deg < 90 else ("none", None)


def point_occultor(
    scenario: Scenario,
    calibration: Calibration,
    time_utc: datetime,
    bodies: SunAndMoon,
    slip_deg: float,
) -> Pointing:
    """Poses are in the calibration's azimuths, which turn with a ship."""
    assert calibration.occultor is not None
    axis_deg = axis_azimuth_deg(calibration.occultor, calibration.geometry.lens)
    name, source = followed_source(bodies)
    sent = OccultorPose(0.0, 90.0, axis_deg)
    if source is not None:
        on_deck = source.azimuth_deg - scenario.heading_deg(time_utc)
        sent = pose_for(Direction(on_deck, min(source.zenith_deg, 90)), axis_deg)
    if calibration.occultor.trolley_type == "fixed":
        sent = replace(sent, trolley_deg=math.nan)
    errors = generator(scenario.seed, "drive", time_utc.timestamp()).uniform(-1, 1, 3).tolist()
    arc_deg = sent.arc_deg + errors[0] * _ARC_ERROR_DEG
    trolley_deg = sent.trolley_deg + errors[1] * _TROLLEY_ERROR_DEG
    sensed = OccultorPose(arc_deg + errors[2] * _SENSOR_ERROR_DEG, trolley_deg, axis_deg)
    return Pointing(name, sent, sensed, OccultorPose(arc_deg + slip_deg, trolley_deg, axis_deg))


def raw_header(
    scenario: Scenario,
    calibration: Calibration,
    shot: Shot,
    bodies: SunAndMoon,
    pointing: Pointing,
    faults: Mapping[str, float],
) -> RawHeader:
    site = scenario.site_at(shot.time_utc)
    drift = math.tanh(wander(scenario.seed, "housing", shot.time_utc.timestamp(), 20))
    center_col, center_row = zenith_pixel(calibration.geometry.lens)
    return RawHeader(
        kind=shot.kind,
        time_utc=shot.time_utc,
        exposure_ms=shot.exposure_ms,
        neutral_filter=shot.neutral_filter,
        spectral_filter=SPECTRAL_FILTERS[shot.kind.band] if shot.kind.band else 2,
        site=scenario.arm_site.header_code,
        lat_deg=site.lat_deg,
        lon_deg=site.lon_deg,
        time_source="G",
        time_status="2",
        arc_dest_deg=round(pointing.sent.arc_deg, 1),
        trolley_dest_deg=round(pointing.sent.trolley_deg, 1),
        arc_pos_deg=round(pointing.sensed.arc_deg, 1),
        trolley_pos_deg=round(pointing.sensed.trolley_deg, 1),
        housing_temp_c=round(19 + 0.6 * drift, 1),
        env_temp_c=round(17 + 0.6 * drift, 1),
        ccd_temp_c=round(CHIP_TEMPERATURE_C + 0.3 * drift + faults.get("warm-chip", 0.0), 1),
        humidity_percent=round(32 - 2 * drift, 0),
        n2_press_psi=4.5,
        flow_rate_gpm=0.25,
        hardware_version="6.0",
        software_version="7.2",
        sun_azimuth_deg=round(bodies.sun.azimuth_deg, 1),
        sun_zenith_deg=round(bodies.sun.zenith_deg, 1),
        moon_azimuth_deg=round(bodies.moon.azimuth_deg, 1),
        moon_zenith_deg=round(bodies.moon.zenith_deg, 1),
        light_source=pointing.source,
        camera_offset_deg=0.0,
        field_offset_deg=scenario.heading_deg(shot.time_utc),
        occultor_az_offset_deg=0.0,
        occultor_zen_offset_deg=0.0,
        center_col=round(center_col, 0),
        center_row=round(center_row, 0),
        radius_px=round(HORIZON_RADIUS_SHARE * scenario.size_px, 0),
        field_az_update=f"{shot.time_utc:%H%M}:00" if calibration.site is None else "0000:00",
        simulated=True,
    )


def with_flags(header: RawHeader, counts: NDArray[np.uint16]) -> RawHeader:
    off_scale = np.count_nonzero(counts == FULL_SCALE_COUNTS) / counts.size
    red = {2: header.ccd_temp_c > 0, 10: off_scale >= 0.05}
    yellow = {1: header.ccd_temp_c > -30, 15: off_scale >= 0.01}
    return replace(
        header,
        red_flags=encode_flags(filter(red.__getitem__, red), RED_FLAGS),
        yellow_flags=encode_flags(filter(yellow.__getitem__, yellow), YELLOW_FLAGS),
    )

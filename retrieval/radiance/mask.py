"""The mask of a WSI set: horizon, poles, occultor and light source (Tooman 2003, §4.1.4.5)."""

import math
from dataclasses import replace

import numpy as np

from retrieval.core.arrays import ByteArray, FloatArray, Shape
from retrieval.core.lazy import kept_per_record
from retrieval.radiance.arc_edges import ArcFix, find_arc
from retrieval.radiance.camera import Calibration
from retrieval.radiance.occultor import OccultorPose, axis_azimuth_deg, covered, pose_for
from retrieval.radiance.ordinary import shared_mask
from retrieval.radiance.raw import RawHeader
from retrieval.radiance.records import MaskReason
from retrieval.sky.directions import Direction, along, to_vectors
from retrieval.sky.ephemeris import SunAndMoon


def light_source(header: RawHeader, sky: SunAndMoon | None) -> Direction | None:
    """The body that the occultor follows. A header that names none leaves it to the ephemeris."""
    if sky is None or header.light_source == "none":
        return None
    bodies = {"sun": sky.sun, "moon": sky.moon}
    risen = (body for body in bodies.values() if body.zenith_deg < 90)
    return bodies.get(header.light_source) or next(risen, None)


def build_mask(
    calibration: Calibration, header: RawHeader, source: Direction | None, image: FloatArray
) -> tuple[ByteArray, ArcFix | None]:
    """Return each pixel's `MaskReason`, and where the arc was found (Tooman 2003, §4.1.4.5).

    `source` is the sun or moon in the calibration's azimuths, which on a ship are the deck's.
    """
    reason = shared_mask(calibration).copy()
    vectors, occultor, fix = calibration.geometry.vectors, calibration.occultor, None
    if occultor is not None:
        pose = _reported_pose(header, source, _pivot_azimuth_deg(calibration))
        fix = find_arc(image, calibration, pose)
        hardware = covered(occultor, replace(pose, arc_deg=fix.arc_deg), vectors)
        reason += hardware * (reason == MaskReason.SKY.value)
    if source is not None and calibration.source_cutoff_deg > 0:
        closeness = along(vectors, to_vectors(source.azimuth_deg, source.zenith_deg))
        near = closeness > math.cos(math.radians(calibration.source_cutoff_deg))
        reason[near & (reason == MaskReason.SKY.value)] = MaskReason.SOURCE
    return reason, fix


@kept_per_record
def _pivot_azimuth_deg(calibration: Calibration) -> float:
    assert calibration.occultor is not None
    return axis_azimuth_deg(calibration.occultor, calibration.geometry.lens)


def mask_from_header(header: RawHeader, shape: Shape) -> ByteArray:
    """With no calibration, only the operator's centre and radius say where the sky ends."""
    rows, cols = np.ogrid[: shape[0], : shape[1]]
    distance = np.hypot(cols - header.center_col, rows - header.center_row)
    beyond = (distance > header.radius_px) & (header.radius_px > 0)
    return beyond * np.uint8(MaskReason.BELOW_HORIZON)


def _reported_pose(header: RawHeader, source: Direction | None, axis_deg: float) -> OccultorPose:
    """As sensed; where the header lacks that, as commanded; failing both, where it should be."""
    ideal = pose_for(source, axis_deg) if source else OccultorPose(0.0)
    arcs = (header.arc_pos_deg, header.arc_dest_deg)
    trolleys = (header.trolley_pos_deg, header.trolley_dest_deg)
    return OccultorPose(
        next(filter(math.isfinite, arcs), ideal.arc_deg),
        next(filter(math.isfinite, trolleys), ideal.trolley_deg),
        axis_deg,
    )

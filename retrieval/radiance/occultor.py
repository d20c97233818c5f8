"""Which directions the occultor covers (Tooman 2003, §4.1.4.5 and §7.1.3.3).

The arc is a half hoop that turns about a level, north–south axis through the lens. Its angle is
0° to the east and 90° overhead. The trolley's angle along it is 0° to the north.
"""

import math
from dataclasses import dataclass

import numpy as np

from retrieval.core.arrays import BoolArray, ByteArray, FloatArray
from retrieval.radiance.camera import Occultor
from retrieval.radiance.records import MaskReason
from retrieval.sky.directions import Direction, along, to_vectors
from retrieval.sky.geometry import Lens

TROLLEY_TYPES = ("fixed", "moveable")
_AXIS_PROBE_PX = 50.0


@dataclass(frozen=True)
class OccultorPose:
    arc_deg: float
    trolley_deg: float = math.nan
    """NaN where no trolley moves."""
    axis_azimuth_deg: float = 0.0
    """Where the northern pivot lies."""

    @property
    def axes(self) -> FloatArray:
        """East-north-up unit vectors: along the pivot axis, to the arc's crown, and across it."""
        axis, east = to_vectors([self.axis_azimuth_deg, self.axis_azimuth_deg + 90], 90.0)
        cos, sin = math.cos(math.radians(self.arc_deg)), math.sin(math.radians(self.arc_deg))
        up = np.array([0.0, 0.0, 1.0])
        return np.stack([axis, cos * east + sin * up, cos * up - sin * east])


def pose_for(source: Direction, axis_azimuth_deg: float = 0.0) -> OccultorPose:
    """Return the arc and trolley angles that put the shade before the sun or moon."""
    east, north, up = to_vectors(source.azimuth_deg - axis_azimuth_deg, source.zenith_deg)
    arc = (math.degrees(math.atan2(up, east)) + 90) % 360 - 90
    return OccultorPose(arc, math.degrees(math.acos(north)), axis_azimuth_deg)


def axis_azimuth_deg(occultor: Occultor, lens: Lens) -> float:
    """Return the northern pivot's azimuth. `occ_rotation` counts from the image's columns."""
    col, row = lens.to_pixel(np.zeros(1), np.zeros(1))
    turn = math.radians(occultor.rotation_deg)
    reach = np.array([_AXIS_PROBE_PX, -_AXIS_PROBE_PX])
    ahead, behind = to_vectors(
        *lens.to_sky(col + reach * math.sin(turn), row + reach * math.cos(turn))
    )
    east, north, _ = ahead - behind
    return math.degrees(math.atan2(east, north))


def arc_half_width_deg(occultor: Occultor) -> float:
    """Return the angle from the arc's middle to the outer edge of a rail, at the crown."""
    half_cm = (occultor.rail_distance_cm + occultor.rail_width_cm) / 2
    return math.degrees(math.atan2(half_cm, occultor.radius_cm))


def covered(occultor: Occultor, pose: OccultorPose, vectors: FloatArray) -> ByteArray:
    """Return `TROLLEY`, `OCCULTOR`, `POLE` or `SKY` for each east-north-up unit vector.

    The parts are those of Tooman 2003, §4.1.4.5.
    """
    flat, axes = vectors.reshape(-1, 3), pose.axes
    reason = np.zeros(len(flat), np.uint8)
    if any(cutoff > 0 for cutoff in occultor.pole_cutoff_deg):
        northward = along(flat, axes[0])
        north, south = np.cos(np.radians(occultor.pole_cutoff_deg)).tolist()
        reason[(northward > north) | (northward < -south)] = MaskReason.POLE
    # Every part lies close to the arc's plane, so only that band needs the trigonometry.
    reach = math.sin(math.radians(_reach_deg(occultor)))
    near = np.flatnonzero(np.abs(along(flat, axes[2])) <= reach)
    band = flat.take(near, axis=0)
    northward, outward, across = (along(band, axis) for axis in axes)
    along_deg = np.arctan2(outward, northward) * (180 / math.pi)
    aside_cm = occultor.radius_cm * np.abs(across) / np.sqrt(northward**2 + outward**2)
    reason[near[_on_arc(occultor, along_deg, aside_cm)]] = MaskReason.OCCULTOR
    if occultor.trolley_type == "fixed":
        reason[near[_on_strip(occultor, along_deg, aside_cm)]] = MaskReason.TROLLEY
    elif occultor.trolley_type == "moveable" and occultor.trolley_radius_deg:
        trolley = math.radians(pose.trolley_deg)
        toward = northward * math.cos(trolley) + outward * math.sin(trolley)
        on_disk = toward >= math.cos(math.radians(occultor.trolley_radius_deg))
        reason[near[on_disk]] = MaskReason.TROLLEY
    return reason.reshape(vectors.shape[:-1])


def _reach_deg(occultor: Occultor) -> float:
    strip = math.degrees(math.atan2((occultor.trolley_width_cm or 0) / 2, occultor.radius_cm))
    return min(90, max(arc_half_width_deg(occultor), strip, occultor.trolley_radius_deg or 0))


def _on_arc(occultor: Occultor, along_deg: FloatArray, aside_cm: FloatArray) -> BoolArray:
    rail_cm = occultor.rail_distance_cm / 2
    hit = np.abs(aside_cm - rail_cm) <= occultor.rail_width_cm / 2
    if occultor.rung_width_cm > 0:
        half_rung_deg = math.degrees(math.atan2(occultor.rung_width_cm / 2, occultor.radius_cm))
        for rung_deg in occultor.rung_angles_deg:
            hit |= (aside_cm <= rail_cm) & (np.abs(along_deg - rung_deg) <= half_rung_deg)
    return hit & (along_deg >= 0)


def _on_strip(occultor: Occultor, along_deg: FloatArray, aside_cm: FloatArray) -> BoolArray:
    off_center_deg = np.abs(along_deg - (occultor.trolley_center_deg or 0))
    within_length = off_center_deg < (occultor.trolley_length_deg or 0) / 2
    return within_length & (aside_cm < (occultor.trolley_width_cm or 0) / 2)

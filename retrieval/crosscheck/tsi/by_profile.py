"""Judging a TSI's picture with the whole-sky classifier, which allows for the sun's glare."""

from dataclasses import replace

import numpy as np

from retrieval.core.arrays import ByteArray
from retrieval.core.errors import InputError
from retrieval.core.frame import Frame
from retrieval.crosscheck.tsi.measure import TsiMeasurement, Zone
from retrieval.features.day import api as day
from retrieval.features.profile import Profile
from retrieval.radiance.camera import Calibration
from retrieval.radiance.ordinary import radiance_of_frame
from retrieval.radiance.records import MaskReason

_REASONS = np.full(len(Zone), MaskReason.SKY, np.uint8)
_REASONS[: Zone.MASK] = MaskReason.BELOW_HORIZON
_REASONS[Zone.MASK] = MaskReason.OCCULTOR


def cover_by_profile(frame: Frame, measurement: TsiMeasurement, profile: Profile) -> ByteArray:
    """Hand the classifier the mirror as its lens, and the band and arm as its mask."""
    layout = measurement.layout
    calibration = Calibration("TSI mirror", layout.geometry, frame.site, 1.0, measurement.sky)
    if not layout.follows_sun:
        # North is a guess or the clock is wrong, so the classifier must find the sun itself.
        frame = replace(frame, time_utc=None)
    reasons = _REASONS[measurement.zones]
    reasons[measurement.sky & np.isnan(measurement.ratio)] = MaskReason.NO_DATA
    radiance = replace(radiance_of_frame(frame), mask_reason=reasons, geometry=layout.geometry)
    if not radiance.sky.any():
        return np.zeros(frame.shape, np.uint8)
    if not day.applies(radiance, profile):
        raise InputError(f"{frame.name} has too little daylight for the profile {profile.name}")
    return day.judge(day.measure(radiance, calibration, profile), profile).cover_image

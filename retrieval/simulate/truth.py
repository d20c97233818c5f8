"""What the simulated sky really holds."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from retrieval.core.arrays import BoolArray, ByteArray, FloatArray
from retrieval.core.classes import Cover
from retrieval.features.records import Fractions
from retrieval.sky.ephemeris import SunAndMoon

CLOUD_DEPTH = 0.3
"""A line of sight is cloudy from this optical depth on: a quarter of a star's light is lost."""
OPAQUE_DEPTH = 3.0
"""And opaque from this one: a twentieth of the light is left."""


@dataclass(frozen=True, eq=False)
class Truth:
    time_utc: datetime
    """As the instrument stamps it."""
    optical_depth: FloatArray
    """Of cloud, along each pixel's line of sight."""
    sky: BoolArray
    """The pixels that the calibration's masks leave, with the occultor where it really is."""
    bodies: SunAndMoon
    aerosol_depth: float
    faults: Mapping[str, float]
    """The strength of each fault at work."""
    source_transmission: float
    """The share of the sun's beam, or at night the moon's, that cloud lets by. 0 once it is set."""

    @cached_property
    def cover(self) -> ByteArray:
        """`Cover` values, `[row, col]`."""
        steps = (self.optical_depth >= CLOUD_DEPTH).astype(np.uint8)
        steps += self.optical_depth >= OPAQUE_DEPTH
        return (steps + np.uint8(Cover.CLEAR)) * self.sky

    @cached_property
    def fractions(self) -> Fractions:
        """Shares of the `sky` pixels, each of which counts alike, as in the guide's sums."""
        _, clear, thin, opaque = np.bincount(self.cover.ravel(), minlength=len(Cover)).tolist()
        total = clear + thin + opaque or np.nan
        return Fractions((thin + opaque) / total, opaque / total, thin / total)

    @property
    def period(self) -> str:
        """`day`, `twilight` (the sun 80° to 102° from the zenith) or `night`."""
        zenith_deg = self.bodies.sun.zenith_deg
        return "day" if zenith_deg < 80 else "twilight" if zenith_deg < 102 else "night"

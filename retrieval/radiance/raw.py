"""One exposure of a Whole Sky Imager, with its header (Tooman 2003, §2.1)."""

from dataclasses import dataclass, fields
from datetime import datetime
from enum import StrEnum
from math import isfinite, nan

import numpy as np
from numpy.typing import NDArray

from retrieval.core.frame import Band, Frame
from retrieval.core.site import Site

RAW_SHAPE = (512, 512)
FULL_SCALE_COUNTS = 65535


class RawKind(StrEnum):
    """The six types of raw file, by their name's ending."""

    DARK = "drk"
    DARK_2 = "dr2"
    CLEAR = "clr"
    BLUE = "blu"
    RED = "red"
    NIR = "nir"

    @property
    def band(self) -> Band | None:
        """None for the closed-shutter types."""
        return Band.__members__.get(self.name)


SPECTRAL_FILTERS = {Band.NIR: 1, Band.CLEAR: 2, Band.RED: 3, Band.BLUE: 4}
"""The usual place of each band in the filter wheel: the header's `SP`."""


@dataclass(frozen=True)
class RawHeader:
    """Every item of §2.1.6. One that a file lacks is NaN, 0 or an empty string."""

    kind: RawKind
    time_utc: datetime
    """To the minute, and common to the images of a set."""
    exposure_ms: float
    neutral_filter: int = 0
    spectral_filter: int = 0
    site: str = ""
    """The operator's code, such as `SG1`."""
    lat_deg: float = nan
    lon_deg: float = nan
    time_source: str = ""
    time_status: str = ""
    arc_dest_deg: float = nan
    trolley_dest_deg: float = nan
    arc_pos_deg: float = nan
    trolley_pos_deg: float = nan
    housing_temp_c: float = nan
    env_temp_c: float = nan
    ccd_temp_c: float = nan
    humidity_percent: float = nan
    n2_press_psi: float = nan
    flow_rate_gpm: float = nan
    hardware_version: str = ""
    software_version: str = ""
    red_flags: str = ""
    """Zeros and ones, read from right to left: see `flags.py`."""
    yellow_flags: str = ""
    sun_azimuth_deg: float = nan
    sun_zenith_deg: float = nan
    moon_azimuth_deg: float = nan
    moon_zenith_deg: float = nan
    light_source: str = ""
    """`sun`, `moon` or `none`."""
    camera_offset_deg: float = nan
    field_offset_deg: float = nan
    """The heading of a moving platform."""
    occultor_az_offset_deg: float = nan
    occultor_zen_offset_deg: float = nan
    center_col: float = nan
    center_row: float = nan
    radius_px: float = nan
    field_az_update: str = ""
    simulated: bool = False

    @property
    def position(self) -> Site | None:
        known = abs(self.lat_deg) <= 90 and abs(self.lon_deg) <= 360
        return Site(self.lat_deg, self.lon_deg) if known else None

    def as_text(self) -> dict[str, str]:
        """The items that are present, for showing."""
        items = {item.name: getattr(self, item.name) for item in fields(self)}
        return {
            name: f"{value:g}" if isinstance(value, float) else str(value)
            for name, value in items.items()
            if value != "" and (not isinstance(value, float) or isfinite(value))
        }


@dataclass(frozen=True, eq=False)
class RawImage:
    name: str
    header: RawHeader
    counts: NDArray[np.uint16]
    """`[row, col]`: rows run north and columns east. Zero where the file holds no pixel."""
    stored: NDArray[np.bool_] | None = None
    """The pixels that the file holds: not those under its header, nor a packed file's corners."""
    notes: tuple[str, ...] = ()

    def as_frame(self) -> Frame:
        """The counts alone, as any camera's monochrome frame."""
        position = self.header.position
        origins = {"time": "raw header", "exposure": "raw header"}
        return Frame(
            name=self.name,
            bands={Band.CLEAR: self.counts},
            kind="wsi-raw",
            saturation_counts=FULL_SCALE_COUNTS,
            time_utc=self.header.time_utc,
            exposure_s=self.header.exposure_ms / 1000,
            site=position,
            sources=origins | ({"site": "raw header"} if position else {}),
            header=self.header.as_text(),
            notes=self.notes,
            simulated=self.header.simulated,
        )

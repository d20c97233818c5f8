"""The images of one collection, with the darks that serve them (Tooman 2003, §1.3)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from retrieval.core.frame import Band
from retrieval.core.site import Site
from retrieval.radiance.flags import RED_FLAGS, YELLOW_FLAGS, decode_flags
from retrieval.radiance.raw import RawHeader, RawImage


@dataclass(frozen=True, eq=False)
class RawSet:
    name: str
    time_utc: datetime
    images: Mapping[Band, RawImage]
    dark: RawImage | None = None
    """The latest closed-shutter image, which may be hours older than the set."""
    dark_2: RawImage | None = None
    site_code: str = ""
    new_style: bool = True
    full: bool = True
    """False for the single images between the six-minute sets, which get no retrieval."""
    two_band: bool = False
    """The instrument has no 800 nm filter."""
    notes: tuple[str, ...] = ()
    unread: tuple[str, ...] = ()
    """Why files that belong to the set could not be read."""

    @property
    def header(self) -> RawHeader:
        """The first image's, which stands for the set."""
        return next(iter(self.images.values())).header

    def uses_dark_2(self, band: Band) -> bool:
        """Under a full moon, the new style exposes the spectral bands apart from the clear one."""
        if band is Band.CLEAR or band not in self.images or not self.new_style:
            return False
        exposure_ms = self.images[band].header.exposure_ms
        if Band.CLEAR in self.images:
            apart = exposure_ms != self.images[Band.CLEAR].header.exposure_ms
            return apart or not self.images.keys().isdisjoint((Band.BLUE, Band.RED))
        return _fits(self.dark_2, exposure_ms) and not _fits(self.dark, exposure_ms)

    def selected_dark(self, band: Band) -> RawImage | None:
        return self.dark_2 if self.uses_dark_2(band) else self.dark

    def usable_dark(self, band: Band) -> RawImage | None:
        """None where the calibration's generic dark must stand in (§4.1.4.4)."""
        dark = self.selected_dark(band)
        if dark is None or "1" in dark.header.red_flags:
            return None
        return dark if _fits(dark, self.images[band].header.exposure_ms) else None

    @property
    def darks(self) -> tuple[RawImage, ...]:
        """The closed-shutter images that some band selected."""
        selected = dict.fromkeys(self.selected_dark(band) for band in self.images)
        return tuple(dark for dark in selected if dark is not None)


@dataclass(frozen=True)
class Collection:
    """What product files pass on about how a set was taken."""

    site_code: str
    headers: Mapping[Band, RawHeader] = field(default_factory=dict)
    """Empty for a camera that is no WSI."""
    files: Mapping[Band, str] = field(default_factory=dict)
    dark_files: tuple[str, str] = ("null", "null")
    """Each a file's name, `average` for the generic dark, or `null` if none was needed."""
    position: Site | None = None
    """As a product file gave it."""

    @classmethod
    def of_set(cls, raw: RawSet) -> "Collection":
        names = ["null", "null"]
        for band in raw.images:
            dark, slot = raw.usable_dark(band), raw.uses_dark_2(band)
            names[slot] = dark.name if dark and names[slot] != "average" else "average"
        return cls(
            raw.site_code,
            {band: image.header for band, image in raw.images.items()},
            {band: image.name for band, image in raw.images.items()},
            (names[0], names[1]),
        )


def raised_flags(raw: RawSet) -> tuple[tuple[str, str], ...]:
    """Return each flag that is set, as (`red flag, blu image`, its meaning)."""
    headers = [image.header for image in (*raw.images.values(), *raw.darks)]
    return tuple(
        (f"{color} flag, {header.kind} image", meaning)
        for header in headers
        for color, flags, meanings in (
            ("red", header.red_flags, RED_FLAGS),
            ("yellow", header.yellow_flags, YELLOW_FLAGS),
        )
        for meaning in decode_flags(flags, meanings)
    )


def _fits(dark: RawImage | None, exposure_ms: float) -> bool:
    return dark is not None and dark.header.exposure_ms == exposure_ms

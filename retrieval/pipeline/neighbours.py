"""Opens other instruments, from their own files or from our results, to compare with a camera."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from retrieval.core.errors import InputError
from retrieval.core.progress import Progress, no_progress
from retrieval.core.site import Site
from retrieval.crosscheck.agreement import AgreementSettings, distance_km
from retrieval.crosscheck.irloss.settings import IrLossSettings
from retrieval.crosscheck.satellite.settings import SatelliteSettings
from retrieval.crosscheck.series import CloudSeries, Instrument
from retrieval.crosscheck.shortwave.settings import ShortwaveSettings
from retrieval.crosscheck.tsi.settings import TsiSettings
from retrieval.formats.frames import has_frame_name
from retrieval.formats.radiometer.summary import read_summary
from retrieval.pipeline.entry import Entry
from retrieval.pipeline.radiometer_neighbour import (
    Neighbour,
    TableSettings,
    open_radiometer_neighbours,
)
from retrieval.pipeline.satellite import is_satellite, satellite_series
from retrieval.pipeline.tsi import is_tsi, tsi_series

_FAR_KM = 25.0
_DEEPEST_FOLDER = 3


@dataclass(frozen=True)
class CompareSettings:
    agreement: AgreementSettings = field(default_factory=AgreementSettings)
    radiometer_tables: TableSettings = field(default_factory=TableSettings)
    irloss: IrLossSettings = field(default_factory=IrLossSettings)
    shortwave: ShortwaveSettings = field(default_factory=ShortwaveSettings)
    tsi: TsiSettings = field(default_factory=TsiSettings)
    satellite: SatelliteSettings = field(default_factory=SatelliteSettings)

    def of_instrument(self, instrument: Instrument) -> object:
        """The settings that bear on how this kind of instrument is analysed."""
        radiometer = (self.radiometer_tables, self.irloss, self.shortwave)
        return radiometer if instrument is Instrument.RADIOMETER else getattr(self, instrument)


@dataclass(frozen=True)
class NeighbourSource:
    instrument: Instrument
    paths: tuple[Path, ...]


def sort_sources(
    paths: Iterable[Path], instrument: Instrument | None = None
) -> tuple[list[NeighbourSource], list[str]]:
    """Tell what each path holds, unless `instrument` says. Returns the sources and the problems.

    A folder of folders is taken apart, so that each may hold another instrument.
    """
    given = list(paths)
    problems = [f"{path}: no such file or directory" for path in given if not path.exists()]
    present = [path for path in given if path.exists()]
    if instrument is not None:
        return [NeighbourSource(instrument, tuple(present))] if present else [], problems
    groups: dict[tuple[Instrument, Path | None], list[Path]] = {}
    alike: dict[tuple[Path, str], Instrument] = {}
    for path in (leaf for path in present for leaf in _leaves(path, _DEEPEST_FOLDER)):
        try:
            is_run = path.is_dir() and read_summary(path) is not None
            # Files whose names differ only in their digits are of one kind.
            family = path.parent, re.sub(r"\d+", "", path.name)
            if family not in alike:
                alike[family] = Instrument.RADIOMETER if is_run else _instrument_of(path)
        except InputError as error:
            problems.append(str(error))
        else:
            groups.setdefault((alike[family], path if is_run else None), []).append(path)
    return [NeighbourSource(kind, tuple(found)) for (kind, _), found in groups.items()], problems


def open_source(
    source: NeighbourSource,
    settings: CompareSettings,
    site: Site | None = None,
    progress: Progress = no_progress,
) -> list[Neighbour]:
    """Read or analyse a source. The camera's `site` stands in where the files give none."""
    if source.instrument is Instrument.TSI:
        return [Neighbour(tsi_series(source.paths, settings.tsi, site, progress))]
    if source.instrument is Instrument.SATELLITE:
        return [Neighbour(satellite_series(source.paths, settings.satellite, site, progress))]
    return open_radiometer_neighbours(
        source.paths,
        settings.radiometer_tables,
        settings.irloss,
        settings.shortwave,
        site,
        progress,
    )


def site_of(entries: Sequence[Entry]) -> Site | None:
    """The camera's site, from its frames or else from its calibration."""
    site = next((entry.site for entry in entries if entry.site), None)
    if site is None and entries:
        with suppress(InputError, OSError):
            calibration = entries[0].load().calibration
            site = calibration.site if calibration else None
    return site


def doubts_about(series: CloudSeries, entries: Sequence[Entry], site: Site | None) -> list[str]:
    """Why a comparison with this camera would be empty, or unfair."""
    doubts = []
    times = np.array([entry.time_utc.timestamp() for entry in entries if entry.time_utc])
    known = series.unix_s[np.isfinite(series.cloud_fraction)]
    if known.size == 0:
        doubts.append("it gives no cloud fraction at any time")
    elif entries and not np.isfinite(series.at(times)).any():
        first, last = (
            str(np.datetime64(int(t), "s"))[:16].replace("T", " ") for t in known[[0, -1]]
        )
        doubts.append(f"it has no value at the time of any frame: it covers {first} to {last} UTC")
    if site and series.site and (apart := distance_km(site, series.site)) > _FAR_KM:
        doubts.append(f"it stands {apart:,.0f} km from the camera, under another sky")
    return doubts


def _leaves(path: Path, depth: int) -> Iterator[Path]:
    inside = sorted(p for p in path.iterdir() if p.name[0] != ".") if path.is_dir() else []
    if depth and inside and all(child.is_dir() for child in inside):
        for child in inside:
            yield from _leaves(child, depth - 1)
    else:
        yield path


def _instrument_of(path: Path) -> Instrument:
    if is_satellite(path):
        return Instrument.SATELLITE
    if is_tsi(path):
        return Instrument.TSI
    names = [child.name for child in path.iterdir()] if path.is_dir() else [path.name]
    if names and all(map(has_frame_name, names)):
        raise InputError(
            f"{path} holds pictures that are not a Total Sky Imager's. If they are a satellite's, "
            "run `wsi satellite` on them, or add them as satellite images in the Compare view"
        )
    return Instrument.RADIOMETER

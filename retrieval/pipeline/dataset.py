"""Lists whatever the user gives, files, folders or tars, as entries in order of time."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from retrieval.core.progress import Progress, no_progress
from retrieval.formats.frames import ReadOptions
from retrieval.formats.source import find_sources
from retrieval.pipeline.calibrations import Calibrations
from retrieval.pipeline.entry import Entry
from retrieval.pipeline.frame_entries import frame_entries


@dataclass(frozen=True, eq=False)
class Dataset:
    entries: tuple[Entry, ...]
    """In order of time; then those with no time, in the order given."""
    problems: tuple[str, ...] = ()
    """One message for each input that could not be listed."""
    skipped: tuple[str, ...] = ()
    """Stray files in a folder, which are no fault."""


def open_dataset(
    paths: Iterable[Path | str],
    calibration_path: Path | str | None = None,
    options: ReadOptions | None = None,
    progress: Progress = no_progress,
) -> Dataset:
    """List the inputs by their headers alone. Only an unusable calibration raises."""
    calibrations = Calibrations(Path(calibration_path) if calibration_path else None)
    calibrations.check()
    options = options or ReadOptions()
    sources, problems = find_sources(paths)
    entries, failed, skipped = frame_entries(sources, calibrations, options, progress)
    return Dataset(in_time_order(entries), (*problems, *failed), tuple(skipped))


def in_time_order(entries: Iterable[Entry]) -> tuple[Entry, ...]:
    return tuple(
        sorted(entries, key=lambda e: e.time_utc.timestamp() if e.time_utc else float("inf"))
    )

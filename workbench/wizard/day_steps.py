"""The steps from day frames to a calibration. Each runs on a worker."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from calibration import day_routine, routine
from calibration.day_routine import DayFrames
from calibration.sun.solution import Sightings, SunSolution, solve_track
from retrieval.core.arrays import BoolArray, FloatArray
from retrieval.core.errors import InputError
from retrieval.core.progress import Progress
from retrieval.dataset.entry import Entry
from retrieval.dataset.listing import Dataset
from retrieval.radiance.camera import Calibration
from workbench.wizard.camera_steps import previous_mask
from workbench.wizard.draft import LENS_SOURCES, Draft
from workbench.wizard.star_steps import typed_time

_MAP_SIDE = 120


@dataclass(frozen=True, eq=False)
class TrackResult:
    solution: SunSolution
    uncertainty_deg: FloatArray
    """For every `step`th pixel. NaN below the horizon."""
    step: int


def choose_source(draft: Draft, _: Progress, listing: Dataset) -> str:
    if draft.source != LENS_SOURCES[0]:
        return draft.source
    entries = _with_typed_times(draft, listing)
    source = day_routine.likely_source(entries)
    if source == "picture" and (previous := _previous(draft, entries[0])):
        return day_routine.likely_source(entries, previous.site)
    return source


def sample_day(draft: Draft, progress: Progress, listing: Dataset) -> DayFrames:
    return day_routine.day_frames(_with_typed_times(draft, listing), progress)


def read_previous(draft: Draft, _: Progress, frames: DayFrames) -> Calibration | None:
    return _previous(draft, frames.entries[0])


def find_sun(
    draft: Draft, progress: Progress, source: str, frames: DayFrames, previous: Calibration | None
) -> Sightings | None:
    if source == "picture":
        return None
    site = day_routine.site_of(frames.entries, previous, bool(draft.camera.latitude))
    return day_routine.sight(frames, site, progress)


def fit_track(draft: Draft, _progress: Progress, sightings: Sightings | None) -> TrackResult | None:
    if sightings is None:
        return None
    placed = {key: (col, row) for key, col, row in draft.placed_suns}
    solution = solve_track(sightings, draft.dropped_suns, placed)
    _ = solution.warnings, solution.miss_deg  # Worked out here, off the window's thread.
    (rows, cols), step = sightings.shape, max(1, max(sightings.shape) // _MAP_SIDE)
    row, col = np.mgrid[0:rows:step, 0:cols:step] + (step - 1) / 2
    azimuth, zenith = solution.lens.to_sky(col, row)
    error = solution.fit.uncertainty_deg(azimuth, np.minimum(zenith, 90))
    return TrackResult(solution, np.where(zenith <= 90, error, np.nan), step)


def sure_lens(draft: Draft, _: Progress, track: TrackResult | None) -> SunSolution | None:
    if track is None:
        return None
    if track.solution.doubt and (draft.any_tilt or not track.solution.clock_offset_h):
        raise InputError(track.solution.doubt)
    if not track.solution.tilt.believable and not draft.any_tilt:
        raise InputError(
            "The time zone or site is probably wrong: correct it under Frames and site."
        )
    return track.solution


def learn(
    _draft: Draft,
    _: Progress,
    frames: DayFrames,
    solution: SunSolution | None,
    previous: Calibration | None,
) -> Calibration:
    return day_routine.day_calibration(frames, solution, previous)


def base_mask(
    draft: Draft, _: Progress, camera: Calibration, previous: Calibration | None
) -> BoolArray:
    if draft.mask_base == "open horizon":
        return camera.geometry.zenith_deg <= 90
    return previous_mask(previous) if draft.mask_base == "previous file" else camera.horizon_mask


def _previous(draft: Draft, first: Entry) -> Calibration | None:
    return routine.previous_calibration(Path(draft.previous), first) if draft.previous else None


def _with_typed_times(draft: Draft, listing: Dataset) -> list[Entry]:
    typed = {key: typed_time(text) for key, text in draft.times}
    return [replace(e, time_utc=typed[e.key]) if typed.get(e.key) else e for e in listing.entries]

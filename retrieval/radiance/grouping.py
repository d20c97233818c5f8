"""Sorts one instrument's raw files into sets, from their headers alone (Tooman 2003, §1.3)."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from statistics import median_low
from typing import Generic, TypeVar

from retrieval.core.frame import Band
from retrieval.radiance.raw import RawHeader, RawKind

T = TypeVar("T")

MAX_DARK_AGE = timedelta(hours=24)
_MINUTE = timedelta(minutes=1)
_FULL_SET_MINUTES = 6
_NEW_STYLE_YEAR = 2000
_BAND_ORDER = (Band.CLEAR, Band.RED, Band.BLUE, Band.NIR)


@dataclass(frozen=True)
class Listed(Generic[T]):
    """A raw file whose pixels are not yet read. `source` is whatever finds it again."""

    name: str
    header: RawHeader
    source: T
    named_time: datetime | None = None


@dataclass(frozen=True)
class SetPlan(Generic[T]):
    """A `RawSet` before it is read."""

    time_utc: datetime
    images: Mapping[Band, Listed[T]]
    dark: Listed[T] | None = None
    dark_2: Listed[T] | None = None
    new_style: bool = True
    full: bool = True
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return next(iter(self.images.values())).name

    @property
    def files(self) -> list[Listed[T]]:
        return [*self.images.values(), *(dark for dark in (self.dark, self.dark_2) if dark)]


def group_sets(files: Sequence[Listed[T]]) -> list[SetPlan[T]]:
    """Return the sets in time order. Darks carry over from set to set, and past midnight."""
    files = sorted(files, key=lambda file: (file.header.time_utc, _is_misdated(file), file.name))
    darks, darks_2 = (
        [file for file in files if file.header.kind is kind]
        for kind in (RawKind.DARK, RawKind.DARK_2)
    )
    slots = _join_neighbours(_slots([file for file in files if file.header.kind.band]))
    plans = [_plan(time_utc, members, darks, darks_2) for time_utc, members in slots]
    days = groupby(plans, lambda plan: plan.time_utc.date())
    return [plan for _, day in days for plan in _apply_style(list(day))]


def _is_misdated(file: Listed[T]) -> bool:
    return file.named_time is not None and abs(file.named_time - file.header.time_utc) >= _MINUTE


def _slots(files: Sequence[Listed[T]]) -> dict[datetime, list[Listed[T]]]:
    """Where name and header disagree, a file joins the fuller set that lacks its band."""
    slots: dict[datetime, list[Listed[T]]] = defaultdict(list)
    for file in files:
        if not _is_misdated(file):
            slots[file.header.time_utc].append(file)

    def appeal(time_utc: datetime, kind: RawKind) -> int:
        kinds = [other.header.kind for other in slots.get(time_utc, ())]
        return -1 if kind in kinds else len(kinds)

    places = []
    for file in filter(_is_misdated, files):
        stamped, kind = file.header.time_utc, file.header.kind
        named = (file.named_time or stamped).replace(second=0)
        places.append(
            (named if appeal(named, kind) > max(appeal(stamped, kind), 0) else stamped, file)
        )
    for time_utc, file in places:
        slots[time_utc].append(file)
    return slots


def _join_neighbours(
    slots: Mapping[datetime, list[Listed[T]]],
) -> list[tuple[datetime, list[Listed[T]]]]:
    """A set's images are some 20 s apart, so their stamps can run into the next minute."""
    joined: list[tuple[datetime, list[Listed[T]]]] = []
    last = None
    for time_utc in sorted(slots):
        kinds = {file.header.kind for file in slots[time_utc]}
        follows = last is not None and time_utc - last <= _MINUTE
        if follows and kinds.isdisjoint(file.header.kind for file in joined[-1][1]):
            joined[-1][1].extend(slots[time_utc])
        else:
            joined.append((time_utc, list(slots[time_utc])))
        last = time_utc
    return joined


def _plan(
    time_utc: datetime,
    members: Sequence[Listed[T]],
    darks: Sequence[Listed[T]],
    darks_2: Sequence[Listed[T]],
) -> SetPlan[T]:
    images, notes = {}, []
    for band in _BAND_ORDER:
        if found := [file for file in members if file.header.kind.band is band]:
            images[band] = found[0]
            notes += [f"{twin.name} repeats {found[0].name} and is left out" for twin in found[1:]]
    exposures = {file.header.exposure_ms for file in images.values()}
    dark, dark_2 = (_latest_dark(kind, time_utc, exposures) for kind in (darks, darks_2))
    return SetPlan(time_utc, images, dark, dark_2, notes=tuple(notes))


def _latest_dark(
    darks: Sequence[Listed[T]], time_utc: datetime, exposures: set[float]
) -> Listed[T] | None:
    """A set's own dark may be taken last, and so be stamped a minute later."""
    until, until_next = (
        bisect_right(darks, limit, key=lambda dark: dark.header.time_utc)
        for limit in (time_utc, time_utc + _MINUTE)
    )
    latest = [
        dark
        for dark in darks[max(until - 1, 0) : until]
        if time_utc - dark.header.time_utc <= MAX_DARK_AGE
    ]
    fitting = (
        dark for dark in (*latest, *darks[until:until_next]) if dark.header.exposure_ms in exposures
    )
    return next(fitting, latest[0] if latest else None)


def _apply_style(day: Sequence[SetPlan[T]]) -> list[SetPlan[T]]:
    """Mark the single images that the new style takes between its six-minute sets."""
    new_style = _is_new_style([plan.time_utc for plan in day])

    def is_full(plan: SetPlan[T]) -> bool:
        on_schedule = plan.time_utc.minute % _FULL_SET_MINUTES == 0
        return not new_style or on_schedule or Band.BLUE in plan.images

    any_full = any(map(is_full, day))
    return [replace(plan, new_style=new_style, full=is_full(plan) or not any_full) for plan in day]


def _is_new_style(times: Sequence[datetime]) -> bool:
    """The new style keeps to even minutes, at most six apart; the old one to any, ten apart."""
    parity = Counter(time_utc.minute % 2 for time_utc in times)
    if parity[1] * 4 > len(times):
        return False
    gaps = [round((later - earlier) / _MINUTE) for earlier, later in pairwise(times)]
    if gaps and median_low(gaps) <= _FULL_SET_MINUTES:
        return True
    return times[0].year >= _NEW_STYLE_YEAR and not (gaps and median_low(gaps) == 10)

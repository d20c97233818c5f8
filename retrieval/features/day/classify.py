"""From points in the ratio planes to sky classes (Tooman 2003, §5.1.4.5)."""

from collections.abc import Callable, Mapping
from functools import cache, lru_cache, partial

import numpy as np

from retrieval.core.arrays import ByteArray, FloatArray
from retrieval.core.classes import SkyClass
from retrieval.core.frame import Band
from retrieval.features.day.quadrilateral import Edge, Scatter, edges_of
from retrieval.features.day.records import THREE_COLOR_NIR, THREE_COLOR_RED, TWO_COLOR
from retrieval.features.day.region_grid import cell_corners, cells_of, split_cells
from retrieval.features.day.settings import REGION_CLASSES, DaySettings, PlaneRegions
from retrieval.numerics.tables import looked_up

Points = Mapping[Band, FloatArray]
"""Ratios as the regions see them: arrays of one shape, by band."""

_Membership = Callable[[PlaneRegions, Band], ByteArray]
_BITS = {name: 1 << place for place, name in enumerate(REGION_CLASSES)}
_CLOUDS = ("bright_cloud", "intermediate_cloud", "dark_cloud")
_ANY_CLOUD = sum(_BITS[name] for name in _CLOUDS)
_SETS = 1 << len(_BITS)
_CLOUDINESS = {SkyClass.CLEAR: 0, SkyClass.AEROSOL: 0, SkyClass.MIXED: 1}
_SPLIT_CELL = 255
_CHUNK = 1 << 16  # Points at a time: the temporaries then stay in the processor's cache.


def classify(points: Points, day: DaySettings) -> ByteArray:
    """Return the `SkyClass` of each point of the ratio planes (Tooman 2003, §5.1.4.5).

    With an infrared ratio both three-colour planes are used, and otherwise the two-colour plane.
    """
    return RepeatedClassifier(points)(day).reshape(points[Band.BLUE].shape)


def classify_by_grid(points: Points, day: DaySettings) -> ByteArray:
    """Like `classify`, for flat arrays. It is quicker where the same regions serve many frames."""

    def membership(regions: PlaneRegions, band: Band) -> ByteArray:
        x, y = points[Band.BLUE], points[band]
        held = _held_by_cell(regions).take(cells_of(x, y))
        near = np.flatnonzero(held == _SPLIT_CELL)
        held[near] = _membership(regions, Scatter(x[near], y[near]))
        return held

    return _classify(membership, Band.NIR in points, day)


@lru_cache(maxsize=16)
def _held_by_cell(regions: PlaneRegions) -> ByteArray:
    held = _membership(regions, Scatter(*cell_corners()))
    held[split_cells({getattr(regions, name) for name in _BITS})] = _SPLIT_CELL
    return held


class RepeatedClassifier:
    """Classes the same points again and again, testing only the edges that have moved."""

    def __init__(self, points: Points) -> None:
        self._parts = _chunks(points)

    def __call__(self, day: DaySettings) -> ByteArray:
        """Return the classes as a flat array."""

        def membership(planes: Mapping[Band, Scatter], at: PlaneRegions, band: Band) -> ByteArray:
            return _membership(at, planes[band])

        parts = [_classify(partial(membership, it), Band.NIR in it, day) for it in self._parts]
        return np.concatenate(parts)


def regions_holding(regions: PlaneRegions, x: float, y: float) -> tuple[str, ...]:
    """Name the regions that a point lies in."""
    held = int(_membership(regions, Scatter(*np.array([[x], [y]], np.float32)))[0])
    return tuple(name for name, bit in _BITS.items() if held & bit)


def _chunks(points: Points) -> list[Mapping[Band, Scatter]]:
    blue, others = points[Band.BLUE].ravel(), points.keys() - {Band.BLUE}
    flat = {band: points[band].ravel() for band in others}
    parts = (slice(at, at + _CHUNK) for at in range(0, max(blue.size, 1), _CHUNK))
    return [{band: Scatter(blue[part], flat[band][part]) for band in others} for part in parts]


def _classify(membership: _Membership, three_colours: bool, day: DaySettings) -> ByteArray:
    if not three_colours:
        return looked_up(_ONE_PLANE, membership(TWO_COLOR.regions(day), Band.RED))
    red_regions = THREE_COLOR_RED.regions(day)
    pair = membership(THREE_COLOR_NIR.regions(day), Band.NIR) * np.uint16(_SETS)
    pair += membership(red_regions, Band.RED)
    return _two_planes(day.planes_disagree, bool(red_regions.mixed)).take(pair)


def _membership(regions: PlaneRegions, points: Scatter) -> ByteArray:
    """One bit for each region."""
    return points.holding(_edges(regions))


@lru_cache(maxsize=32)
def _edges(regions: PlaneRegions) -> list[Edge]:
    return edges_of((getattr(regions, name), bit) for name, bit in _BITS.items())


def _class_of(held: int) -> SkyClass:
    if held & _BITS["clear"]:
        return SkyClass.CLEAR
    if held & _BITS["mixed"] or (held & _BITS["aerosol"] and held & _ANY_CLOUD):
        return SkyClass.MIXED
    taken = (REGION_CLASSES[name] for name in ("aerosol", *_CLOUDS) if held & _BITS[name])
    return next(taken, SkyClass.INDETERMINATE)


_ONE_PLANE = np.array([_class_of(held) for held in range(_SETS)], np.uint8)


@cache
def _two_planes(disagree: str, red_has_mixed: bool) -> ByteArray:
    pairs = ((nir, red) for nir in range(_SETS) for red in range(_SETS))
    return np.array([_class_of_pair(*pair, disagree, red_has_mixed) for pair in pairs], np.uint8)


def _class_of_pair(nir: int, red: int, disagree: str, red_has_mixed: bool) -> SkyClass:
    if not (nir and red):
        return SkyClass.INDETERMINATE
    # A screen with no Mixed region of its own passes the other plane's.
    if shared := nir & (red if red_has_mixed else red | _BITS["mixed"]):
        return _class_of(shared)
    if disagree == "indeterminate":
        return SkyClass.INDETERMINATE
    first, second = _class_of(nir), _class_of(red)
    excess = _CLOUDINESS.get(first, 2) - _CLOUDINESS.get(second, 2)
    if excess == 0:
        return first
    if disagree == "mixed":
        return SkyClass.MIXED
    return first if (excess > 0) == (disagree == "cloudier") else second

"""Moving the regions of a ratio plane so that neighbours stay joined."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from retrieval.core.arrays import FloatArray
from retrieval.core.errors import InputError
from retrieval.features.day.settings import REGION_CLASSES, PlaneRegions

Bounds = tuple[float, float, float, float]
"""Left, right, bottom and top."""

# The guide rounds one corner to 47.6 in one region and to 47.62 in the next.
_SAME_WITHIN = 0.003
_EDGE_OVERHANG = 0.02
_DECIMALS = 4


@dataclass(frozen=True, eq=False)
class Handle:
    """Something to drag. Each corner of its region moves by its weight times the mouse."""

    kind: str
    """`corner`, `edge`, `region`, or `pivot` where an edge leaves the view."""
    region: str
    place: FloatArray
    weights: Mapping[int, float]
    axes: tuple[float, float] = (1.0, 1.0)
    """A pivot slides along the border of the view."""
    segment: FloatArray | None = None
    """The visible part of an edge."""
    reach: float = 0.0
    """The whole edge's length. Of edges that lie on each other, the longest carries the rest."""


def corners_of(regions: PlaneRegions) -> dict[str, FloatArray]:
    return {name: np.array(quad) for name in REGION_CLASSES if (quad := getattr(regions, name))}


def handles_of(regions: PlaneRegions, view: Bounds, only: str = "") -> list[Handle]:
    """Return a handle for each visible corner and edge, and for each edge's way out of the view."""
    handles = []
    for name, corners in corners_of(regions).items():
        if only and name != only:
            continue
        for index, (x, y) in enumerate(corners.tolist()):
            if view[0] <= x <= view[1] and view[2] <= y <= view[3]:
                handles.append(Handle("corner", name, corners[index], {index: 1.0}))
            handles += _edge_handles(name, corners, index, view)
    return handles


def whole_region(name: str, place: FloatArray) -> Handle:
    return Handle("region", name, place, dict.fromkeys(range(4), 1.0))


class RegionDrag:
    def __init__(self, regions: PlaneRegions, handle: Handle, alone: bool = False) -> None:
        self._regions, self._axes = regions, np.array(handle.axes)
        self._corners = corners_of(regions)
        own = self._corners[handle.region]
        weights = np.zeros(4)
        for index, weight in handle.weights.items():
            # A triangle's doubled corner stays one corner.
            weights[_same(own, own[index])] = weight
        if handle.kind == "edge" and not alone:
            self._turn_about_origin(own, weights, handle.place)
        self._weights = {handle.region: weights}
        if not alone:
            for name, corners in self._corners.items():
                carried = np.array([_carried(corner, own, weights) for corner in corners])
                if name != handle.region and carried.any():
                    self._weights[name] = carried

    def _turn_about_origin(
        self, corners: FloatArray, weights: FloatArray, held: FloatArray
    ) -> None:
        """An edge from the origin is a fixed ratio of two bands, and stays one."""
        at_origin = (weights > 0) & ~corners.any(axis=1)
        if at_origin.any():
            far = corners[(weights > 0) & ~at_origin][0]
            self._axes = np.array((0.0, 1.0) if far[0] else (1.0, 0.0))
            along = 0 if far[0] else 1
            weights[at_origin] = 0
            weights *= far[along] / held[along] if held[along] / far[along] > 1e-6 else 1

    def moved(self, shift: FloatArray) -> PlaneRegions | None:
        """Return the regions after a shift of the mouse, or None if one would cross itself."""
        changed = {}
        for name, weights in self._weights.items():
            steps = weights[:, None] * shift * self._axes
            corners = np.where(
                steps == 0, self._corners[name], (self._corners[name] + steps).round(_DECIMALS)
            )
            changed[name] = tuple(map(tuple, corners.tolist()))
        try:
            return replace(self._regions, **changed)
        except InputError:
            return None


def _same(corners: FloatArray, point: FloatArray) -> np.ndarray:
    return np.hypot(*(corners - point).T) <= _SAME_WITHIN * (1 + np.hypot(*point))


def _carried(point: FloatArray, corners: FloatArray, weights: FloatArray) -> float:
    """Return the weight of a neighbour's corner: that of the corner or edge on which it lies."""
    if (same := _same(corners, point)).any():
        return float(weights[same][0])
    for index in range(4):
        start, way = corners[index], corners[(index + 1) % 4] - corners[index]
        along = (point - start) @ way / max(way @ way, 1e-18)
        if (
            -_EDGE_OVERHANG <= along <= 1 + _EDGE_OVERHANG
            and _same((start + along * way)[None], point)[0]
        ):
            return float((1 - along) * weights[index] + along * weights[(index + 1) % 4])
    return 0.0


def _edge_handles(name: str, corners: FloatArray, first: int, view: Bounds) -> Iterator[Handle]:
    second = (first + 1) % 4
    start, way = corners[first], corners[second] - corners[first]
    if not way.any() or (visible := _clip(start, way, view)) is None:
        return
    enter, leave = visible
    ends, reach = start + np.outer(visible, way), float(np.hypot(*way))
    yield Handle(
        "edge", name, (ends[0] + ends[1]) / 2, {first: 1.0, second: 1.0}, segment=ends, reach=reach
    )
    for cut, (here, pivot), end in zip(
        (enter > 0, leave < 1), ((enter, leave), (leave, enter)), ends, strict=True
    ):
        if cut:
            weights = {first: -pivot / (here - pivot), second: (1 - pivot) / (here - pivot)}
            on_side = min(abs(end[0] - view[0]), abs(end[0] - view[1])) < 1e-9
            yield Handle(
                "pivot", name, end, weights, (0.0, 1.0) if on_side else (1.0, 0.0), reach=reach
            )


def _clip(start: FloatArray, way: FloatArray, view: Bounds) -> tuple[float, float] | None:
    """Return how far along a segment it enters and leaves the view."""
    enter, leave = 0.0, 1.0
    for origin, step, (low, high) in zip(
        start.tolist(), way.tolist(), (view[:2], view[2:]), strict=True
    ):
        if step:
            near, far = sorted(((low - origin) / step, (high - origin) / step))
            enter, leave = max(enter, near), min(leave, far)
        elif not low <= origin <= high:
            return None
    return (enter, leave) if leave - enter > 1e-9 else None

"""Why one pixel has its class."""

import math
from dataclasses import dataclass

import numpy as np

from retrieval.core.classes import SkyClass
from retrieval.core.frame import Band
from retrieval.core.settings import list_settings
from retrieval.features.day.blocks import values_at
from retrieval.features.day.classify import Points, classify, regions_holding
from retrieval.features.day.points import multipliers_for, plane_points
from retrieval.features.day.records import Plane, RatioField
from retrieval.features.day.settings import DaySettings


@dataclass(frozen=True)
class BandTrace:
    band: Band
    observed: float
    reference: float
    multiplier: float
    ratio: float
    """Observed over reference, times the multiplier."""


@dataclass(frozen=True)
class PlaneTrace:
    plane: Plane
    x: float
    y: float
    regions: tuple[str, ...]


@dataclass(frozen=True)
class EvidenceTrace:
    key: str
    """The setting that weighs it."""
    label: str
    value: float
    factor: float
    """What it multiplies the red and infrared ratios by: above 1 is toward cloud."""


@dataclass(frozen=True)
class PixelTrace:
    bands: tuple[BandTrace, ...]
    evidence: tuple[EvidenceTrace, ...]
    planes: tuple[PlaneTrace, ...]
    sky_class: SkyClass
    reason: str


def trace_pixel(
    field: RatioField, day: DaySettings, col: int, row: int, points: Points | None = None
) -> PixelTrace:
    """Follow a pixel from radiance to class. Pass the `plane_points` if they are at hand."""
    if not field.sky[row, col]:
        return PixelTrace((), (), (), SkyClass.UNDEFINED, "masked")
    points = points or plane_points(field, day)
    here = {band: values[row, col : col + 1] for band, values in points.items()}
    multipliers = multipliers_for(day, field.original_table)
    bands = []
    for band, ratios in field.ratios.items():
        ratio, reference = float(ratios[row, col]), float(field.reference[band][row, col])
        multiplier = multipliers.of(band)
        bands.append(BandTrace(band, ratio * reference, reference, multiplier, ratio * multiplier))
    planes = []
    for plane in field.planes:
        x, y = float(here[Band.BLUE][0]), float(here[plane.band][0])
        planes.append(PlaneTrace(plane, x, y, regions_holding(plane.regions(day), x, y)))
    sky_class = SkyClass(classify(here, day)[0])
    evidence = _evidence(field, day, col, row)
    return PixelTrace(tuple(bands), evidence, tuple(planes), sky_class, _reason(planes, sky_class))


def _evidence(field: RatioField, day: DaySettings, col: int, row: int) -> tuple[EvidenceTrace, ...]:
    used = [
        item for item in list_settings(day.evidence) if item.value and item.key in field.evidence
    ]
    maps = [field.evidence[item.key] for item in used]
    values = values_at(maps, field.block_px, np.array([row]), np.array([col]))
    return tuple(
        EvidenceTrace(
            f"day.evidence.{item.key}", item.info.label, value, math.exp(item.value * value)
        )
        for item, value in zip(used, (float(found[0]) for found in values), strict=True)
    )


def _reason(planes: list[PlaneTrace], sky_class: SkyClass) -> str:
    if not all(plane.regions for plane in planes):
        return "in no region" if len(planes) == 1 else "in no region of one of the planes"
    if sky_class is SkyClass.MIXED and "mixed" in planes[0].regions:
        return "in the mixed region"
    shared = [name for name in planes[0].regions if name in planes[-1].regions]
    if not shared and planes[0].regions != ("mixed",):
        return "in different regions of the two planes"
    if sky_class is SkyClass.CLEAR:
        return "in the clear region"
    names = " and ".join(name.replace("_", " ") for name in shared or ["mixed"])
    return f"where {names} overlap" if len(shared) > 1 else f"in the {names} region"

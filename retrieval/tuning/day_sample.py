"""The labelled pixels of day frames, thinned to as many as a fit needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from retrieval.core.arrays import BoolArray, ByteArray, FloatArray
from retrieval.core.classes import Cover
from retrieval.features.day.classify import Points, classify
from retrieval.features.day.evidence import evidence_shift
from retrieval.features.day.points import multipliers_for, place_points
from retrieval.features.day.preview import sample_field
from retrieval.features.day.records import RatioField
from retrieval.features.day.settings import DaySettings
from retrieval.features.records import Method, cover_of_classes

_PIXELS_A_PATCH = 12
_PATCHES_A_FRAME = 400
"""Neighbouring pixels err alike: a fully labelled frame is worth about this many."""


@dataclass(frozen=True, eq=False)
class DaySample:
    method: Method
    original_table: bool
    absolute: bool
    ratios: Points
    evidence: Mapping[str, FloatArray]
    labels: ByteArray
    weights: FloatArray
    """How many independent observations each point stands for."""

    @property
    def cloudy(self) -> BoolArray:
        return self.labels > Cover.CLEAR

    def points(self, day: DaySettings) -> Points:
        shift = evidence_shift(self.evidence, day.evidence)
        return place_points(self.ratios, multipliers_for(day, self.original_table), shift)

    def cover(self, day: DaySettings) -> ByteArray:
        return cover_of_classes(self.method)[classify(self.points(day), day)]

    def accuracy(self, day: DaySettings) -> float:
        cover = self.cover(day)
        right = (cover != Cover.NOT_JUDGED) & ((cover > Cover.CLEAR) == self.cloudy)
        return float(np.average(right, weights=self.weights))


def sample_labels(field: RatioField, labels: ByteArray, count: int) -> DaySample | None:
    """Draw up to `count` labelled sky pixels. None if there is none."""
    pixels = np.flatnonzero((labels > 0) & field.sky)
    if not pixels.size:
        return None
    # A few brush strokes say less than a whole frame, but more than their area suggests.
    patches = _PATCHES_A_FRAME * np.sqrt(pixels.size / np.count_nonzero(field.sky))
    patches = min(patches, pixels.size / _PIXELS_A_PATCH)
    if pixels.size > count:
        pixels = np.sort(np.random.default_rng(0).choice(pixels, count, replace=False))
    ratios, evidence = sample_field(field, pixels)
    weights = np.full(pixels.size, patches / pixels.size)
    kind = field.method, field.original_table, field.absolute
    return DaySample(*kind, ratios, evidence, labels.take(pixels), weights)


def pool_samples(samples: Sequence[DaySample]) -> list[DaySample]:
    """Join the samples of each kind of camera. The kind with the most labels comes first."""
    kinds: dict[tuple[Method, bool, bool], list[DaySample]] = {}
    for sample in samples:
        kinds.setdefault((sample.method, sample.original_table, sample.absolute), []).append(sample)
    pools = [
        DaySample(
            *kind,
            {band: np.concatenate([one.ratios[band] for one in alike]) for band in alike[0].ratios},
            {
                key: np.concatenate([one.evidence[key] for one in alike])
                for key in alike[0].evidence
            },
            np.concatenate([one.labels for one in alike]),
            np.concatenate([one.weights for one in alike]),
        )
        for kind, alike in kinds.items()
    ]
    return sorted(pools, key=lambda pool: -pool.weights.sum())

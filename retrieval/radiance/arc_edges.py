"""Finds the occultor's arc in the image, near where its sensor puts it (Tooman 2003, §4.1.4.5).

The image is sampled on circles about the pivot axis. Along each, turning the arc only shifts
its dark image, so all circles can vote for the place of each of its two outer edges.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray, IntArray
from retrieval.radiance.camera import Calibration, Occultor
from retrieval.radiance.occultor import (
    OccultorPose,
    arc_half_width_deg,
    axis_azimuth_deg,
    covered,
)
from retrieval.radiance.records import MaskReason
from retrieval.sky.directions import to_angles

LOWEST_EDGE_DEG = 10.0
_STEP_DEG = 0.1
_CIRCLES_DEG = np.arange(30.0, 151.0, 3.0)
_ARC_ANGLES_DEG = np.arange(1801) * _STEP_DEG
_SEARCH_STEPS = 100
_WINDOW_STEPS = 6
# Edges are sought this far from the physical width; the quality check allows half as much.
_WIDTH_RANGE = 0.5
# A calibration's widths are padded to cover blurred pixels (§7.1.3.3), by up to this on each side.
_MARGIN_PX = 1.5
_FEWEST_CIRCLES = 6
_LEAST_CONTRAST = 0.05
_LEAST_SIGNIFICANCE = 5.0


@dataclass(frozen=True)
class ArcFix:
    arc_deg: float
    """Where the mask puts the arc: between its edges if they were found, else as reported."""
    edge_height_deg: float
    """Of the edge nearer the horizon, as reported."""
    width_ratio: float | None = None
    """The width between the edges over the physical one. None if no edges were found."""

    @property
    def searched(self) -> bool:
        return self.edge_height_deg > LOWEST_EDGE_DEG


@dataclass(frozen=True, eq=False)
class _Circles:
    pixel: IntArray
    """Flat index, `[circle, arc angle]`."""
    in_view: BoolArray
    half_width_steps: IntArray
    """Of the arc and any fixed shade, on each circle."""


def find_arc(image: FloatArray, calibration: Calibration, reported: OccultorPose) -> ArcFix:
    """Find the arc's angle, in degrees, from its two edges in the image (Tooman 2003, §4.1.4.5).

    The search covers 10° either side of the reported angle, which is kept if the arc is too low or
    no edges are found.
    """
    occultor = calibration.occultor
    if occultor is None:
        raise ValueError("the calibration has no occultor")
    half_width = arc_half_width_deg(occultor)
    fix = ArcFix(reported.arc_deg, min(reported.arc_deg, 180 - reported.arc_deg) - half_width)
    if not fix.searched:
        return fix
    trials = round(reported.arc_deg / _STEP_DEG) + np.arange(-_SEARCH_STEPS, _SEARCH_STEPS + 1)
    trolley_reach = (occultor.trolley_radius_deg or 0) + 3
    free = ~(np.abs(_CIRCLES_DEG - reported.trolley_deg) < trolley_reach)
    east, west = _edge_scores(image, _circles(calibration, occultor), free, trials)
    width_steps = 2 * half_width / _STEP_DEG
    plausible = np.abs(trials[:, None] - trials) <= _WIDTH_RANGE * width_steps
    joint = np.where(plausible, east[:, None] + west, -np.inf)
    first, second = np.unravel_index(np.argmax(joint), joint.shape)
    if not np.isfinite(joint[first, second]):
        return fix
    found_deg = 2 * half_width + (trials[second] - trials[first]) * _STEP_DEG
    narrowest_deg = max(half_width, 2 * (half_width - _MARGIN_PX * calibration.geometry.deg_per_px))
    ratio = found_deg / min(max(found_deg, narrowest_deg), 2 * half_width)
    middle_deg = (trials[first] + trials[second]) / 2 * _STEP_DEG
    return replace(fix, arc_deg=float(middle_deg), width_ratio=float(ratio))


def _edge_scores(
    image: FloatArray, circles: _Circles, free: BoolArray, trials: IntArray
) -> list[FloatArray]:
    """For each trial angle, how much brighter it is outside each edge. −inf where not clearly."""
    profile = image.take(circles.pixel[free]).astype(float)
    sums = np.cumsum(profile, axis=1)
    starts, in_view = np.arange(len(profile))[:, None] * profile.shape[1], circles.in_view[free]
    scores = []
    for side in (-1, 1):
        edge = trials + side * circles.half_width_steps[free, None]
        edge = starts + np.clip(edge, _WINDOW_STEPS, profile.shape[1] - 1 - _WINDOW_STEPS)
        before, after = edge - _WINDOW_STEPS, edge + _WINDOW_STEPS
        behind = sums.take(edge - 1) - sums.take(before) + profile.take(before)
        ahead = sums.take(after) - sums.take(edge)
        level = np.maximum(np.abs(ahead), np.abs(behind)).mean(axis=1, keepdims=True)
        seen = in_view.take(before) & in_view.take(after)
        # Clipped, so that a star or a lamp has no more than one vote.
        contrast = np.clip(side * (ahead - behind) / np.maximum(level, 1e-30), -2, 2) * seen
        votes = np.maximum(seen.sum(axis=0), 1)
        mean = contrast.sum(axis=0) / votes
        error = np.sqrt(((contrast - mean) ** 2 * seen).sum(axis=0)) / votes
        clear = (mean > _LEAST_CONTRAST) & (mean > _LEAST_SIGNIFICANCE * error)
        scores.append(np.where(clear & (votes >= _FEWEST_CIRCLES), mean, -np.inf))
    return scores


@lru_cache(maxsize=2)
def _circles(calibration: Calibration, occultor: Occultor) -> _Circles:
    lens = calibration.geometry.lens
    overhead = OccultorPose(90.0, math.nan, axis_azimuth_deg(occultor, lens))
    axis, up, west = overhead.axes
    polar = np.radians(_CIRCLES_DEG)[:, None, None]
    turn = np.radians(_ARC_ANGLES_DEG)[None, :, None]
    vectors = np.cos(polar) * axis + np.sin(polar) * (np.sin(turn) * up - np.cos(turn) * west)
    col, row = np.rint(np.nan_to_num(lens.to_pixel(*to_angles(vectors)), nan=-1)).astype(int)
    rows, cols = calibration.shape
    inside = (col >= 0) & (col < cols) & (row >= 0) & (row < rows)
    pixel = np.where(inside, row * cols + col, 0)
    hardware = covered(occultor, overhead, vectors) >= MaskReason.OCCULTOR
    half_width = (hardware * np.abs(np.arange(1801) - 900)).max(axis=1)
    return _Circles(pixel, inside & calibration.horizon_mask.ravel()[pixel], half_width)

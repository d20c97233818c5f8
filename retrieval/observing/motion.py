"""Which way the cloud moves, from two frames laid on a level plane above the camera.

On that plane a layer of cloud slides as a whole. Lengths are in units of the layer's height, which
is unknown, so a speed is the angle that the cloud covers as it passes the zenith.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray
from retrieval.core.frame import Band
from retrieval.core.lazy import kept_per_record
from retrieval.numerics.filters import least
from retrieval.numerics.spectra import correlation, spectrum
from retrieval.observing.records import NotMeasurableError
from retrieval.observing.sampling import Pixels
from retrieval.radiance.records import RadianceSet
from retrieval.sky.directions import to_angles
from retrieval.sky.geometry import CameraGeometry, Lens

_CELLS, _REACH = 128, 2.4
"""The plane's cells along a side, and its half-width: 67° from the zenith."""
_CELL = 2 * _REACH / _CELLS
_PADDED = 192
"""Leaves room for shifts of up to the plane's half-width."""
_KNOTS = 65
_DETAIL_CELLS, _CONTRAST_CELLS = 4.0, 8.0
"""Gaussian widths: anything broader than the first is the sky's own shading."""
_FAINT_CONTRAST = 0.5
"""Of the whole plane's. Fainter detail is mostly noise, and is not raised to match the rest."""
_STARLIT_SUN_DEG = 96.0
_LEAST_OVERLAP_CELLS = 1000
_LEAST_MATCH, _LEAST_SIGNIFICANCE = 0.15, 16.0
"""The correlation, and that times the root of the cells that overlap."""
_RIVAL_CELLS, _MOST_RIVAL, _BEYOND_CHANCE = 8, 0.8, 22.0
"""A separate peak nearly as high leaves a weak match in doubt. A strong one has a second layer."""
_LEAST_SHIFT_CELLS = 0.7
WELL_MEASURED_DEG = math.degrees(3 * _CELL)
"""A shorter travel is read a little short, for whatever stands still pulls it toward zero."""


@dataclass(frozen=True, eq=False)
class CloudPattern:
    """`[north, east]` on the plane."""

    detail: FloatArray
    """Of about unit contrast everywhere, so that no bright edge outweighs the rest; 0 if unseen."""
    seen: BoolArray


@dataclass(frozen=True)
class Motion:
    azimuth_deg: float
    """Where the cloud comes from, in the lens's azimuths."""
    deg_per_min: float

    @property
    def velocity(self) -> FloatArray:
        """East and north, in cloud heights a minute."""
        source = math.radians(self.azimuth_deg)
        return -math.radians(self.deg_per_min) * np.array([math.sin(source), math.cos(source)])

    def picture_deg(self, lens: Lens) -> float:
        """Return the side that the cloud comes from, clockwise from the stored picture's top."""
        col, row = lens.to_pixel(np.full(2, self.azimuth_deg), np.array([0.0, 5.0]))
        return math.degrees(math.atan2(col[1] - col[0], row[0] - row[1])) % 360


def plane_to_pixel(
    lens: Lens, east: FloatArray, north: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the column and row of places on the plane."""
    return lens.to_pixel(*to_angles(np.stack(np.broadcast_arrays(east, north, 1.0), axis=-1)))


def cloud_pattern(radiance: RadianceSet, geometry: CameraGeometry) -> CloudPattern:
    """Lay a frame on the plane, and keep the detail that cloud gives it."""
    bodies, pixels = radiance.sun_and_moon, _pixels(geometry)
    starlit = bodies is not None and bodies.sun.zenith_deg > _STARLIT_SUN_DEG
    by_red = Band.RED in radiance.bands and not starlit
    samples = radiance.light_at((pixels.rows, pixels.cols), Band.RED if by_red else None)
    # Leaving out the brightest of a cell's four samples takes away stars and hot pixels.
    light = (samples.sum(axis=0) - samples.max(axis=0)) / 3
    # Low in the sky a star fills a whole cell.
    light = least(light, 3) if starlit else light
    seen = (pixels.of(radiance.sky) & pixels.in_frame).all(axis=0)
    if radiance.saturated is not None:
        seen &= ~radiance.saturated[pixels.rows[0], pixels.cols[0]]
    if not seen.any() or not (level := np.abs(light[seen]).mean()) > 0:
        return CloudPattern(np.zeros(seen.shape, np.float32), np.zeros_like(seen))
    logs = np.log(np.maximum(light / level, np.float32(0.02)))
    detail = (_local_mean(logs, seen, 0.7) - _local_mean(logs, seen, _DETAIL_CELLS)) * seen
    power = detail**2
    floor = np.float32(_FAINT_CONTRAST**2 * power[seen].mean() + 1e-10)
    return CloudPattern(detail / np.sqrt(_local_mean(power, seen, _CONTRAST_CELLS) + floor), seen)


def cloud_motion(before: CloudPattern, after: CloudPattern, minutes: float) -> Motion:
    """Find the shift that best carries one pattern onto the next. This project's own method.

    The correlation at each shift is normalised over the sky that both frames see there. What stands
    still, such as glare and dirt, correlates alike at a shift and at its opposite, so the search
    starts where the two differ most.
    """
    match, overlap = _correlation(before, after)
    weight = np.sqrt(overlap)
    moving = (match - np.maximum(match[::-1, ::-1], 0)) * weight
    start = np.unravel_index(np.argmax(moving[1:-1, 1:-1]), np.subtract(moving.shape, 2))
    row, col = _climb(match, int(start[0]) + 1, int(start[1]) + 1)
    middle = len(match) // 2
    if match[row, col] < _LEAST_MATCH or match[row, col] * weight[row, col] < _LEAST_SIGNIFICANCE:
        raise NotMeasurableError("no pattern of cloud carries over from the frame before")
    is_weak = match[row, col] * weight[row, col] < _BEYOND_CHANCE
    if is_weak and _rival(moving, row, col) > _MOST_RIVAL * moving.max():
        raise NotMeasurableError("the cloud matches the frame before in more than one way")
    north, east = (
        _summit(match[row - 1 : row + 2, col - 1 : col + 2]) + np.array([row, col]) - middle
    )
    if (cells := math.hypot(east, north)) < _LEAST_SHIFT_CELLS:
        raise NotMeasurableError("the cloud has moved too little since the frame before")
    return Motion(
        math.degrees(math.atan2(-east, -north)) % 360, math.degrees(cells * _CELL) / minutes
    )


def _correlation(before: CloudPattern, after: CloudPattern) -> tuple[FloatArray, FloatArray]:
    """Return the correlation and the cells that overlap, with no shift in the middle."""
    size, most = (_PADDED, _PADDED), _PADDED - _CELLS
    first, second = (
        [spectrum(image, size) for image in (it.detail, it.detail**2, it.seen)]
        for it in (before, after)
    )
    near = np.s_[: 2 * most + 1, : 2 * most + 1]
    product, power_before, power_after, overlap = (
        np.roll(correlation((second[new], first[old])), most, (0, 1))[near]
        for old, new in ((0, 0), (1, 2), (2, 1), (2, 2))
    )
    overlap = np.where(overlap >= _LEAST_OVERLAP_CELLS, overlap, 0)
    return product * (overlap > 0) / np.sqrt(np.maximum(power_before * power_after, 1)), overlap


def _climb(match: FloatArray, row: int, col: int) -> tuple[int, int]:
    """Go uphill to a peak."""
    while min(row, col) > 0 and max(row, col) < len(match) - 1:
        down, across = divmod(int(np.argmax(match[row - 1 : row + 2, col - 1 : col + 2])), 3)
        if match[row + down - 1, col + across - 1] <= match[row, col]:
            return row, col
        row, col = row + down - 1, col + across - 1
    raise NotMeasurableError("the cloud has moved too far since the frame before")


def _rival(score: FloatArray, row: int, col: int) -> float:
    """Return the height of the highest peak that is well away from this one."""
    inner = score[1:-1, 1:-1]
    rows, cols = np.ogrid[1 : len(score) - 1, 1 : len(score) - 1]
    peaks = (rows - row) ** 2 + (cols - col) ** 2 > _RIVAL_CELLS**2
    for beside in (score[:-2, 1:-1], score[2:, 1:-1], score[1:-1, :-2], score[1:-1, 2:]):
        peaks &= inner >= beside
    return float(inner[peaks].max(initial=0))


def _summit(nine: FloatArray) -> FloatArray:
    """Return the row and column, from the middle, of the top of a quadratic through nine values."""
    slope = np.array([nine[2, 1] - nine[0, 1], nine[1, 2] - nine[1, 0]]) / 2
    twist = (nine[2, 2] + nine[0, 0] - nine[0, 2] - nine[2, 0]) / 4
    bend = np.array([[np.diff(nine[:, 1], 2)[0], twist], [twist, np.diff(nine[1], 2)[0]]])
    return np.clip(-np.linalg.solve(bend, slope), -1, 1) if np.linalg.det(bend) > 0 else 0 * slope


def _local_mean(image: FloatArray, seen: BoolArray, width_cells: float) -> FloatArray:
    blur = _blur_matrix(width_cells)
    total, weight = blur @ np.stack([image * seen, seen], dtype=np.float32) @ blur
    return total / np.maximum(weight, np.float32(1e-6))


@cache
def _blur_matrix(width_cells: float) -> FloatArray:
    apart = np.subtract.outer(np.arange(_CELLS), np.arange(_CELLS)) / width_cells
    return (np.exp(-0.5 * apart**2) * (np.abs(apart) < 4)).astype(np.float32)


@kept_per_record
def _pixels(geometry: CameraGeometry) -> Pixels:
    """Four samples a cell, `[sample, north, east]`. The lens is asked at fewer places."""
    knots = np.linspace(-_REACH, _REACH, _KNOTS)
    fine = (np.arange(2 * _CELLS) + 0.5) * _CELL / 2 - _REACH
    between = np.maximum(1 - np.abs(fine[:, None] - knots) / (knots[1] - knots[0]), 0)
    # A place that the lens cannot give is put far outside, and takes its neighbours with it.
    col, row = (
        (between @ np.nan_to_num(place, nan=-1e9) @ between.T)
        .reshape(_CELLS, 2, _CELLS, 2)
        .transpose(1, 3, 0, 2)
        .reshape(4, _CELLS, _CELLS)
        for place in plane_to_pixel(geometry.lens, knots, knots[:, None])
    )
    return Pixels.at(col, row, geometry.shape)

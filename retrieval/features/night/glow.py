"""The sky's own light between the stars, as a guide to where cloud begins and ends.

A clear sky is smooth, whether the moon, twilight or airglow lights it. Cloud departs from the
smooth sky that fits the rest. So do the Milky Way, aurora and the lens's ghosts, which is why the
departure only sorts the sky into kinds, and the stars in each kind say what it is.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from retrieval.core.arrays import BoolArray, ByteArray, FloatArray, Shape
from retrieval.features.night.field import StarField
from retrieval.features.night.settings import NightSettings
from retrieval.features.night.smooth_sky import SkyCells, fit_smooth_sky
from retrieval.features.night.survey import StarSurvey
from retrieval.numerics.blocks import block_sums, repeat_blocks
from retrieval.numerics.filters import at_nearest, greatest, least, opened
from retrieval.radiance.records import RadianceSet
from retrieval.sky.directions import Direction, to_vectors
from retrieval.sky.ephemeris import SunAndMoon
from retrieval.sky.geometry import CameraGeometry

KIND_NAMES = ("even sky", "slightly uneven sky", "uneven sky", "saturated sky")
_CELL_DEG = 0.9
_FRINGE_CELLS, _RIM_DEG = 4, 76.0
_MOON_GLARE_DEG = 20.0
_FITTED_CELLS, _FEWEST_CELLS = 1500, 200
# Between these zenith angles of the sun, twilight gives way to the moon, or to airglow.
_DUSK_UNDER_MOON_DEG, _DUSK_DEG = (99.0, 103.0), (100.0, 105.0)
_BRIGHTER_THAN_ANY = 100.0
_STRONG = 3.0
"""How many times the least departure of cloud makes it the third kind."""
_GRAZED, _PLAIN_DEPARTURE = 0.25, 0.3
_UNFLATTENED_DEPARTURE = 2.0
_PRESUMED_CLOUD = (0.55, 0.3)
_CLEAR_TWILIGHT_CONTRAST = 1.5


@dataclass(frozen=True, eq=False)
class Glow:
    kinds: ByteArray
    """Indices of `KIND_NAMES`, `[row, col]`."""
    presumed: FloatArray
    """For each kind, the transmission that the glow alone suggests, or NaN."""


@dataclass(frozen=True, eq=False)
class _Grid:
    """The frame in square cells. `up` marks those above the horizon, which `cells` lists."""

    step: int
    up: BoolArray
    cells: SkyCells


def sort_glow(
    radiance: RadianceSet, field: StarField, survey: StarSurvey, night: NightSettings
) -> Glow | None:
    """Sort the sky into `KIND_NAMES` by how far its log brightness departs from a smooth fit.

    Returns None if too little of the sky is usable. This project's own method.
    """
    grid, bodies = _grid_of(field.geometry), radiance.sun_and_moon
    light, usable = _cell_light(radiance, field, survey, grid)
    among = np.flatnonzero(usable[grid.up])
    if bodies is None or among.size < _FEWEST_CELLS:
        return None
    among = among[:: max(1, among.size // _FITTED_CELLS)]
    light_up, rough = light[grid.up][among], _roughness(light, usable)[grid.up][among]
    # The smoothest cells show what noise alone does.
    quiet = max(float(np.percentile(rough, 1)), 1e-4)
    trust = 1 / (1 + (rough / (1.6 * quiet)) ** 4)
    smooth, scatter = fit_smooth_sky(grid.cells, bodies, among, light_up, trust, radiance.absolute)
    departure = np.zeros(light.shape, np.float32)
    departure[grid.up] = light[grid.up] - smooth
    moon = bodies.moon.zenith_deg < 92
    dusk = _DUSK_UNDER_MOON_DEG if moon else _DUSK_DEG
    twilight = bodies.sun.zenith_deg < dusk[1]
    departures = (night.twilight_departure, night.moonlight_departure)
    slightest = float(np.interp(bodies.sun.zenith_deg, dusk, departures))
    slightest *= 1 if radiance.absolute else _UNFLATTENED_DEPARTURE
    # Under much cloud the fit's scatter is cloud too, so the noise bounds what is excused.
    kinds = _kinds(departure, usable, max(slightest, min(3 * scatter, 7 * quiet)), quiet, twilight)
    if not radiance.absolute:
        # Dust and scratches on the dome glint in specks and thin lines.
        kinds = opened(kinds, 3)
        kinds = _without_fringe(kinds, radiance, grid, bodies.moon)
    kinds = np.where(usable, kinds, greatest(kinds, 3))
    presumed = np.array([np.nan, *_PRESUMED_CLOUD]) if twilight or moon else np.full(3, np.nan)
    if twilight:
        presumed[0] = _even_twilight(grid.cells.vectors[among], light_up, bodies)
    return Glow(_enlarge(kinds, grid.step, radiance.shape), presumed)


def _kinds(
    departure: FloatArray, usable: BoolArray, slightest: float, quiet: float, twilight: bool
) -> ByteArray:
    size = np.abs(departure) * usable
    # A cell that a cloud only grazes departs far less than its neighbour does.
    size *= size > _GRAZED * greatest(size, 3)
    # What the fit misses of a clear sky is smooth, and cloud is not.
    textured = usable & (_roughness(departure, usable) > 1.4 * quiet)
    kinds = ((size > slightest) & textured).view(np.uint8)
    kinds[(size > _STRONG * slightest) & (textured | (size > _PLAIN_DEPARTURE))] = 2
    if twilight:
        # Twilit cloud has bright rims and dark cores, and between them matches the clear sky.
        surrounded = _around(_around(np.minimum(kinds, 1))) > 0.55 * 81
        kinds = np.maximum(kinds, surrounded & textured)
    return kinds


def _without_fringe(
    kinds: ByteArray, radiance: RadianceSet, grid: _Grid, moon: Direction
) -> ByteArray:
    """Give the sky beside the mask, the horizon and the moon the kind of the nearest other sky.

    Trees are uneven too, and so are the moon's glare and the rim of a lens with no flat field.
    """
    rows, cols = (slice(grid.step // 2, size * grid.step, grid.step) for size in kinds.shape)
    inner = radiance.sky[rows, cols] & grid.up
    inner = least(inner, 2 * _FRINGE_CELLS + 1)
    inner[grid.up] &= grid.cells.zenith_deg < _RIM_DEG
    from_moon = grid.cells.vectors @ to_vectors(moon.azimuth_deg, moon.zenith_deg)
    inner[grid.up] &= (from_moon < np.cos(np.radians(_MOON_GLARE_DEG))) | (moon.zenith_deg > 90)
    if not (kinds * inner).any():
        return np.zeros_like(kinds)
    return at_nearest(kinds, inner)


def _cell_light(
    radiance: RadianceSet, field: StarField, survey: StarSurvey, grid: _Grid
) -> tuple[FloatArray, BoolArray]:
    """Return the logarithm of each cell's light without its stars, and which cells have one."""
    step = grid.step
    mean = block_sums(radiance.luminance, step, np.float32) / np.float32(step * step)
    usable = grid.up & (block_sums(radiance.sky.view(np.uint8), step, np.uint16) == step * step)
    usable &= (mean < 0.97 * survey.top_level) & (mean > survey.dark_level)
    light = np.log(np.where(usable, mean - np.float32(survey.dark_level), np.float32(1)))
    shown = field.in_frame & (field.stars.magnitude < 3)
    shown[survey.which] |= survey.signal > 3
    starry = np.zeros_like(usable)
    at = np.rint([field.row[shown], field.col[shown]]).astype(int) // step
    starry[np.minimum(at[0], len(usable) - 1), np.minimum(at[1], usable.shape[1] - 1)] = True
    reach = max(1, round(2 * float(np.median(survey.peaks.width_px)) / step))
    starry = greatest(starry, 2 * reach + 1)
    starless = opened(np.where(usable, light, np.float32(_BRIGHTER_THAN_ANY)), 2 * reach + 1)
    return np.where(starry & usable, starless, light), usable


def _even_twilight(vectors: FloatArray, light: FloatArray, bodies: SunAndMoon) -> float:
    """A clear twilight is far brighter toward the sun. Under a sheet of cloud it is not."""
    sunward = vectors @ to_vectors(bodies.sun.azimuth_deg, 90.0)
    toward, away = light[sunward > 0.6], light[sunward < -0.6]
    if min(toward.size, away.size) < 10:
        return np.nan
    clear = np.median(toward) - np.median(away) > np.log(_CLEAR_TWILIGHT_CONTRAST)
    return 1.0 if clear else np.nan


def _enlarge(cells: ByteArray, step: int, shape: Shape) -> ByteArray:
    return repeat_blocks(np.pad(cells, ((0, 1), (0, 1)), "edge"), step, shape)


@lru_cache(maxsize=2)
def _grid_of(geometry: CameraGeometry) -> _Grid:
    step = max(1, round(_CELL_DEG / geometry.deg_per_px))
    rows, cols = (np.arange(size // step) * step + (step - 1) / 2 for size in geometry.shape)
    azimuth, zenith = geometry.lens.to_sky(*np.meshgrid(cols, rows))
    up = zenith <= 90
    return _Grid(step, up, SkyCells.at(azimuth[up], zenith[up]))


def _around(image: np.ndarray) -> np.ndarray:
    """Add each cell to its eight neighbours."""
    import cv2

    return cv2.boxFilter(image, -1, (3, 3), normalize=False, borderType=cv2.BORDER_REPLICATE)


def _roughness(light: FloatArray, usable: BoolArray) -> FloatArray:
    inner = least(usable, 3)
    bend = np.abs(light - _around(light) / 9) * inner
    total, count = bend, inner.astype(np.uint8)
    for _ in range(2):
        total, count = _around(total), _around(count)
    return np.where(count > 0, total / np.maximum(count, 1), np.float32(1))

"""What a picture tells of itself when it has no calibration: its disc, its sun, day or night."""

from functools import lru_cache

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray, Shape
from retrieval.core.frame import Band
from retrieval.core.lazy import kept_per_record
from retrieval.features.day.blocks import blur, widen
from retrieval.features.day.disc import SkyDisc, find_disc
from retrieval.features.day.settings import PictureSettings
from retrieval.numerics.blocks import (
    block_centers,
    block_means,
    reduced_shape,
    reduction_of,
    repeat_blocks,
)
from retrieval.numerics.filters import connected_parts
from retrieval.radiance.coded import CodedLight
from retrieval.radiance.records import RadianceSet
from retrieval.radiance.rescaling import ScaledLens
from retrieval.sky.directions import Direction
from retrieval.sky.geometry import CameraGeometry

MID_GREY = 0.18
"""Of full scale, in linear light."""
_THUMBNAIL_DEG = 1.5
_SUN_BLUR_DEG = 4.0
_SUN_OVER_SKY = 2.0
_WIDEST_OBSTRUCTION_DEG = 27
_RIM_DEG = 80
_LONGEST_DAY_EXPOSURE_S = 1.0
_SURELY_DAY_EXPOSURE_S = 0.02
_LOWEST_SUN_DEG, _DUSK_ENDS_DEG, _TWILIGHT_ENDS_DEG = 88.0, 96.0, 105.0
_BLUE_SKY = 0.7
"""Red over blue."""
_DIMMEST_DAY = 0.02
"""Of full scale, in linear light: level 39 of 255."""
_DIMMEST_BLUE_DAY = 0.008
"""Level 22. A sky that is plainly blue may be dimmer."""
_DOUBTFUL_DAY = 0.08
"""Level 80. Automatic exposure keeps a day sky brighter; lit cloud at night can reach it."""


def estimate_geometry(
    radiance: RadianceSet, picture: PictureSettings
) -> tuple[CameraGeometry, str]:
    """Return an equidistant lens over the sky disc, and where the disc came from in words."""
    if radiance.disc is not None:
        return radiance.disc, "the sky disc is the camera's"
    if fixed := _fixed_geometry(picture.disc, radiance.shape):
        return fixed, "the sky disc is the profile's"
    disc, origin = find_disc(radiance.bands[Band.BLUE]), "the sky disc was found in the picture"
    if disc is None:
        disc = SkyDisc.around(radiance.shape)
        origin = "no sky disc shows, so the whole picture is taken for sky"
    return CameraGeometry.of_lens(disc, radiance.shape), origin


@lru_cache(maxsize=2)
def _fixed_geometry(disc: tuple[float, ...], shape: Shape) -> CameraGeometry | None:
    """The profile's disc, if it is for a picture of this shape, or for one that was reduced."""
    if not disc:
        return None
    lens, whole = SkyDisc(*disc[2:]), (int(disc[1]), int(disc[0]))
    if shape == whole:
        return CameraGeometry.of_lens(lens, shape)
    factor = reduction_of(whole)
    if shape != reduced_shape(whole, factor):
        return None
    return CameraGeometry.of_lens(ScaledLens(lens, 1 / factor, 1 / factor), shape)


def find_sun(radiance: RadianceSet, geometry: CameraGeometry, sky: BoolArray) -> Direction | None:
    """Return the middle of the brightest glow, if it is clipped or far brighter than the sky."""
    block_px = _thumbnail_block(geometry)
    inside = block_centers(sky, block_px)
    if not inside.any():
        return None
    red = block_means(radiance.bands[Band.RED], block_px) * inside
    glow = blur(red, _SUN_BLUR_DEG / (block_px * geometry.deg_per_px))
    # Where a wide patch is clipped, the wider glow says which end of it the sun is at.
    glow += 0.3 * blur(red, 4 * _SUN_BLUR_DEG / (block_px * geometry.deg_per_px))
    at = np.unravel_index(np.argmax(glow * inside), glow.shape)
    clipped = radiance.saturated is not None and block_centers(radiance.saturated, block_px)[at]
    if not (clipped or red[at] > _SUN_OVER_SKY * np.percentile(red[inside], 75)):
        return None
    azimuth, zenith = (
        float(block_centers(angles, block_px)[at])
        for angles in (geometry.azimuth_deg, geometry.zenith_deg)
    )
    return Direction(azimuth, zenith)


def find_obstructions(
    radiance: RadianceSet, geometry: CameraGeometry, sky: BoolArray, contrast: float
) -> BoolArray:
    """Return the pixels of shadow bands and arms: narrow, and much darker than the sky beside."""
    block_px = _thumbnail_block(geometry)
    inside = block_centers(sky, block_px)
    if not (contrast and inside.any()):
        return np.zeros(sky.shape, bool)
    blue = block_means(radiance.bands[Band.BLUE], block_px)
    reach = max(1, round(_WIDEST_OBSTRUCTION_DEG / 2 / (block_px * geometry.deg_per_px)))
    around = -widen(-widen(blue * inside, reach), reach)
    limit = contrast * np.minimum(around, 1.5 * np.median(blue[inside]))
    dark = inside & (blue < limit)
    low = block_centers(geometry.zenith_deg, block_px) > _RIM_DEG
    dark = _joined_to_rim(dark, inside & ~low) if dark.any() else dark
    if not dark.any():
        return np.zeros(sky.shape, bool)
    limit = widen(np.where(dark, 1.5 * limit, -np.inf).astype(np.float32), 1)
    return radiance.bands[Band.BLUE] < repeat_blocks(limit, block_px, radiance.shape)


def _joined_to_rim(dark: BoolArray, inside: BoolArray) -> BoolArray:
    """An obstruction stands on the ground, as a dark cloud does not."""
    parts, _ = connected_parts(np.pad(dark | ~inside, 1, constant_values=True), diagonal=True)
    return dark & (parts[1:-1, 1:-1] == parts[0, 0])


@kept_per_record
def why_not_daylight(radiance: RadianceSet) -> str | None:
    """Say why a picture with no time or site cannot be a colour picture of the day sky."""
    step = max(1, min(radiance.shape) // 100)
    blue, red = (radiance.light_at(np.s_[::step, ::step], band) for band in (Band.BLUE, Band.RED))
    if radiance.exposure_s is not None and radiance.exposure_s >= _LONGEST_DAY_EXPOSURE_S:
        return f"its exposure of {radiance.exposure_s:g} s is a night frame's"
    middle, typical = _middle(radiance), _typical_level(radiance)
    level = typical / full_scale(radiance) if radiance.display_encoded else np.inf
    surely_day = bool(radiance.exposure_s and radiance.exposure_s < _SURELY_DAY_EXPOSURE_S)
    is_blue = _is_blue(radiance)
    if typical <= 0 or level < (_DIMMEST_BLUE_DAY if is_blue or surely_day else _DIMMEST_DAY):
        return "it is as dark as a night frame"
    if np.array_equal(blue, red):
        return "it has no colour"
    green = Band.GREEN if Band.GREEN in radiance.bands else Band.BLUE
    if surely_day:
        return None
    if radiance.display_encoded and _typical(radiance, green) > 1.5 * typical:
        return "it is as green as an aurora"
    # Small clouds and sunlit dew are points of light too, but on a bright or sunny blue sky.
    sunny = is_blue and (level > 2 * _DOUBTFUL_DAY or _has_glare(red, typical))
    return "it shows stars" if not sunny and _starry(radiance.light_at(middle, green)) else None


def _is_blue(radiance: RadianceSet) -> bool:
    return _typical(radiance, Band.RED) < _BLUE_SKY * _typical(radiance, Band.BLUE)


def _has_glare(red: FloatArray, typical: float) -> bool:
    return bool(block_means(red, 4).max() > _SUN_OVER_SKY * typical)


def in_sunlight(radiance: RadianceSet) -> bool:
    """Tell whether a frame that is judged by its colour has the sun on its clouds."""
    bodies = radiance.sun_and_moon
    return bodies is None or bodies.sun.zenith_deg < _LOWEST_SUN_DEG or sunny_at_night(radiance)


def sunny_at_night(radiance: RadianceSet) -> bool:
    """Tell whether a picture shows daylight although its time puts the sun far down."""
    bodies = radiance.sun_and_moon
    if bodies is None or radiance.absolute or bodies.sun.zenith_deg < _DUSK_ENDS_DEG:
        return False
    if radiance.exposure_s:
        return radiance.exposure_s < _SURELY_DAY_EXPOSURE_S and not why_not_daylight(radiance)
    # A long exposure makes twilight and moonlight look like day, and lamplit cloud grey.
    moonlit = bodies.moon.zenith_deg < 90 and bodies.moon_lit_fraction > 0.25
    if moonlit or bodies.sun.zenith_deg < _TWILIGHT_ENDS_DEG or not radiance.display_encoded:
        return False
    bright = _typical_level(radiance) > _DOUBTFUL_DAY * full_scale(radiance)
    return bright and _is_blue(radiance) and not why_not_daylight(radiance)


def might_be_night(radiance: RadianceSet) -> bool:
    """Tell whether a picture that passes for day is dim enough to be a starless night's."""
    if radiance.sun_and_moon is not None or radiance.exposure_s or not radiance.display_encoded:
        return False
    limit = _DIMMEST_DAY if _is_blue(radiance) else _DOUBTFUL_DAY
    return _typical_level(radiance) < limit * full_scale(radiance)


def _middle(radiance: RadianceSet) -> tuple[slice, slice]:
    rows, cols = radiance.shape
    return slice(rows // 4, rows - rows // 4), slice(cols // 4, cols - cols // 4)


def _typical(radiance: RadianceSet, band: Band) -> float:
    return _medians(radiance)[band]


@kept_per_record
def _medians(radiance: RadianceSet) -> dict[Band, float]:
    step = max(1, min(radiance.shape) // 100)
    some = tuple(slice(part.start, part.stop, step) for part in _middle(radiance))
    return {band: float(np.median(radiance.light_at(some, band))) for band in radiance.bands}


def _typical_level(radiance: RadianceSet) -> float:
    return max(_typical(radiance, Band.BLUE), _typical(radiance, Band.RED))


def full_scale(radiance: RadianceSet) -> float:
    """Return the top of a display-encoded picture's range, for 8 bits or for 16."""
    return 255 if _is_eight_bit(radiance) else 65535


def _is_eight_bit(radiance: RadianceSet) -> bool:
    coded = isinstance(radiance.bands, CodedLight)
    return coded or radiance.light_at(np.s_[::4, ::4], Band.BLUE).max() < 255.5


def _starry(middle: FloatArray) -> bool:
    """Points of light all over the picture. Dust on a dome sparkles near the sun alone."""
    image = block_means(middle, max(1, min(middle.shape) // 400))
    if min(image.shape) < 32:
        return False
    rows, cols = image.shape[0] - 6, image.shape[1] - 6
    ring = [image[r : r + rows, c : c + cols] for r in (0, 3, 6) for c in (0, 3, 6)]
    peak = ring.pop(4)
    black = min(float(np.percentile(image[::4, ::4], 1)), 0.0)
    around = np.maximum.reduce(ring) - black
    # Small clouds are as bright, but they stand on a sky that is mottled itself.
    points = (peak - black > 1.6 * around) & (np.minimum.reduce(ring) - black > 0.7 * around)
    tiles = [
        tile.any() for strip in np.array_split(points, 5) for tile in np.array_split(strip, 5, 1)
    ]
    return bool(np.mean(tiles) > 0.8)


def _thumbnail_block(geometry: CameraGeometry) -> int:
    return max(1, round(_THUMBNAIL_DEG / geometry.deg_per_px), max(geometry.shape) // 300)

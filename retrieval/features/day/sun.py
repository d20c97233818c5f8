"""Find the sun in a picture whose north is unknown."""

from functools import lru_cache

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray, IntArray, Shape
from retrieval.core.frame import Band
from retrieval.features.day.blocks import LocalMean
from retrieval.numerics.blocks import block_centers, block_means
from retrieval.numerics.filters import connected_parts, distance_px, without_holes
from retrieval.numerics.spectra import correlation, quick_size, spectrum
from retrieval.radiance.records import RadianceSet
from retrieval.sky.directions import Direction
from retrieval.sky.geometry import CameraGeometry

_GRID_DEG = 1.5
_GLOW_DEG = 14.0
"""The aureole votes with a weight that peaks this far from the sun."""
_FAINT_SLOPE = 0.01
"""In ln of light a degree. A fainter slope has less than a whole vote."""
_LEAST_AGREEMENT = 0.65
_LEAST_AGREEMENT_IF_CLIPPED = 0.3
_CORE_DEG = 9.0
_CORE_LEVEL = 0.9
_ZENITH_SLACK_DEG = 15.0
"""A disc found in the picture gives zenith angles no better than this."""


def locate_sun(
    radiance: RadianceSet, geometry: CameraGeometry, sky: BoolArray, zenith_deg: float | None = None
) -> Direction | None:
    """Return the point toward which the sky brightens from all sides, if there is one.

    The slopes of the aureole point at the sun even where it is veiled, behind a shade or a tree,
    drawn black, or lost in a wide clipped patch. `zenith_deg` is the sun's, if that is known.
    This project's own method.
    """
    block_px = max(1, round(_GRID_DEG / geometry.deg_per_px), max(geometry.shape) // 200)
    step = max(1, block_px // 3)
    seen = sky[::step, ::step]
    block_px = block_px // step
    block_deg = block_px * step * geometry.deg_per_px
    share = block_means(seen, block_px)
    inside = share > 0.9
    if min(share.shape) < 8 or not inside.any():
        return None
    red = block_means(radiance.bands[Band.RED][::step, ::step] * seen, block_px)
    red /= np.maximum(share, np.float32(1e-6))
    typical = max(float(np.median(red[inside])), 1e-20)
    light = LocalMean(share, 1.5 / block_deg)(np.log(np.maximum(red / typical, 0.05)))
    agreement = _agreement(light, inside, block_deg)
    glow = LocalMean(share, 4 / block_deg)(red / typical)
    azimuth, zenith = (
        block_centers(angles[::step, ::step], block_px)
        for angles in (geometry.azimuth_deg, geometry.zenith_deg)
    )
    merit = agreement + 0.7 * glow / max(glow[inside].max(), 1)
    if zenith_deg is not None:
        merit -= 0.1 * ((zenith - zenith_deg) / _ZENITH_SLACK_DEG) ** 2
    row, col = np.unravel_index(np.argmax(np.where(zenith <= 95, merit, -np.inf)), merit.shape)
    rows, cols = np.indices(red.shape)
    core = inside & (np.hypot(rows - row, cols - col) * block_deg < _CORE_DEG)
    clipped = radiance.saturated is not None and bool(
        block_means(radiance.saturated[::step, ::step], block_px)[core].any()
    )
    if agreement[row, col] < (_LEAST_AGREEMENT_IF_CLIPPED if clipped else _LEAST_AGREEMENT):
        return None
    if inside[row, col] and red[core].max() > 0:
        row, col = _middle_of(inside & (red >= _CORE_LEVEL * red[core].max()), core)
    return Direction(float(azimuth[row, col]), float(zenith[row, col]))


def _middle_of(bright: BoolArray, core: BoolArray) -> IntArray:
    """The deepest point of the bright patch at the core. Cloud that joins it does not move that."""
    parts, _ = connected_parts(without_holes(bright))
    patch = parts == np.bincount(parts[core & bright]).argmax()
    depth = distance_px(~patch)
    return np.argwhere(depth >= 0.9 * depth.max()).mean(axis=0).round().astype(np.intp)


def _agreement(light: FloatArray, inside: BoolArray, block_deg: float) -> FloatArray:
    """For each block, from -1 to 1: how well the slopes round it point at it."""
    down, across = np.gradient(light, block_deg)
    length = np.hypot(down, across) + np.float32(_FAINT_SLOPE)
    size, kernels, whole = _voting_kernels(light.shape, block_deg)
    votes = [spectrum(each * inside, size) for each in (across / length, down / length, 1)]
    pairs, within = list(zip(votes, kernels, strict=True)), np.s_[: len(light), : light.shape[1]]
    toward, voters = correlation(*pairs[:2])[within], correlation(pairs[2])[within]
    return toward / (voters + 0.1 * whole)


@lru_cache(maxsize=2)
def _voting_kernels(shape: Shape, block_deg: float) -> tuple[Shape, list[FloatArray], float]:
    """The padded size, the spectra of the weights for each slope and for a voter, and their sum."""
    size = quick_size(shape, int(4 * _GLOW_DEG / block_deg))
    rows, cols = np.meshgrid(*(np.fft.fftfreq(n, 1 / n) * block_deg for n in size), indexing="ij")
    away = np.maximum(np.hypot(rows, cols), 1e-9)
    weight = np.exp(-((away / _GLOW_DEG) ** 2) / 2) / (1 + away / _GLOW_DEG)
    kernels = [spectrum(weight * way, size) for way in (-cols / away, -rows / away, 1)]
    return size, kernels, float(weight.sum())

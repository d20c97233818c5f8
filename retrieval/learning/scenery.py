"""What tells ground from sky in reduced day frames: dimness, and edges that stay where they are.

Everything here is a ratio of light, so exposure and encoding do not matter. This project's own
method: docs/methods/camera.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray, Shape
from retrieval.core.frame import Band
from retrieval.features.day.blocks import LocalMean, blur
from retrieval.numerics.blocks import block_means, enlarge, reduced_shape, reduction_of
from retrieval.radiance.records import RadianceSet

_SIDE_PX = 480
"""Of a sample's shorter side: under half a degree a pixel, for a disc that fills it."""
_FLOOR = 0.03
"""Of the sky's level: added to all light, so that noise in the dark makes no edges."""
_SAME_SKY = timedelta(minutes=15)
"""Cloud near the horizon hardly moves in this time."""
_SAME_TEXTURE = 0.6
"""The correlation above which two frames show the same clouds."""
_MOST_SKIES = 16
_SKY_LEVEL_REACH = 0.1
"""Of the disc's radius: the distance over which the sky's level is averaged."""
_WARMTH = 2.0
"""What a change in ln of red over blue counts for, beside one in ln of blue."""
_GLARE = 0.3
"""ln. Sky brighter than this over the usual level is glare, beside which other sky looks dim."""


def sample_block_px(shape: Shape) -> int:
    """Return the side of the blocks that a frame of this shape is reduced by."""
    first = reduction_of(shape)  # So that a frame that was read reduced gives the same grid.
    return first * max(1, round(min(reduced_shape(shape, first)) / _SIDE_PX))


@dataclass(frozen=True, eq=False)
class Sky:
    """One state of the sky: ln of blue and of red light, over the sky's usual blue."""

    blue: FloatArray
    red: FloatArray

    @classmethod
    def of(cls, radiance: RadianceSet) -> "Sky":
        return cls.of_bands(radiance.bands[Band.BLUE], radiance.bands[Band.RED])

    @classmethod
    def of_bands(cls, blue: FloatArray, red: FloatArray) -> "Sky":
        black, white = np.percentile(blue[::4, ::4], (0.5, 90))
        # A sensor's pedestal is taken off, unless the darkest thing in view is itself sky.
        black = black if black < 0.5 * white else 0.0
        lit = blue[::4, ::4] - black
        level = float(np.median(lit[lit >= 0.1 * (white - black)])) or 1.0
        blue, red = (np.maximum(band - np.float32(black), 0) / level for band in (blue, red))
        return cls(np.log(blue + _FLOOR), np.log(red + _FLOOR))


def different_skies(frames: Sequence[RadianceSet]) -> list[Sky]:
    """Average each run of frames that show the same clouds, so that a run counts once."""
    runs: list[tuple[RadianceSet, FloatArray, list[Sky]]] = []
    for frame in frames:
        sky = Sky.of(frame)
        texture = _texture(sky)
        for first, known, run in runs:
            apart = frame.time_utc and first.time_utc and abs(frame.time_utc - first.time_utc)
            # Equal times are one --time given for many frames, and say nothing.
            if (apart and apart < _SAME_SKY) or float(texture @ known) > _SAME_TEXTURE:
                run.append(sky)
                break
        else:
            runs.append((frame, texture, [sky]))
    kept = np.unique(np.linspace(0, len(runs) - 1, _MOST_SKIES).round().astype(int))
    return [
        Sky(np.mean([sky.blue for sky in run], 0), np.mean([sky.red for sky in run], 0))
        for run in (runs[index][2] for index in kept)
    ]


def _texture(sky: Sky) -> FloatArray:
    """The detail in the middle of the picture, as a unit vector."""
    rows, cols = sky.red.shape
    middle = block_means(sky.red[rows // 3 : -rows // 3, cols // 3 : -cols // 3], 3)
    detail = np.tanh(10 * (middle - blur(middle, 3.0))).ravel()
    # A cloudless sky has no detail, and so is like no other.
    return detail / max(float(np.linalg.norm(detail)), 0.2 * np.sqrt(detail.size))


def lasting_edges(skies: Sequence[Sky]) -> FloatArray:
    """Return the slope, in ln light a pixel, of the edges that three skies in four have.

    They must agree in direction, and in where the crest is: cloud near the horizon always has
    level edges, but never in one place. The sign is left out, since a white house is brighter than
    a clear sky, and darker than cloud.
    """
    tensors = np.stack(
        [_squared_slope(sky.blue) + _squared_slope(_WARMTH * (sky.red - sky.blue)) for sky in skies]
    )
    usual = (tensors / (np.abs(tensors) + np.float32(1e-3))).sum(axis=0)
    along = (tensors * np.conj(usual / (np.abs(usual) + np.float32(1e-9)))).real
    # A crest is about twice the mean around it, so twice the excess restores the slope.
    crests = [2 * (slope - blur(slope, 2.0)) for slope in np.sqrt(along.clip(0))]
    return usual_of(crests).clip(0)


def usual_of(images: Sequence[FloatArray]) -> FloatArray:
    """Return the value that more than three images in four reach."""
    return np.sort(images, axis=0)[(len(images) - 1) // 4]


def _squared_slope(image: FloatArray) -> np.ndarray:
    """The slope as a complex number, squared: rises and falls along one line then agree."""
    down, right = np.gradient(blur(image, 0.6))
    return np.square(right + np.complex64(1j) * down)


def dimness(skies: Sequence[Sky], open_sky: BoolArray, radius_px: float) -> FloatArray:
    """Return how far each pixel's blue is below that of the sky nearby, in ln, in the median sky.

    Light that is redder than any cloud adds to it: ground is lit by the sun, and takes up blue.
    """
    block_px = max(1, round(radius_px / 40))
    weights = block_means(open_sky, block_px)
    # The wide mean speaks where no sky is near.
    near, wide = (LocalMean(weights, n * _SKY_LEVEL_REACH * radius_px / block_px) for n in (1, 4))
    nearness = np.minimum(20 * blur(weights, _SKY_LEVEL_REACH * radius_px / block_px), 1)
    each = []
    for sky in skies:
        blue = block_means(np.minimum(sky.blue, _GLARE) * open_sky, block_px) / (weights + 1e-6)
        level = nearness * near(blue) + (1 - nearness) * wide(blue)
        warmth = sky.red - sky.blue
        white = max(float(np.percentile(warmth[::3, ::3][open_sky[::3, ::3]], 90)), 0.0)
        below = enlarge(level, block_px, open_sky.shape) - sky.blue
        each.append(below.clip(-_GLARE) + _WARMTH * (warmth - white).clip(0))
    return np.median(each, axis=0)

"""Where a picture's range cuts the sky off, at black or at saturation. Samples keep it quick."""

import numpy as np

from retrieval.core.arrays import BoolArray
from retrieval.numerics.blocks import repeat_blocks
from retrieval.numerics.filters import opened
from retrieval.radiance.records import RadianceSet

_SAMPLES_ACROSS = 150
_CELL_DEG = 0.7
_LEAST_PLATEAU = 0.02
"""This share of the sky at one highest value is clipped, though the file does not say so."""


def clipped_shares(radiance: RadianceSet) -> tuple[float, float]:
    """Return the shares of the unmasked sky that lie at the picture's black and at its top."""
    some = (slice(None, None, max(1, min(radiance.shape) // _SAMPLES_ACROSS)),) * 2
    sky, light = radiance.sky[some], radiance.luminance[some]
    if not sky.any():
        return 0.0, 0.0
    top = _saturated(radiance, some)
    return float(((light <= light.min()) & ~top)[sky].mean()), float(top[sky].mean())


def saturated_sky(radiance: RadianceSet, deg_per_px: float) -> BoolArray | None:
    """Return the saturated areas wider than a star, about 2°; None if there are none."""
    step = max(1, round(_CELL_DEG / deg_per_px))
    some = (slice(step // 2, None, step),) * 2
    cells = _saturated(radiance, some)
    if np.count_nonzero(cells & radiance.sky[some]) < 9:
        return None
    cells = opened(np.pad(cells, 1), 3)[1:-1, 1:-1]
    if not (cells & radiance.sky[some]).any():
        return None
    return repeat_blocks(np.pad(cells, ((0, 1), (0, 1)), "edge"), step, radiance.shape)


def _saturated(radiance: RadianceSet, some: tuple[slice, ...]) -> BoolArray:
    sky, light = radiance.sky[some], radiance.luminance[some]
    flagged = np.zeros_like(sky) if radiance.saturated is None else radiance.saturated[some]
    if radiance.absolute or not sky.any():
        return flagged
    plateau: BoolArray = (light == light[sky].max()) & (light > light.min())
    return flagged | plateau if plateau[sky].mean() > _LEAST_PLATEAU else flagged

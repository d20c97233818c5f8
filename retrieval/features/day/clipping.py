"""Find where a camera clips. Some clip far below the top of their range, and floats have none."""

from dataclasses import replace

import numpy as np

from retrieval.core.frame import Band
from retrieval.radiance.records import RadianceSet

_PLATEAU = 0.95
"""In linear light. Noise and compression smear a clipped patch over this much."""
_LEAST_SHARE = 3e-4
_OVER_THE_SKY = 1.5
_PILE_UP = 2.0
_SIDE_PX = 500


def clip_level(radiance: RadianceSet) -> float | None:
    """Return the red level at which the sky's pixels pile up, if they do, in linear counts.

    Unclipped, ever fewer pixels reach each higher level. This project's own method.
    """
    step = max(1, min(radiance.shape) // _SIDE_PX)
    red = radiance.bands[Band.RED][::step, ::step][radiance.sky[::step, ::step]]
    if not red.size:
        return None
    # Finding a quantile is slow, so the top one is sought among the brightest pixels alone.
    middle, bright = np.quantile(red[:: red.size // 4000 + 1], [0.5, 0.9])
    above = red[red >= bright]
    top = np.quantile(above, 1 - _LEAST_SHARE * red.size / above.size)
    at_top = np.count_nonzero(red >= _PLATEAU * top)
    just_below = np.count_nonzero(red >= _PLATEAU**2 * top) - at_top
    piles_up = top > _OVER_THE_SKY * middle > 0 and at_top > _PILE_UP * just_below
    return float(top) if piles_up else None


def with_clipping(radiance: RadianceSet, known_level: float | None) -> RadianceSet:
    """Mark as saturated what reaches the camera's clipping level, or else this frame's own."""
    level = clip_level(radiance) or known_level
    if level is None:
        return radiance
    top = np.maximum(radiance.bands[Band.RED], radiance.bands[Band.BLUE])
    clipped = top >= np.float32(_PLATEAU * level)
    if radiance.saturated is not None:
        clipped |= radiance.saturated
    return replace(radiance, saturated=clipped)

"""The sky disc, and the part of it that nothing hides, in reduced day frames."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray
from retrieval.features.day.disc import SkyDisc, find_disc
from retrieval.learning.scenery import Sky, dimness, lasting_edges, usual_of
from retrieval.numerics.filters import (
    box_mean,
    connected_parts,
    flooded,
    greatest,
    least,
    opened,
    sampled,
)
from retrieval.numerics.outline import best_closed_path, enclosing_ellipse

_RAYS = 900
_FARTHEST = 1.2
"""Of the first disc's radius, which may have followed the treetops."""
_ROUNDS = 3
_DARKEST_FIRST_GUESS = -1.4
"""ln of the usual sky. The first round takes brighter pixels for sky."""
_LEAST_SKIES = 3
"""In a picture with no horizon to go by, fewer skies cannot tell a roof from a cloud."""
_DIM, _GAINS = (0.5, 1.1, 2.2), (1.0, -2.0, -4.0)
"""Dimness, and what the skyline gains by taking in such a pixel. From the second value on, a
pixel that is joined to the ground is an obstruction even above the skyline."""
_MOST_SHADING = 0.5
"""ln. This much of a dimness that goes all round is the lens's own, and no ground's."""
_SCRAP = 0.1
"""Of the open sky. A smaller part that is cut off from the rest is dropped."""
_SURE_EDGE = 0.8
"""An edge this strong needs five skies. It is an obstruction even if it floats, as text does."""
_LIKE_THE_SKY = 0.25
"""ln. A pixel on the outline that differs this much from the sky beside it is partly ground."""
_WHITE = 0.3
"""ln. A letter is within this of the brightest pixel of its frame."""
_LEAST_STROKE, _CLOUD_STROKE = 0.1, 0.9
"""ln. A letter outshines the sky by more than the first, plus the second over the skies."""
_CHANCE_OF_CLOUD = 0.9
"""That an edge seen in one sky alone is a cloud's."""
_LEAST_EDGE, _CLOUD_EDGE = 0.025, 0.2
"""ln light a pixel. An edge must exceed the first, plus the second over the skies squared."""
_EDGE_COST = 0.3
"""In radii of open sky: what the skyline gives up so as not to pass a pixel of lasting edge."""
_STEP_COST = 0.6
"""In pixels of open sky, for each pixel by which it rises or falls from one ray to the next."""


@dataclass(frozen=True, eq=False)
class Outline:
    """What a camera sees of the sky, in the pixels of its samples."""

    disc: SkyDisc | None
    """None if sky fills the frame."""
    sky: BoolArray


def find_outline(skies: Sequence[Sky]) -> Outline:
    """Find the disc and the open sky. The more the skies differ, the more is found.

    The skyline is the closed path round the disc that takes in the most open sky, and the least
    dim ground and lasting edges. Masts and branches are then cut out of what it holds.
    """
    blue = np.median([sky.blue for sky in skies], axis=0)
    first = find_disc(np.exp(blue))
    disc = first or SkyDisc.around(blue.shape)
    turn_deg, zenith_deg = disc.to_sky(*np.indices(blue.shape, np.float32)[::-1])
    reach, radius_px = zenith_deg / 90, (disc.half_width_px + disc.half_height_px) / 2
    sky, middle = (reach < 0.9) & (blue > _DARKEST_FIRST_GUESS), reach < 0.8
    if (first is None and len(skies) < _LEAST_SKIES) or not (sky & middle).any():
        return Outline(first, np.ones(blue.shape, bool))
    ground = reach > 1
    ground[[0, -1]] = ground[:, [0, -1]] = True
    edges = _edge_strength(lasting_edges(skies), sky & middle, len(skies))

    turns = np.arange(_RAYS) * 360 / _RAYS
    steps = np.arange(round(_FARTHEST * radius_px))
    polar = disc.to_pixel(turns[:, None], 90 * steps / radius_px)
    for _ in range(_ROUNDS):
        dim = dimness(skies, sky, radius_px)
        rings = sampled(dim, polar[0][::8], polar[1][::8], np.inf)
        shading = np.sort(rings, axis=0)[len(rings) // 3].clip(0, _MOST_SHADING)
        dim -= np.interp(reach * radius_px, steps, shading)
        # Where the clouds overhead are dim themselves, ground must be dimmer yet.
        # Many skies even the clouds out, and then less will do.
        dim /= max(0.5 + 0.5 / len(skies), float(np.percentile(dim[sky & middle], 97)) / _DIM[0])
        # A faint edge has no crest within a few pixels of a strong one, such as the ground's.
        footing = greatest(ground | _joined(dim > _DIM[1], ground), 9)
        solid = _joined((dim > _DIM[1]) | (edges > 0), footing | (edges > _SURE_EDGE))
        gain = np.interp(dim, _DIM, _GAINS) - _EDGE_COST * radius_px * edges * solid
        along = sampled(gain, *polar, 0.0 if first else _GAINS[0], smooth=True)
        line = best_closed_path(np.cumsum(along, axis=1, dtype=float), _STEP_COST)
        inside = reach * radius_px <= np.interp(turn_deg, turns, line, period=360) + 0.5
        inside |= _open_to(~inside & ~solid & (dim < _DIM[0]), inside & ~solid)
        if not (found := _main_parts(inside & ~solid))[middle].any():
            break
        sky = found
    red = np.median([each.red for each in skies], axis=0)
    sky = _trimmed(sky, dim, red) & ~_lettering(skies, sky)
    if first is None:
        return Outline(None, sky)
    line = (sampled(sky, *polar, 0) * steps).max(axis=1)
    rim = np.stack(disc.to_pixel(turns, 90 * (line + 1) / radius_px), axis=-1)
    seen = ((rim > 2) & (rim < np.array(blue.shape[::-1]) - 3)).all(axis=1)
    return Outline(SkyDisc(*enclosing_ellipse(rim[seen], np.array(astuple(disc))).tolist()), sky)


def _edge_strength(slope: FloatArray, sky: BoolArray, skies: int) -> FloatArray:
    """From 0 to 1 on the crests of edges that are steeper than this many skies leave of cloud."""
    floor = max(_LEAST_EDGE + _CLOUD_EDGE / skies**2, 2 * float(np.percentile(slope[sky], 90)))
    return np.clip(slope / floor - 1, 0, 1) * (1 - _CHANCE_OF_CLOUD / skies)


def _trimmed(sky: BoolArray, dim: FloatArray, red: FloatArray) -> BoolArray:
    """Settle the pixels on either side of the outline by whether they are like the sky beside."""
    inner = ~flooded(~sky)
    brightest = greatest(np.where(sky, red, -np.inf), 3)
    least_dim = least(np.where(inner, dim, np.inf), 5).clip(0, _DIM[0])
    return inner | ((dim < least_dim + _LIKE_THE_SKY) & (red < brightest + _LIKE_THE_SKY))


def _lettering(skies: Sequence[Sky], sky: BoolArray) -> BoolArray:
    """Return the surroundings of thin, white strokes that stay in the sky as it changes."""
    strokes = usual_of(
        [(it.red - opened(it.red, 4)) * (it.red > it.red.max() - _WHITE) for it in skies]
    )
    among_sky = box_mean(sky.astype(np.float32), 21) > 0.6
    found = among_sky & (strokes > _LEAST_STROKE + _CLOUD_STROKE / len(skies))
    # Wide enough to take in the digits that change.
    return greatest(found, (5, 13))


def _open_to(shaded: BoolArray, sky: BoolArray) -> BoolArray:
    """Return the parts that lie wide open to the sky: they are below an arm or a caption.

    A wall meets the sky only through gaps in its outline, which are short for its size.
    """
    parts, count = connected_parts(shaded)
    opening = np.bincount(parts[flooded(sky)], minlength=count + 1)
    return shaded & (opening**2 > np.bincount(parts.ravel()))[parts]


def _main_parts(open_sky: BoolArray) -> BoolArray:
    """Drop the scraps, which are more often panes and walls than sky."""
    parts, _ = connected_parts(open_sky)
    sizes = np.bincount(parts.ravel())
    return open_sky & (sizes > _SCRAP * open_sky.sum())[parts]


def _joined(parts: BoolArray, seeds: BoolArray) -> BoolArray:
    """Return the parts that touch a seed, across gaps of a pixel."""
    labels, count = connected_parts(greatest(parts, 2), diagonal=True)
    return parts & (np.bincount(labels[seeds], minlength=count + 1) > 0)[labels]

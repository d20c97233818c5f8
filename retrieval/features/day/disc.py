"""Find the sky's disc in a picture that has no calibration."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from retrieval.core.arrays import FloatArray
from retrieval.features.day.blocks import block_means

_SEARCH_PX = 240
_RAYS = 120
_EDGES_A_RAY = 3
_EDGE_SPAN = 2
_TRIALS = 700
_MOST_ELLIPTICAL = 1.4
_TOLERANCE = 0.02
"""Of the radius: how near an edge must lie to count for an ellipse."""
_FULL_CONTRAST = 0.2
_LEAST_SUPPORT = 0.3
"""Of the rays on which the rim is in the picture, weighted by contrast."""
_LEAST_RIM_IN_VIEW = 0.15


@dataclass(frozen=True)
class SkyDisc:
    """An ellipse taken for the horizon of an equidistant lens. North is unknown: it is put up."""

    center_col: float
    center_row: float
    half_width_px: float
    half_height_px: float

    def to_sky(self, col: ArrayLike, row: ArrayLike) -> tuple[FloatArray, FloatArray]:
        east = (np.asarray(col) - self.center_col) / self.half_width_px
        north = (self.center_row - np.asarray(row)) / self.half_height_px
        return 180 - np.degrees(np.arctan2(east, -north)), 90 * np.sqrt(east**2 + north**2)

    def to_pixel(
        self, azimuth_deg: ArrayLike, zenith_deg: ArrayLike
    ) -> tuple[FloatArray, FloatArray]:
        angle, reach = np.radians(azimuth_deg), np.asarray(zenith_deg) / 90
        col = self.center_col + self.half_width_px * reach * np.sin(angle)
        return col, self.center_row - self.half_height_px * reach * np.cos(angle)


def find_disc(blue: FloatArray) -> SkyDisc | None:
    """Return the ellipse along which blue light falls off most, or None if sky fills the frame.

    Ground, housings and the unlit corners of a sensor are all darker in blue than any sky.
    """
    block_px = max(1, round(min(blue.shape) / _SEARCH_PX))
    small = block_means(blue, block_px)
    black, white = np.percentile(small[::3, ::3], (0.5, 90))
    if not white > black or min(small.shape) < 8 * _EDGE_SPAN:
        return None
    # A sensor's pedestal is taken off, unless the darkest thing in view is itself sky.
    black = black if black < 0.5 * white else 0.0
    levels = np.sqrt(np.clip((small - black) / (white - black), 0, 1))
    rows, cols = np.nonzero(levels > 0.4)
    origin, scale = np.array([cols.mean(), rows.mean()]), min(small.shape) / 2
    edges, strength = _falling_edges(levels, origin)
    frame = (np.array([[0, 0], small.shape[::-1]]) - origin) / scale
    ellipse = _best_ellipse(edges / scale, strength, frame)
    if ellipse is None:
        return None
    center = (origin + ellipse[:2] * scale + 0.5) * block_px - 0.5
    return SkyDisc(*center.tolist(), *(ellipse[2:] * scale * block_px).tolist())


def _falling_edges(levels: FloatArray, origin: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the steepest falls along rays from the origin, `[ray, edge, xy]`, and their weight."""
    angles = np.linspace(0, 2 * np.pi, _RAYS, endpoint=False)
    heading = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    reach = np.arange(0.12 * min(levels.shape), 0.75 * np.hypot(*levels.shape))
    cols, rows = np.moveaxis(np.rint(origin + heading[:, None] * reach[:, None]).astype(int), -1, 0)
    along = levels[rows.clip(0, levels.shape[0] - 1), cols.clip(0, levels.shape[1] - 1)]
    inner, outer = along[:, : -2 * _EDGE_SPAN], along[:, 2 * _EDGE_SPAN :]
    fall = (inner - outer) / (inner + outer + 0.5)
    in_view = (rows >= 0) & (rows < levels.shape[0]) & (cols >= 0) & (cols < levels.shape[1])
    fall *= in_view[:, _EDGE_SPAN:-_EDGE_SPAN]
    places, strengths = [], []
    for _ in range(_EDGES_A_RAY):
        steepest = fall.argmax(axis=1)
        places.append(heading * reach[steepest + _EDGE_SPAN, None])
        strengths.append(np.tanh(fall[np.arange(_RAYS), steepest].clip(0) / _FULL_CONTRAST))
        fall[np.abs(np.arange(fall.shape[1]) - steepest[:, None]) <= 2 * _EDGE_SPAN] = 0
    return np.stack(places, axis=1), np.stack(strengths, axis=1)


def _best_ellipse(edges: FloatArray, strength: FloatArray, frame: FloatArray) -> FloatArray | None:
    """Try ellipses through edges drawn by lot, then refine the one that most edges lie on."""
    points, weights = edges.reshape(-1, 2), strength.ravel()
    odds = weights.astype(float) ** 3
    if np.count_nonzero(odds) < 8:
        return None
    drawn = np.random.default_rng(0).choice(len(points), (_TRIALS, 4), p=odds / odds.sum())
    trials = _ellipses_through(points[drawn], np.ones(drawn.shape))
    trials = trials[_plausible(trials)].astype(np.float32)
    if not len(trials):
        return None
    support = (_nearness(trials, edges.astype(np.float32)) * strength).max(axis=2).sum(axis=1)
    best = trials[[support.argmax()]]
    for _ in range(4):
        best = _ellipses_through(
            points[None], (_nearness(best, edges) * strength**2).reshape(1, -1)
        )
        if not _plausible(best)[0]:
            return None
    angles = np.linspace(0, 2 * np.pi, _RAYS, endpoint=False)
    rim = best[0, :2] + best[0, 2:] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    in_view = ((rim > frame[0]) & (rim < frame[1])).all(axis=1).mean()
    found = (_nearness(best, edges)[0] * strength).max(axis=1).mean()
    return best[0] if found > _LEAST_SUPPORT * max(in_view, _LEAST_RIM_IN_VIEW / 0.5) else None


def _ellipses_through(points: FloatArray, weights: FloatArray) -> FloatArray:
    """Fit x² + y² = e(x² − y²) + ax + by + c to each set. Returns centres and half axes."""
    x, y = np.moveaxis(points, -1, 0)
    terms = np.stack([x**2 - y**2, x, y, np.ones_like(x)], axis=-1)
    weighted = np.swapaxes(terms * weights[..., None], 1, 2)
    # The pull toward a circle settles a rim of which only short arcs are in view.
    normal = weighted @ terms + np.diag([2e-3, 1e-9, 1e-9, 1e-9])
    e, a, b, c = np.linalg.solve(normal, weighted @ (x**2 + y**2)[..., None])[..., 0].T
    with np.errstate(all="ignore"):
        squeeze = np.stack([1 - e, 1 + e], axis=-1)
        center = np.stack([a, b], axis=-1) / (2 * squeeze)
        size = c + (squeeze * center**2).sum(axis=-1)
        return np.concatenate([center, np.sqrt(size[:, None] / squeeze)], axis=-1)


def _plausible(ellipses: FloatArray) -> np.ndarray:
    shorter, longer = ellipses[:, 2:].min(axis=1), ellipses[:, 2:].max(axis=1)
    centered = np.hypot(*ellipses[:, :2].T) < 0.6 * shorter
    return centered & (longer < _MOST_ELLIPTICAL * shorter) & (shorter > 0.3) & (longer < 3)


def _nearness(ellipses: FloatArray, edges: FloatArray) -> FloatArray:
    """1 for an edge on the ellipse, 0 for one well off it: `[ellipse, ray, edge]`."""
    x, y, width, height = ellipses.T[..., None, None]
    reach = np.sqrt(((edges[..., 0] - x) / width) ** 2 + ((edges[..., 1] - y) / height) ** 2)
    return np.maximum(1 - ((reach - 1) / _TOLERANCE) ** 2, 0)

"""Find a round outline in a small image, as in a picture taken through a fisheye or a mirror.

`find_bright_ellipse` is for a bright disc, which may be squashed or cut off by the frame.
`vote_for_circle` is for a whole ring whose inside may be the darker side; it gives a first guess.
"""

import itertools

import numpy as np

from retrieval.core.arrays import FloatArray, IntArray
from retrieval.numerics.robust import normal_equations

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
_ENCLOSED = 0.95
"""The share of its points that `enclosing_ellipse` holds."""
SMALLEST_SIDE_PX = 8 * _EDGE_SPAN
"""`find_bright_ellipse` needs an image at least this wide and high."""


def vote_for_circle(
    image: FloatArray, radius_shares: tuple[float, float], sides: tuple[int, ...]
) -> tuple[int, int, float]:
    """Return the column, row and radius of the plainest circle, in pixels, by a Hough transform.

    Each edge votes for centres on the `sides` given: 1 is its bright side and −1 its dark side.
    `radius_shares` are the least and greatest radius, as shares of the image's shorter side.
    """
    from scipy.ndimage import gaussian_filter

    rows, cols = image.shape
    down, right = (gaussian_filter(image, 1.0, order=order) for order in ((1, 0), (0, 1)))
    slope = np.hypot(down, right) + 1e-9
    row, col = np.nonzero(slope >= np.quantile(slope, 0.7))
    side, row, col = np.repeat(sides, len(row)), np.tile(row, len(sides)), np.tile(col, len(sides))
    edge = slope[row, col]
    radii = np.arange(*(share * min(rows, cols) for share in radius_shares))[:, None]
    to_row = np.rint(row + side * radii * down[row, col] / edge).astype(int)
    to_col = np.rint(col + side * radii * right[row, col] / edge).astype(int)
    inside = (to_row >= 0) & (to_row < rows) & (to_col >= 0) & (to_col < cols)
    cell = (np.arange(len(radii))[:, None] * rows + to_row) * cols + to_col
    weight = np.broadcast_to(np.sqrt(edge), cell.shape)
    votes = np.bincount(cell[inside], weight[inside], len(radii) * rows * cols)
    smooth = gaussian_filter(votes.reshape(-1, rows, cols), (0.8, 1.5, 1.5))
    index, top, left = np.unravel_index(smooth.argmax(), smooth.shape)
    return int(left), int(top), float(radii[index, 0])


def find_bright_ellipse(levels: FloatArray) -> tuple[FloatArray, FloatArray] | None:
    """Return the centre and half axes of the ellipse along which `levels` fall off most.

    `levels` run from 0 to 1, and some exceed 0.4. Both results are (column, row), in pixels.
    The method is random sample consensus over the steepest falls along rays from the bright
    part's middle. Returns None if too few falls lie on any ellipse.
    """
    rows, cols = np.nonzero(levels > 0.4)
    origin, scale = np.array([cols.mean(), rows.mean()]), min(levels.shape) / 2
    edges, strength = _falling_edges(levels, origin)
    frame = (np.array([[0, 0], levels.shape[::-1]]) - origin) / scale
    ellipse = _best_ellipse(edges / scale, strength, frame)
    return None if ellipse is None else (origin + ellipse[:2] * scale, ellipse[2:] * scale)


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
    """Try ellipses through edges drawn at random, then refine the one that most edges lie on."""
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


def best_closed_path(gains: FloatArray, step_cost: float) -> IntArray:
    """Choose a column in each row of `gains`, for the greatest sum less `step_cost` a column moved.

    The last row adjoins the first. The method is dynamic programming (Viterbi), run on for a
    quarter of a turn at each end so that the two ends agree.
    """
    count, lead = len(gains), len(gains) // 4
    totals = gains[np.arange(-lead, count + lead) % count].astype(float)
    ramp = step_cost * np.arange(gains.shape[1])
    for before, row in itertools.pairwise(totals):
        rising = np.maximum.accumulate(before + ramp) - ramp
        falling = np.maximum.accumulate((before - ramp)[::-1])[::-1] + ramp
        row += np.maximum(rising, falling)
    path = [int(totals[-1].argmax())]
    for row in totals[-2::-1]:
        path.append(int((row - np.abs(ramp - ramp[path[-1]])).argmax()))
    return np.array(path[::-1][lead : lead + count])


def enclosing_ellipse(points: FloatArray, start: FloatArray) -> FloatArray:
    """Fit an ellipse to the outermost of `points`, which are `[point, (column, row)]`.

    `start` and the result hold the centre and the half axes. The fit is a quantile regression of
    the radius, drawn toward a circle; it keeps to `start` where the points say nothing.
    """
    offsets = (points - start[:2]) / start[2:]
    reach = np.hypot(*offsets.T)
    x, y = offsets.T / np.maximum(reach, 1e-9)
    design = np.stack([x, y, x**2, y**2], axis=-1)
    roundness = np.array([0, 0, *(start[2:] * (1, -1) / start[2:].mean())])
    terms = np.zeros(4)
    for _ in range(40):
        residuals = reach - 1 - design @ terms
        weights = np.where(residuals > 0, _ENCLOSED, 1 - _ENCLOSED) / (np.abs(residuals) + 1e-3)
        normal, moments = normal_equations(design, reach - 1, weights)
        pull = 0.01 * len(points) / (abs(roundness @ (1 + terms)) + 1e-3)
        normal += np.eye(4) + pull * np.outer(roundness, roundness)
        terms = np.linalg.solve(normal, moments - pull * roundness * roundness.sum())
    return start + np.tile(start[2:], 2) * terms

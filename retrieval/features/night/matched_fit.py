"""Star photometry by a matched filter, which measures a faint or hidden star without bias.

The filter is a Gaussian of the star's width less one twice as wide, so a level or sloping
background gives nothing. Its noise is its own scatter on the sky around the star, which holds
whatever a formula would miss: compression, faint neighbours, the texture of cloud.
"""

import numpy as np

from retrieval.core.arrays import FloatArray, IntArray
from retrieval.features.night.cutouts import (
    box_edge,
    cut_boxes,
    gaussian_profiles,
    remove_spikes,
    sorted_edges,
)
from retrieval.features.night.records import PeakFits
from retrieval.numerics.robust import SIGMA_PER_MAD

_SURROUND = 2.0
_HALF_BOX_WIDTHS = 7.5
_TRIALS = np.linspace(-2.0, 2.0, 5)
"""Trial centres, in units of the expected error of a star's place."""
_BLANKS = np.linspace(-4.0, 4.0, 5)
"""Where the filter samples the sky, in filter widths."""
# The filter's scatter on white noise of unit variance, times the filter's width.
_WHITE_NOISE = float(
    np.sqrt((1 / 2 + 1 / (2 * _SURROUND**2) - 2 / (1 + _SURROUND**2)) / (2 * np.pi))
)
_WIDTH_TRIALS = np.geomspace(0.45, 2.2, 12)
_DISTINCT = 5.0
_BATCH_PX = 2**18
_PLACES = np.linspace(-0.5, 0.5, 33)
"""Profiles for these places within a pixel serve every star."""


def filter_width_for(width_px: float, place_error_px: float) -> float:
    """A filter a little wider than the star forgives errors of place, focus and sampling."""
    return max(1.2 * width_px, 1.2 * place_error_px, 0.9)


def half_box_px(filter_px: float) -> int:
    return int(np.ceil(_HALF_BOX_WIDTHS * filter_px))


def peak_error(noise: FloatArray, width_px: FloatArray, filter_px: float) -> FloatArray:
    """Return the standard error of a fitted peak, given the noise of one pixel."""
    return noise * (_WHITE_NOISE / filter_px) / _response(width_px, filter_px)


def fit_matched(
    image: FloatArray,
    col: FloatArray,
    row: FloatArray,
    width_px: FloatArray,
    filter_px: float,
    place_error_px: float,
    *,
    hot_pixels: bool = False,
) -> PeakFits:
    """Measure the peak of a star of known width at each place.

    A centre moves only as far as its star is distinct, so noise is not mistaken for a star. Places
    and widths are in pixels, and peaks in the image's units. This project's own method.
    """
    half = half_box_px(filter_px)
    size = 2 * half + 1
    steps = half + np.concatenate([_TRIALS * place_error_px, _BLANKS * filter_px])
    profiles = _filter_profiles(steps, filter_px, size)
    filtered = np.empty((len(col), steps.size, steps.size), np.float32)
    background, edge_range = np.empty((2, len(col)), image.dtype)
    # A batch of boxes stays in the processor's cache.
    batch = max(1, _BATCH_PX // size**2)
    for some in (slice(start, start + batch) for start in range(0, len(col), batch)):
        boxes = cut_boxes(image, col[some], row[some], half)
        edge = remove_spikes(boxes, float(width_px.min())) if hot_pixels else sorted_edges(boxes)
        background[some], edge_range[some] = edge[:, edge.shape[1] // 2], edge[:, -1] - edge[:, 0]
        boxes -= background[some, None, None]
        filtered[some] = _filter(boxes, col[some], row[some], profiles)
    count = _TRIALS.size
    trials = filtered[:, :count, :count]
    response = _response(width_px, filter_px)
    centre = trials[:, count // 2, count // 2]
    error = _blank_scatter(filtered[:, count:, count:], centre / response, width_px, filter_px)
    # Twice the penalty that the odds call for, since the error is itself uncertain.
    penalty = np.float32(2 * (_TRIALS[:, None] ** 2 + _TRIALS**2)) * error[:, None, None] ** 2
    merit = np.maximum(trials, 0) ** 2 - penalty
    best_row, best_col = np.divmod(merit.reshape(-1, count * count).argmax(axis=1), count)
    star = np.arange(len(col))
    best = trials[star, best_row, best_col]
    distinct = best > _DISTINCT * error
    shift_col, rise_col = _vertex(trials[star, best_row], best_col)
    shift_row, rise_row = _vertex(trials[star, :, best_col], best_row)
    return PeakFits(
        amplitude=(best + distinct * (rise_col + rise_row)) / response,
        background=background,
        width_px=width_px,
        offset_col_px=(_TRIALS[best_col] + distinct * shift_col) * place_error_px,
        offset_row_px=(_TRIALS[best_row] + distinct * shift_row) * place_error_px,
        edge_range=edge_range,
        noise=error * (filter_px / _WHITE_NOISE),
        on_edge=np.zeros(len(col), bool),
    )


def fit_widths(
    image: FloatArray,
    col: FloatArray,
    row: FloatArray,
    guess_px: FloatArray,
    *,
    hot_pixels: bool = False,
) -> FloatArray:
    """Return the width of the Gaussian that best fits each distinct star, given its centre."""
    half = max(4, int(np.ceil(5 * np.percentile(guess_px, 80))))
    size = 2 * half + 1
    boxes = cut_boxes(image, col, row, half)
    if hot_pixels:
        remove_spikes(boxes, float(guess_px.min()))
    boxes -= boxes.mean(axis=(1, 2), keepdims=True)
    widths = guess_px[:, None] * _WIDTH_TRIALS
    across, along = (
        gaussian_profiles(
            np.repeat(place - np.rint(place) + half, _WIDTH_TRIALS.size)[:, None], widths, size
        ).reshape(len(col), -1, size)
        for place in (col, row)
    )
    product = ((along @ boxes) * across).sum(axis=2)
    total = along.sum(axis=2) * across.sum(axis=2)
    merit = product / np.sqrt((along**2).sum(axis=2) * (across**2).sum(axis=2) - total**2 / size**2)
    best = merit.argmax(axis=1)
    step = _WIDTH_TRIALS[1] / _WIDTH_TRIALS[0]
    return widths[np.arange(len(col)), best] * step ** _vertex(merit, best)[0]


def _filter_profiles(steps: FloatArray, filter_px: float, size: int) -> FloatArray:
    """Return `[place, core or surround, step, pixel]`, each of unit sum."""
    widths = filter_px, _SURROUND * filter_px
    both = np.stack([gaussian_profiles(_PLACES[:, None] + steps, it, size) for it in widths], 1)
    return both / both.sum(axis=3, keepdims=True)


def _filter(
    boxes: FloatArray, col: FloatArray, row: FloatArray, profiles: FloatArray
) -> FloatArray:
    """Return `[star, row step, column step]`."""
    at_col, at_row = (
        np.rint((place - np.rint(place) + 0.5) * (_PLACES.size - 1)).astype(int)
        for place in (col, row)
    )
    across = np.ascontiguousarray(profiles.swapaxes(2, 3))
    down = profiles.reshape(_PLACES.size, -1, boxes.shape[1])[at_row] @ boxes
    means = down.reshape(len(boxes), *profiles.shape[1:]) @ across[at_col]
    return means[:, 0] - means[:, 1]


def _response(width_px: FloatArray, filter_px: float, away_px: float = 0.0) -> FloatArray:
    """Return what the filter gives for a star of unit peak."""
    core, surround = (width_px**2 + (filter_px * times) ** 2 for times in (1, _SURROUND))
    fall = -(away_px**2) / 2
    return width_px**2 * (np.exp(fall / core) / core - np.exp(fall / surround) / surround)


def _blank_scatter(
    grid: FloatArray, peak: FloatArray, width_px: FloatArray, filter_px: float
) -> FloatArray:
    ring = box_edge(_BLANKS.size)
    away, of_blank = np.unique(np.hypot(*np.meshgrid(_BLANKS, _BLANKS))[ring], return_inverse=True)
    own = np.column_stack([peak * _response(width_px, filter_px, px) for px in away * filter_px])
    blanks = np.sort(np.abs(grid[:, ring] - own.astype(np.float32)[:, of_blank]), axis=1)
    middle = blanks.shape[1] // 2
    return SIGMA_PER_MAD / 2 * (blanks[:, middle - 1] + blanks[:, middle])


def _vertex(values: FloatArray, best: IntArray) -> tuple[FloatArray, FloatArray]:
    """Return where a parabola through each best value and its neighbours peaks, and its rise."""
    inner = np.clip(best, 1, values.shape[1] - 2)
    before, at, after = (values[np.arange(len(best)), inner + step] for step in (-1, 0, 1))
    bend = 2 * at - before - after
    valid = (inner == best) & (bend > 0)
    shift = np.clip((after - before) / (2 * np.where(valid, bend, 1)), -0.5, 0.5) * valid
    return shift, shift * (after - before) / 2 - bend * shift**2 / 2

"""The guide's star fit: a trimmed background, then 121 trial centres (Tooman 2003, §5.1.4.8)."""

import numpy as np

from retrieval.core.arrays import FloatArray
from retrieval.features.night.cutouts import (
    box_edge,
    cut_boxes,
    gaussian_profiles,
    remove_spikes,
    sorted_edges,
)
from retrieval.features.night.records import PeakFits

_TRIAL_STEPS_PX = np.linspace(-0.5, 0.5, 11)


def fit_trials(
    image: FloatArray,
    col: FloatArray,
    row: FloatArray,
    box_px: int,
    width_px: float,
    edge_outliers: int = 4,
    *,
    hot_pixels: bool = False,
) -> PeakFits:
    """Fit a Gaussian of known width at the brightest pixel of the box around each place.

    `hot_pixels` is for frames with no dark subtracted: points sharper than a star are removed. The
    fit is that of Tooman 2003, §5.1.4.8. Places and widths are in pixels, and peaks in the image's
    units.
    """
    half = box_px // 2
    size = 2 * half + 1
    boxes = cut_boxes(image, col, row, half)
    edge = remove_spikes(boxes, width_px) if hot_pixels else sorted_edges(boxes)
    background = edge[:, edge_outliers : edge.shape[1] - edge_outliers].mean(axis=1)
    excess = boxes - background[:, None, None]
    peak_row, peak_col = np.divmod(excess.reshape(-1, size * size).argmax(axis=1), size)
    across = gaussian_profiles(peak_col[:, None] + _TRIAL_STEPS_PX, width_px, size)
    along = gaussian_profiles(peak_row[:, None] + _TRIAL_STEPS_PX, width_px, size)
    norms = (along**2).sum(axis=2)[:, :, None] * (across**2).sum(axis=2)[:, None, :]
    products = along @ excess @ across.transpose(0, 2, 1)
    trials = _TRIAL_STEPS_PX.size
    amplitudes = (products / norms).reshape(-1, trials * trials)
    step_row, step_col = np.divmod(amplitudes.argmax(axis=1), trials)
    return PeakFits(
        amplitude=amplitudes.max(axis=1),
        background=background,
        width_px=np.full(len(col), width_px),
        offset_col_px=np.rint(col) - half + peak_col + _TRIAL_STEPS_PX[step_col] - col,
        offset_row_px=np.rint(row) - half + peak_row + _TRIAL_STEPS_PX[step_row] - row,
        edge_range=edge[:, -1] - edge[:, 0],
        noise=(edge[:, 5 * edge.shape[1] // 6] - edge[:, edge.shape[1] // 6]) / 2,
        on_edge=box_edge(size)[peak_row, peak_col],
    )

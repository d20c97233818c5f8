"""Counts of points in the bins of a plane, and their picture."""

from collections.abc import Iterable, Mapping

import numpy as np
from PySide6.QtGui import QColor

from retrieval.core.arrays import ByteArray, FloatArray, IntArray, Shape
from workbench.model.tuning.region_drag import Bounds
from workbench.views.palettes import ramp_table
from workbench.views.theme import looks

Cloud = tuple[FloatArray, FloatArray]
_LIGHT_SPECTRUM = ("#dfe6ef", "#8fb4d6", "#3f7fb8", "#3b2f80", "#14102e")
_BORDERS_END_BY = 6.5
_CLEAR_SPANS = 5


def histogram(cloud: Cloud, bounds: Bounds, shape: Shape) -> IntArray:
    """Return the counts, `[y, x]`."""
    import cv2

    if not len(cloud[0]):
        return np.zeros(shape, np.intp)
    axes = [np.asarray(values, np.float32).reshape(1, -1) for values in reversed(cloud)]
    counts = cv2.calcHist(axes, [0, 1], None, shape, [*bounds[2:], *bounds[:2]])
    return np.asarray(counts, np.intp).reshape(shape)


def density_picture(
    counts: IntArray, bounds: Bounds, tints: Iterable[Mapping[str, Cloud]]
) -> ByteArray:
    """Return RGBA. Each tint's clouds are marked in their colours, over a faded density."""
    spectrum = looks.palette.spectrum if looks.theme.dark else _LIGHT_SPECTRUM
    levels = np.where(counts > 0, 24 + 231 * _log_density(counts), 0)
    pixels = ramp_table(spectrum).take(levels.astype(np.uint8), axis=0)
    for clouds in filter(None, tints):
        pixels[..., 3] //= 2
        own = np.array(
            [histogram(cloud, bounds, (len(counts), counts.shape[1])) for cloud in clouds.values()]
        )
        colors = np.array([QColor(color).getRgb() for color in clouds], np.uint8)
        marked = own.any(axis=0)
        pixels[marked] = colors[own.argmax(axis=0)[marked]]
        pixels[marked, 3] = 120 + 135 * _log_density(own.sum(axis=0))[marked]
    return pixels


def axis_tops(cloud: Cloud) -> tuple[float, float]:
    """Return limits in steps so coarse that like frames share them.

    Bright cloud trails far beyond the borders between classes, so it is cut short.
    """
    x, y = (values[:: len(values) // 5000 + 1] for values in cloud)
    top = _axis_top(y)
    return _axis_top(x[y <= top]), top


def first_view(cloud: Cloud, clear: FloatArray | None, log: bool) -> Bounds:
    """Return a view of the points in which the Clear region takes a fifth of each axis or more.

    On log axes it holds nearly all the points instead.
    """
    limits = []
    for axis, (values, top) in enumerate(zip(cloud, axis_tops(cloud), strict=True)):
        sample = values[:: len(values) // 5000 + 1]
        least, most = np.percentile(sample, (0.5, 99.5)) if len(sample) else (0.5, 2)
        first, last = (1.0, 1.0) if clear is None else (clear[:, axis].min(), clear[:, axis].max())
        is_small = 0 < last - first < top
        least = min(least, first if is_small else 1)
        if log:
            ends = np.log2(np.clip([least / 1.2, 1.2 * max(most, 2)], 0.125, 1000))
            limits += [2 ** np.floor(ends[0]), 2 ** np.ceil(ends[1])]
        elif is_small:
            span = _CLEAR_SPANS * (last - first)
            low = max(np.floor(4 * least - 0.2) / 4, first - 0.25 * span, -0.03 * top)
            limits += [low, max(min(top, low + span), last + 0.1 * span)]
        else:
            limits += [-0.03 * top, top]
    left, right, bottom, top = map(float, limits)
    return left, right, bottom, top


def _axis_top(values: FloatArray) -> float:
    low, high = np.percentile(values, (25, 99)) if len(values) else (0, 0)
    wanted = min(1.15 * high, max(_BORDERS_END_BY, 2 * low), 1000)
    return float(2.1 * 1.5 ** np.ceil(np.log(max(wanted / 2.1, 1)) / np.log(1.5)))


def _log_density(counts: IntArray) -> FloatArray:
    return np.log1p(counts, dtype=np.float32) / np.log1p(max(counts.max(), 1), dtype=np.float32)

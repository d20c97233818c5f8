"""How a frame is turned and fitted on the screen."""

from enum import StrEnum

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QTransform

from retrieval.core.arrays import BoolArray, Shape
from retrieval.sky.geometry import CameraGeometry


class Orientation(StrEnum):
    MAP = "North up, east right"
    SKY = "North up, east left"
    STORED = "As stored"


def turn_of(geometry: CameraGeometry | None, orientation: Orientation) -> QTransform:
    """Return the rotation, with a reflection if need be, from pixels to the screen's axes."""
    if geometry is None or orientation is Orientation.STORED:
        return QTransform()
    azimuth = np.arange(0.0, 360, 30)
    pixels = np.column_stack(geometry.lens.to_pixel(azimuth, np.full(len(azimuth), 30.0)))
    east = np.sin(np.radians(azimuth)) * (1 if orientation is Orientation.MAP else -1)
    screen = np.column_stack([east, -np.cos(np.radians(azimuth))])
    known = np.isfinite(pixels).all(axis=1)
    if known.sum() < 3:
        return QTransform()
    left, _, right = np.linalg.svd((pixels[known] - pixels[known].mean(axis=0)).T @ screen[known])
    (m11, m12), (m21, m22) = (left @ right).round(9).tolist()
    return QTransform(m11, m12, m21, m22, 0.0, 0.0)


def extent_of(
    shape: Shape, turn: QTransform, geometry: CameraGeometry | None, sky: BoolArray | None
) -> QRectF:
    """Return the turned bounds of the sky in the frame, or of the frame if the sky is unknown."""
    step = max(1, min(shape) // 128)
    if geometry is not None:
        seen = geometry.zenith_deg[::step, ::step] <= 90
    elif sky is not None:
        seen = sky[::step, ::step]
    else:
        seen = np.zeros((1, 1), bool)
    rows, cols = np.nonzero(seen)
    if len(rows) < 16:
        return turn.mapRect(QRectF(-0.5, -0.5, shape[1], shape[0]))
    x = step * (turn.m11() * cols + turn.m21() * rows)
    y = step * (turn.m12() * cols + turn.m22() * rows)
    return QRectF(x.min() - step, y.min() - step, np.ptp(x) + 2 * step, np.ptp(y) + 2 * step)

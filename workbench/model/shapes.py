"""Lassos and brush strokes as masks."""

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QPolygonF

from retrieval.core.arrays import BoolArray, FloatArray, Shape

_LASSO_GRID = 1024


def polygon_mask(shape: Shape, outline: FloatArray) -> BoolArray:
    """Return the pixels whose centres lie inside an outline of (column, row)."""
    image = QImage(shape[1], shape[0], QImage.Format.Format_Grayscale8)
    image.fill(0)
    with QPainter(image) as painter:
        painter.setPen(QPen(Qt.PenStyle.NoPen))
        painter.setBrush(QColor("white"))
        corners = [QPointF(col + 0.5, row + 0.5) for col, row in outline.tolist()]
        painter.drawPolygon(QPolygonF(corners), Qt.FillRule.WindingFill)
    rows = np.frombuffer(image.constBits(), np.uint8).reshape(shape[0], image.bytesPerLine())
    return rows[:, : shape[1]] > 0


def inside_polygon(outline: FloatArray, x: FloatArray, y: FloatArray) -> BoolArray:
    """Tell which points lie inside, at a cost that does not grow with the outline's length."""
    low, size = outline.min(axis=0), np.maximum(np.ptp(outline, axis=0), 1e-12)
    scale = (_LASSO_GRID - 4) / size
    grid = polygon_mask((_LASSO_GRID, _LASSO_GRID), (outline - low) * scale + 1.5)
    col, row = (
        np.clip((values - np.float32(start)) * np.float32(factor) + 2, 0, _LASSO_GRID - 1).astype(
            np.intp
        )
        for values, start, factor in zip((x, y), low, scale, strict=True)
    )
    return grid[row, col]


def stroke_mask(
    shape: Shape, points: FloatArray, radius: float
) -> tuple[tuple[slice, slice], BoolArray]:
    """Return a part of the frame, and its pixels within `radius` of a segment or a point."""
    start, end = points[0], points[-1]
    radius = max(radius, 0.71)
    low = np.clip(np.floor(np.minimum(start, end) - radius), 0, shape[::-1]).astype(int)
    high = np.clip(np.ceil(np.maximum(start, end) + radius) + 1, 0, shape[::-1]).astype(int)
    across = np.arange(low[0], high[0]) - start[0]
    down = np.arange(low[1], high[1])[:, None] - start[1]
    way = end - start
    along = np.clip((across * way[0] + down * way[1]) / max(way @ way, 1e-12), 0, 1)
    near = np.hypot(across - along * way[0], down - along * way[1]) <= radius
    return (slice(low[1], high[1]), slice(low[0], high[0])), near

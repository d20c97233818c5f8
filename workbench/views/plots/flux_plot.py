"""The Star Flux plot (Tooman 2003, §5.1.4.11, item 9), with its limits as draggable lines."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPen

from retrieval.core.arrays import ByteArray, FloatArray, IntArray
from retrieval.core.classes import SkyClass
from retrieval.radiance.photometry import catalogue_flux
from workbench.model.readout import FLUX_UNIT
from workbench.views.palettes import HIGHLIGHT, class_name
from workbench.views.plots.gestures import EditablePlot
from workbench.views.sky.drawing import draw_points
from workbench.views.theme import faded, looks

T = TypeVar("T")
LIMITS = {
    "opaque_limit": ("opaque", SkyClass.OPAQUE),
    "translucent_limit": ("translucent", SkyClass.TRANSLUCENT),
    "acceptability_limit": ("acceptable", SkyClass.INDETERMINATE),
}
FLOOR_RATIO = 0.02
"""A star that is lost altogether is drawn here, since a log axis has no zero."""
_GRIP_PX = 6


@dataclass(frozen=True, eq=False)
class FluxPoints:
    stars: IntArray
    """Catalogue indices."""
    names: NDArray[np.str_]
    expected: FloatArray
    ratio: FloatArray
    """The star's own observed flux over its expected one."""
    classes: ByteArray
    pooled: FloatArray | None = None
    """The ratio that gave its class, where that is pooled with its neighbours'."""


class FluxPlot(EditablePlot):
    dragged = Signal(str, float)
    released = Signal(str)
    star_picked = Signal(int)

    def __init__(self) -> None:
        super().__init__(f"Expected flux ({FLUX_UNIT})", "Observed flux", log_x=True, log_y=True)
        self.plotItem.vb.disableAutoRange()
        self.plotItem.vb.setLimits(
            xMin=-30, xMax=10, yMin=-30, yMax=10, minXRange=0.01, minYRange=0.01
        )
        self.plotItem.vb.sigRangeChangedManually.connect(self._on_zoom)
        self.points = FluxPoints(
            np.zeros(0, int), np.zeros(0, str), np.zeros(0), np.zeros(0), np.zeros(0, np.uint8)
        )
        self.picked: int | None = None
        self.neighbours: Sequence[int] = ()
        self._limits: Mapping[str, float] = {}
        self._low_factor = 1.0
        self._hot = self._held = ""
        self._grab_ratio, self._pressed, self._moved = 1.0, QPointF(), False
        self._zoomed = self._flat = False

    def set_stars(self, points: FluxPoints, limits: Mapping[str, float], low_factor: float) -> None:
        self.points, self._limits, self._low_factor = points, limits, low_factor
        self.redraw_over()

    def set_picked(self, star: int | None, neighbours: Sequence[int] = ()) -> None:
        self.picked, self.neighbours = star, neighbours
        self.redraw_over()

    def set_flat(self, flat: bool) -> None:
        """Divide the observed flux by the expected one, or with False show the guide's plot."""
        self._flat = flat
        self.set_labels(self._labels[0], "Observed ÷ expected" if flat else "Observed flux")
        self.fit()

    def limit_point(self, expected: float, ratio: float) -> QPointF:
        return self.screen_point(expected, ratio * self._unit(expected))

    def _unit(self, expected: T) -> T | float:
        """Return the height at which observed equals expected."""
        return 1.0 if self._flat else expected

    def abandon(self) -> None:
        self._held = ""

    def fit_unless_zoomed(self) -> None:
        if not self._zoomed:
            self.fit()

    def fit(self) -> None:
        self._zoomed = False
        expected = (
            self.points.expected
            if len(self.points.expected)
            else catalogue_flux(np.array([0.0, 4.0]))
        )
        low, high = (
            np.floor(4 * np.log10(expected.min()) - 0.3) / 4,
            np.ceil(4 * np.log10(expected.max()) + 0.3) / 4,
        )
        left, right = float(10**low), float(10**high)
        self.show_range(
            (left, right), (self._unit(left) * FLOOR_RATIO * 0.6, self._unit(right) * 5)
        )

    def table(self) -> tuple[Sequence[str], Iterator[Sequence[object]]]:
        points = self.points
        columns = (
            points.names,
            points.expected.tolist(),
            (points.ratio * points.expected).tolist(),
            map(class_name, points.classes.tolist()),
        )
        return ("star", "expected_flux", "observed_flux", "class"), zip(*columns, strict=True)

    def star_places(self) -> FloatArray:
        """Return each star's place on the screen."""
        origin, decade = self.screen_point(1, 1), self.screen_point(10, 10)
        observed = np.fmax(self.points.ratio, FLOOR_RATIO) * self._unit(self.points.expected)
        logs = np.column_stack(self.to_view(self.points.expected, observed))
        return logs * np.array((decade - origin).toTuple()) + np.array(origin.toTuple())

    def begin_gesture(self, point: QPointF, modifiers: Qt.KeyboardModifier) -> bool:
        self._held, self._pressed, self._moved = self._limit_at(point), point, False
        if self._held:
            x, y = self.data_point(point)
            self._grab_ratio = self._limits[self._held] * self._unit(x) / y
        else:
            self._pick_star(point)
        return bool(self._held)

    def continue_gesture(self, point: QPointF) -> None:
        self._moved = self._moved or (point - self._pressed).manhattanLength() > 2
        if self._held and self._moved:
            x, y = self.data_point(point)
            self.dragged.emit(
                self._held, float(f"{self._grab_ratio * y / max(self._unit(x), 1e-300):.3g}")
            )

    def end_gesture(self) -> None:
        held, self._held = self._held, ""
        if held and self._moved:
            self.released.emit(f"Drag {held.replace('_', ' ')}")
        elif held:
            self._pick_star(self._pressed)

    def hover(self, point: QPointF | None) -> None:
        hot = "" if point is None else self._limit_at(point)
        if hot != self._hot:
            self._hot = hot
            self.viewport().setCursor(
                Qt.CursorShape.SizeVerCursor if hot else Qt.CursorShape.ArrowCursor
            )
            self.redraw_over()

    def draw_over(self, painter: QPainter) -> None:
        theme, area = looks.theme, self.data_area
        for magnitude in range(-1, 9):
            x = round(self.screen_point(float(catalogue_flux(np.array(magnitude))), 1).x())
            painter.fillRect(QRectF(x, area.top(), 1, area.height()), faded(theme.muted, 0.18))
            painter.setPen(QColor(theme.muted))
            painter.drawText(
                QPointF(x + 3, area.bottom() - 4),
                f"{magnitude} mag" if magnitude == 2 else str(magnitude),
            )
        painter.setPen(QPen(faded(theme.muted, 0.6), 1, Qt.PenStyle.DotLine))
        painter.drawLine(*self._line(1.0))
        self._draw_stars(painter)
        inks = {name: theme.ink(looks.palette.stars[LIMITS[name][1]]) for name in self._limits}
        for name, ratio in self._limits.items():
            ink = inks[name]
            start, end = self._line(ratio)
            if name == "translucent_limit" and self._low_factor not in (0, 1):
                painter.setPen(QPen(ink, 1, Qt.PenStyle.DashLine))
                painter.drawLine(*self._line(ratio * self._low_factor))
            painter.setPen(QPen(ink, 2.5 if name in (self._hot, self._held) else 1.3))
            painter.drawLine(start, end)
        for name, ratio in self._limits.items():
            painter.setPen(inks[name])
            self._caption(painter, name, ratio)

    def _caption(self, painter: QPainter, name: str, ratio: float) -> None:
        """Captions stand apart along their lines, so that close limits do not overwrite them."""
        (words, kind), (start, end) = LIMITS[name], self._line(ratio)
        text, metrics = f"{words} {ratio:.3g}", painter.fontMetrics()
        back = {
            SkyClass.INDETERMINATE: 60,
            SkyClass.OPAQUE: 24 + metrics.horizontalAdvance("translucent 0.000"),
        }.get(kind, 12)
        size = metrics.size(0, text).toSizeF()
        top = -size.height() - 2 if kind is SkyClass.INDETERMINATE else 2
        box = QRectF(QPointF(-size.width() - back, top), size)
        painter.save()
        painter.translate(end)
        painter.rotate(float(np.degrees(np.arctan2(end.y() - start.y(), end.x() - start.x()))))
        painter.fillRect(box, faded(looks.theme.panel, 0.7))
        painter.drawText(box, text)
        painter.restore()

    def _draw_stars(self, painter: QPainter) -> None:
        places, classes = self.star_places(), self.points.classes
        size = 6 if len(places) < 300 else 3
        painter.save()
        # Thousands of round, smooth dots would take longer than a step of a drag may.
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, size > 3)
        cap = Qt.PenCapStyle.RoundCap if size > 3 else Qt.PenCapStyle.SquareCap
        for kind in np.unique(classes).tolist():
            ink = looks.theme.ink(looks.palette.stars[SkyClass(kind)])
            painter.setPen(QPen(faded(ink, 0.85), size, Qt.PenStyle.SolidLine, cap))
            x, y = places[classes == kind].T
            draw_points(painter, x, y)
        painter.restore()
        self._draw_picked(painter, places)

    def _draw_picked(self, painter: QPainter, places: FloatArray) -> None:
        points, remark = self.points, "Colour is by a star and its neighbours, pooled"
        painter.setPen(QPen(QColor(HIGHLIGHT), 1.2))
        for x, y in places[np.isin(points.stars, self.neighbours)].tolist():
            painter.drawEllipse(QPointF(x, y), 4, 4)
        painter.setPen(QPen(QColor(HIGHLIGHT), 2))
        for at in np.flatnonzero(points.stars == self.picked):
            painter.drawEllipse(own := QPointF(*places[at]), 7, 7)
            if points.pooled is not None:
                pooled = self.limit_point(points.expected[at], max(points.pooled[at], FLOOR_RATIO))
                painter.drawLine(own, pooled)
                painter.drawLine(pooled - QPointF(9, 0), pooled + QPointF(9, 0))
                remark = f"○ own {points.ratio[at]:z.2f}   — pooled {points.pooled[at]:z.2f}"
        if points.pooled is not None:
            painter.setPen(QColor(looks.theme.muted))
            area = self.data_area.adjusted(0, 0, -4, -painter.fontMetrics().height() - 4)
            corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
            painter.drawText(area, corner, remark)

    def _line(self, ratio: float) -> tuple[QPointF, QPointF]:
        left, right = (10**edge for edge in self.plotItem.vb.viewRange()[0])
        return self.limit_point(left, ratio), self.limit_point(right, ratio)

    def _limit_at(self, point: QPointF) -> str:
        x, _ = self.data_point(point)
        offsets = {
            name: point.y() - self.limit_point(x, ratio).y() for name, ratio in self._limits.items()
        }
        # Of limits that have met, the lower is taken from below and the upper from above.
        order = list(offsets)[:: 1 if min(offsets.values(), key=abs, default=0) > 0 else -1]
        name = min(order, key=lambda name: abs(offsets[name]), default="")
        return name if name and abs(offsets[name]) <= _GRIP_PX else ""

    def _pick_star(self, point: QPointF) -> None:
        distance = np.hypot(*(self.star_places() - np.array(point.toTuple())).T)
        if len(distance) and distance.min() <= 2 * _GRIP_PX:
            self.star_picked.emit(int(self.points.stars[distance.argmin()]))

    def _on_zoom(self, *_: object) -> None:
        self._zoomed = True

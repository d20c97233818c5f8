"""A year at a glance: each day's cloud fraction, and the hours that have no data."""

import calendar
import math
from collections.abc import Iterator
from datetime import date

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QBrush, QColor, QLinearGradient, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget

from retrieval.dataset.days import HOURS, DayCloud
from workbench.model.review.calendar import Calendar
from workbench.model.root import Workspace
from workbench.views.theme import looks
from workbench.views.widgets import ElidedLabel, Panel, choice, column, row

_CLEAR, _OVERCAST = QColor("#1f66c1"), QColor("#e4e7ec")
_LEFT_PX, _TOP_PX, _KEY_PX, _HOUR_BAR_PX = 44, 20, 30, 4
_CENTER = Qt.AlignmentFlag.AlignCenter
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


class CalendarPage(Panel):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.calendar = Calendar(
            workspace.services,
            workspace.opened,
            workspace.in_view,
            workspace.survey,
            workspace.review.decisions,
        )
        self.grid = YearGrid(self.calendar)
        self.year = choice((), self._on_year)
        self.detail = ElidedLabel("Click a day to open it.")
        self.grid.described.connect(self.detail.setText)
        controls = row(self.year, self.detail, margin=6)
        controls.setStretchFactor(self.detail, 1)
        self.setLayout(column(controls, self.grid))
        decisions = workspace.review.decisions
        self.follow(self.calendar.refresh, workspace.survey.finished, decisions.changed)
        self.follow(
            self._refresh, self.calendar.changed, workspace.selection_changed, looks.changed
        )

    def _refresh(self) -> None:
        years = [str(year) for year in sorted({day.year for day in self.calendar.days})]
        if years != [self.year.itemText(place) for place in range(self.year.count())]:
            self.year.clear()
            self.year.addItems(years)
            self.year.setCurrentText(str((self.calendar.current or date.max).year))
        self.grid.update()

    def _on_year(self) -> None:
        self.grid.year = int(self.year.currentText() or 0)
        self.grid.update()


class YearGrid(QWidget):
    described = Signal(str)

    def __init__(self, model: Calendar) -> None:
        super().__init__()
        self._model = model
        self.year = 0
        self.setMouseTracking(True)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def table(self) -> tuple[list[str], list[tuple[object, ...]]]:
        days = sorted(self._model.days.items())
        rows: list[tuple[object, ...]] = [
            (day, found.cloud_fraction, None if found.hours is None else len(found.hours))
            for day, found in days
        ]
        return ["day", "cloud_fraction", "hours_with_data"], rows

    def day_rect(self, day: date) -> QRectF:
        width = (self.width() - _LEFT_PX - 8) / 31
        height = (self.height() - _TOP_PX - _KEY_PX) / 12
        corner = _LEFT_PX + (day.day - 1) * width, _TOP_PX + (day.month - 1) * height
        return QRectF(*corner, width - 2, height - 2)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setPen(QColor(looks.theme.muted))
            if not self.year:
                advice = "These frames have no times. See File ▸ Calibration, site and time."
                painter.drawText(self.rect(), _CENTER, advice)
                return
            self._paint_axes(painter)
            for day in self._days():
                self._paint_day(painter, day, self._model.days.get(day))
            if (current := self._model.current) and current.year == self.year:
                painter.setPen(QPen(QColor(looks.theme.warning), 2))
                painter.drawRect(self.day_rect(current))
            self._paint_key(painter)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if day := self._day_at(event.position()):
            self.described.emit(f"{day}: {_describe(self._model.days.get(day))}")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (day := self._day_at(event.position())):
            self._model.open(day)

    def _days(self) -> Iterator[date]:
        for month in range(1, 13) if self.year else ():
            length = calendar.monthrange(self.year, month)[1]
            yield from (date(self.year, month, day) for day in range(1, length + 1))

    def _day_at(self, point: QPointF) -> date | None:
        return next((day for day in self._days() if self.day_rect(day).contains(point)), None)

    def _paint_axes(self, painter: QPainter) -> None:
        for number in range(1, 32):
            cell = self.day_rect(date(self.year, 1, number))
            painter.drawText(QRectF(cell.left(), 0, cell.width(), _TOP_PX), _CENTER, str(number))
        for month in range(1, 13):
            cell = self.day_rect(date(self.year, month, 1))
            box = QRectF(8, cell.top(), _LEFT_PX, cell.height())
            painter.drawText(box, _LEFT, calendar.month_abbr[month])

    def _figure(self, cloud: float, cell: QRectF) -> str:
        """A bare number in a calendar reads as a date, so it has its sign wherever that fits."""
        text = f"{cloud:.0%}"
        return text if self.fontMetrics().horizontalAdvance(text) <= cell.width() else text[:-1]

    def _paint_day(self, painter: QPainter, day: date, found: DayCloud | None) -> None:
        cell = self.day_rect(day)
        painter.fillRect(cell, QColor(looks.theme.panel))
        if found is None:
            return
        if math.isnan(cloud := found.cloud_fraction):
            painter.fillRect(cell, _hatching())
        else:
            ends = zip(_CLEAR.getRgb(), _OVERCAST.getRgb(), strict=True)  # type: ignore[call-overload]
            painter.fillRect(cell, QColor(*(round(a + cloud * (b - a)) for a, b in ends)))
            painter.setPen(QColor("black" if cloud > 0.4 else "white"))
            painter.drawText(cell.adjusted(0, 0, 0, -2), _CENTER, self._figure(cloud, cell))
        hour_px, top = cell.width() / len(HOURS), cell.bottom() - _HOUR_BAR_PX
        for hour in set(HOURS) - found.hours if found.hours is not None else ():
            gap = QRectF(cell.left() + hour * hour_px, top, hour_px + 0.5, _HOUR_BAR_PX)
            painter.fillRect(gap, QColor(looks.theme.bad))

    def _paint_key(self, painter: QPainter) -> None:
        ramp = QLinearGradient(_LEFT_PX, 0, _LEFT_PX + 70, 0)
        ramp.setColorAt(0, _CLEAR)
        ramp.setColorAt(1, _OVERCAST)
        keys = (
            (QBrush(ramp), 70, "mean cloud fraction, 0 to 100%"),
            (_hatching(), 22, "no cloud fraction yet"),
            (QBrush(QColor(looks.theme.bad)), 22, "hours with no data"),
            (QBrush(QColor(looks.theme.panel)), 22, "no files"),
        )
        left, top = _LEFT_PX, self.height() - _KEY_PX + 8
        painter.setPen(QColor(looks.theme.muted))
        for brush, width, words in keys:
            painter.fillRect(QRectF(left, top, width, 14), brush)
            painter.drawText(QRectF(left + width + 6, top - 3, 400, 20), _LEFT, words)
            left += width + 26 + self.fontMetrics().horizontalAdvance(words)


def _hatching() -> QBrush:
    return QBrush(QColor(looks.theme.muted), Qt.BrushStyle.BDiagPattern)


def _describe(found: DayCloud | None) -> str:
    if found is None:
        return "no files"
    hours = "" if found.hours is None else f"data in {len(found.hours)} of 24 hours; "
    if math.isnan(found.cloud_fraction):
        return f"{hours}no cloud fraction yet. Click to open it."
    return f"{hours}mean cloud fraction {found.cloud_fraction:.2f}. Click to open it."

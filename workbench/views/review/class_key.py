"""The class colours of several retrievals at once."""

from collections.abc import Iterable

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from retrieval.core.classes import SkyClass
from retrieval.features.records import Method
from workbench.views.palettes import class_name, classes_of
from workbench.views.theme import looks


class ClassKey(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._classes: list[SkyClass] = []
        self.setFixedHeight(self.fontMetrics().height() + 8)

    def show_methods(self, methods: Iterable[str]) -> None:
        self._classes = sorted({kind for it in methods if it for kind in classes_of(Method(it))})
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            left = 10
            for kind in self._classes:
                painter.setPen(QColor(looks.theme.muted))
                painter.setBrush(QColor(looks.palette.classes[kind]))
                painter.drawRect(QRectF(left, self.height() / 2 - 5, 10, 10))
                box = QRectF(left + 15, 0, 200, self.height())
                painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, class_name(kind))
                left += 28 + self.fontMetrics().horizontalAdvance(class_name(kind))

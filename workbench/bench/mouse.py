"""Mouse events as the window system sends them, for the bench, the screenshots and the tests."""

from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QAbstractScrollArea, QApplication, QWidget

_LEFT, _NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton


class Mouse:
    """Points are in the coordinates of the widget, or of its viewport if it has one."""

    def __init__(
        self, widget: QWidget, keys: Qt.KeyboardModifier = Qt.KeyboardModifier.NoModifier
    ) -> None:
        self._target = widget.viewport() if isinstance(widget, QAbstractScrollArea) else widget
        self._keys, self._held, self._point = keys, _NONE, QPointF()

    def press(self, point: QPointF) -> None:
        self._held = _LEFT
        self._send(QEvent.Type.MouseButtonPress, point, _LEFT)

    def move(self, point: QPointF) -> None:
        self._send(QEvent.Type.MouseMove, point, _NONE)

    def release(self) -> None:
        self._held = _NONE
        self._send(QEvent.Type.MouseButtonRelease, self._point, _LEFT)

    def drag(self, *points: QPointF) -> None:
        """Press at the first point, pass through the others and release. One point is a click."""
        self.press(points[0])
        for point in points[1:]:
            self.move((self._point + point) / 2)
            self.move(point)
        self.release()

    def _send(self, kind: QEvent.Type, point: QPointF, button: Qt.MouseButton) -> None:
        self._point = point
        event = QMouseEvent(
            kind, point, self._target.mapToGlobal(point), button, self._held, self._keys
        )
        QApplication.sendEvent(self._target, event)

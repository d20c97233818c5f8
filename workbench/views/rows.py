"""A dense table whose cells are worked out only when they are drawn."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QPersistentModelIndex,
    QRect,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QFocusEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QTableView,
)

from workbench.views.theme import looks
from workbench.views.widgets import plain_tip

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_Role = Qt.ItemDataRole
_DISPLAY, _ALIGNMENT, _TIP = (
    role.value for role in (_Role.DisplayRole, _Role.TextAlignmentRole, _Role.ToolTipRole)
)
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


@dataclass(frozen=True)
class Column:
    """Each function takes the number of an item."""

    title: str
    text: Callable[[int], str]
    sample: str = ""
    """Text as wide as the column must be. With none, it takes the room that is left."""
    right: bool = False
    ink: Callable[[int], str | QColor | None] | None = None
    sort_key: Callable[[int], Any] | None = None


class RowTable(QTableView):
    picked = Signal(int)
    """The user chose this item."""

    def __init__(self, columns: Sequence[Column], tip: Callable[[int], str] | None = None) -> None:
        super().__init__()
        self._model = _Model(self, columns, tip)
        self._order: tuple[int, Qt.SortOrder] | None = None
        self._quiet = False
        self.setModel(self._model)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumHeight(50)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(10)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setMinimumSectionSize(12)
        for place, column in enumerate(columns):
            if column.sample:
                header.resizeSection(
                    place, self.fontMetrics().horizontalAdvance(column.sample) + 10
                )
            else:
                header.setSectionResizeMode(place, QHeaderView.ResizeMode.Stretch)
        header.sectionClicked.connect(self._sort_by)
        self.selectionModel().currentRowChanged.connect(self._on_current)

    @property
    def items(self) -> Sequence[int]:
        return self._model.items

    @property
    def current_item(self) -> int | None:
        rows = self.selectionModel().selectedRows()
        return self.items[rows[0].row()] if rows else None

    def set_items(self, items: Sequence[int]) -> None:
        if self._order is not None:
            column = self._model.columns[self._order[0]]
            descending = self._order[1] == Qt.SortOrder.DescendingOrder
            items = sorted(items, key=column.sort_key or column.text, reverse=descending)
        if items == self.items:
            self.refresh()
            return
        self._model.beginResetModel()
        self._model.items = items
        self._model.endResetModel()

    def refresh(self) -> None:
        self.viewport().update()

    def show_item(self, item: int | None) -> None:
        """Select an item without sending `picked`."""
        self._quiet = True
        if item is not None and item in self.items:
            self.setCurrentIndex(self._model.index(self.items.index(item), 0))
            self.scrollTo(self.currentIndex())
        else:
            self.selectionModel().clear()
        self._quiet = False

    def table(self) -> tuple[Sequence[str], Iterator[Sequence[object]]]:
        columns = self._model.columns
        return [c.title for c in columns], ([c.text(item) for c in columns] for item in self.items)

    def paintEvent(self, event: QPaintEvent) -> None:
        """Draw all cells in one call. Qt would call back into Python ten times for each."""
        theme, metrics, chosen = looks.theme, self.fontMetrics(), self.current_item
        first, last = self.rowAt(event.rect().top()), self.rowAt(event.rect().bottom())
        if first < 0:
            return
        columns = [
            (column, self.columnViewportPosition(place) + 4, self.columnWidth(place) - 8)
            for place, column in enumerate(self._model.columns)
            if not self.isColumnHidden(place)
        ]
        top, height = self.rowViewportPosition(first), self.rowHeight(first)
        with QPainter(self.viewport()) as painter:
            for item in self.items[first : None if last < 0 else last + 1]:
                if item == chosen:
                    painter.fillRect(0, top, self.width(), height, QColor(theme.selection))
                for column, left, width in columns:
                    text = column.text(item)
                    if not column.sample:
                        text = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, width)
                    painter.setPen(QColor((column.ink and column.ink(item)) or theme.text))
                    side = _RIGHT if column.right else _LEFT
                    painter.drawText(QRect(left, top, width, height), side, text)
                top += height

    def _on_current(self, index: QModelIndex) -> None:
        # Gaining the focus also makes a row current, which is no choice of the user's.
        if index.isValid() and not self._quiet:
            self.picked.emit(self.items[index.row()])

    def focusInEvent(self, event: QFocusEvent) -> None:
        self._quiet = True
        super().focusInEvent(event)
        self._quiet = False

    def _sort_by(self, place: int) -> None:
        if self._model.columns[place].sort_key is None:
            return
        rising = self._order != (place, Qt.SortOrder.AscendingOrder)
        self._order = place, Qt.SortOrder.AscendingOrder if rising else Qt.SortOrder.DescendingOrder
        chosen = self.current_item
        self.set_items(self.items)
        self.show_item(chosen)


class _Model(QAbstractTableModel):
    def __init__(
        self, parent: RowTable, columns: Sequence[Column], tip: Callable[[int], str] | None
    ) -> None:
        super().__init__(parent)
        self.columns, self._tip = columns, tip
        self.items: Sequence[int] = ()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.items)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if orientation != Qt.Orientation.Horizontal or role not in (_DISPLAY, _ALIGNMENT):
            return None
        column = self.columns[section]
        return column.title if role == _DISPLAY else _RIGHT if column.right else _LEFT

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role == _DISPLAY:
            return self.columns[index.column()].text(self.items[index.row()])
        return plain_tip(self._tip(self.items[index.row()])) if role == _TIP and self._tip else None

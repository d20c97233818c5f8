"""A read-only table of plain text, whose first column may hold check boxes."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView

_Index = QModelIndex | QPersistentModelIndex
_ROLE = Qt.ItemDataRole
_NO_PARENT = QModelIndex()


class _Rows(QAbstractTableModel):
    toggled = Signal(int, bool)

    def __init__(self, header: Sequence[str]) -> None:
        super().__init__()
        self.header = header
        self.rows: Sequence[Sequence[object]] = ()
        self.checked: Sequence[bool] | None = None

    def rowCount(self, parent: _Index = _NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: _Index = _NO_PARENT) -> int:
        return len(self.header)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        across = orientation == Qt.Orientation.Horizontal
        return self.header[section] if across and role == _ROLE.DisplayRole else None

    def data(self, index: _Index, role: int = 0) -> Any:
        if role == _ROLE.DisplayRole:
            return str(self.rows[index.row()][index.column()])
        if role == _ROLE.CheckStateRole and index.column() == 0 and self.checked is not None:
            return Qt.CheckState.Checked if self.checked[index.row()] else Qt.CheckState.Unchecked
        return None

    def flags(self, index: _Index) -> Qt.ItemFlag:
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        return flags | Qt.ItemFlag.ItemIsUserCheckable if index.column() == 0 else flags

    def setData(self, index: _Index, value: Any, role: int = 0) -> bool:
        if role != _ROLE.CheckStateRole or self.checked is None:
            return False
        self.toggled.emit(index.row(), not self.checked[index.row()])
        return True


class Table(QTableView):
    picked = Signal(int)
    toggled = Signal(int, bool)
    """The user asks for a box to change. The owner answers with `set_rows`."""

    def __init__(self, *header: str, stretch: int | None = None) -> None:
        super().__init__()
        self._rows = _Rows(header)
        self._stretch = len(header) - 1 if stretch is None else stretch
        self.setModel(self._rows)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(40)
        self.horizontalHeader().setSectionResizeMode(self._stretch, QHeaderView.ResizeMode.Stretch)
        self._rows.toggled.connect(self.toggled, Qt.ConnectionType.QueuedConnection)
        self.selectionModel().currentRowChanged.connect(self._on_current)

    @property
    def rows(self) -> Sequence[Sequence[object]]:
        return self._rows.rows

    def set_rows(
        self, rows: Sequence[Sequence[object]], checked: Sequence[bool] | None = None
    ) -> None:
        model = self._rows
        if rows and len(rows) == len(model.rows):
            model.rows, model.checked = rows, checked
            model.dataChanged.emit(
                model.index(0, 0), model.index(len(rows) - 1, len(model.header) - 1)
            )
        else:
            model.beginResetModel()
            model.rows, model.checked = rows, checked
            model.endResetModel()
        for index in set(range(len(model.header))) - {self._stretch}:
            self.resizeColumnToContents(index)
            self.setColumnWidth(index, self.columnWidth(index) + 10)

    def table(self) -> tuple[Sequence[str], Sequence[Sequence[object]]]:
        return self._rows.header, self._rows.rows

    def _on_current(self, index: QModelIndex) -> None:
        if index.isValid():
            self.picked.emit(index.row())

"""A small list with columns, which can give its numbers as a table."""

import html
from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPixmap
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

_SWATCH_PX = 10


class Rows(QTreeWidget):
    """The column `wide` takes the spare width; those after it hold numbers."""

    def __init__(self, headings: dict[str, str], wide: int) -> None:
        super().__init__(rootIsDecorated=False, uniformRowHeights=True)
        self._wide = wide
        self.setHeaderLabels(list(headings))
        self.setMinimumSize(150, 60)
        header = self.header()
        header.setStretchLastSection(False)
        header.setMinimumSectionSize(28)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(wide, QHeaderView.ResizeMode.Stretch)
        for place, tip in enumerate(headings.values()):
            self.headerItem().setToolTip(place, tip)
        self._align(self.headerItem())

    def show_rows(self, rows: Sequence[tuple[Sequence[str], str]], current: int | None) -> None:
        """Each row is its cells and its colour. Items are kept, and with them the scrolling."""
        self.blockSignals(True)
        while self.topLevelItemCount() > len(rows):
            self.takeTopLevelItem(self.topLevelItemCount() - 1)
        for number, (cells, color) in enumerate(rows):
            item = self.topLevelItem(number) or self._align(QTreeWidgetItem(self))
            for place, cell in enumerate(cells):
                item.setText(place, cell)
            swatch = QPixmap(_SWATCH_PX, _SWATCH_PX)
            swatch.fill(QColor(color))
            item.setIcon(self._wide, QIcon(swatch))
            item.setToolTip(self._wide, f"<p>{html.escape(cells[self._wide])}</p>")
        self.setCurrentIndex(self.model().index(-1 if current is None else current, 0))
        self.blockSignals(False)

    @property
    def current_row(self) -> int:
        return self.currentIndex().row()

    def table(self) -> tuple[list[str], list[list[object]]]:
        places = range(self.columnCount())
        items = filter(None, map(self.topLevelItem, range(self.topLevelItemCount())))
        rows = [[_number_or_text(item.text(place)) for place in places] for item in items]
        return [self.headerItem().text(place) for place in places], rows

    def _align(self, item: QTreeWidgetItem) -> QTreeWidgetItem:
        for place in range(self._wide + 1, self.columnCount()):
            item.setTextAlignment(
                place, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
            )
        return item


def _number_or_text(cell: str) -> object:
    try:
        return float(cell)
    except ValueError:
        return cell

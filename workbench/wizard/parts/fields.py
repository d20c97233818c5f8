"""Inputs that show a field of the draft, and edit it."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from workbench.views import export
from workbench.views.widgets import ElidedLabel, Part, button, row


class Field(QLineEdit):
    """It reports when the user has finished typing, and is not overwritten while they type."""

    def __init__(self, on_change: Callable[[str], object], tip: str = "") -> None:
        super().__init__()
        self.setToolTip(tip)
        self._on_change = on_change
        self.editingFinished.connect(self._finish)

    def show_value(self, text: str, default: str = "") -> None:
        self.setPlaceholderText(default)
        if not self.isModified() and text != self.text():
            self.setText(text)

    def _finish(self) -> None:
        if self.isModified():
            self.setModified(False)
            self._on_change(self.text().strip())


class FileField(QWidget):
    """A chosen file's name, with buttons to choose and to clear it."""

    def __init__(self, title: str, on_change: Callable[[str], object], empty: str = "none") -> None:
        super().__init__()
        self._title, self._on_change, self._empty = title, on_change, empty
        self.name = ElidedLabel(empty)
        self.choose = button("Choose…", self._choose, title)
        self.clear = button("Clear", lambda: on_change(""))
        layout = row(self.name, self.choose, self.clear)
        layout.setStretch(0, 1)
        self.setLayout(layout)

    def show_value(self, path: str, empty: str = "") -> None:
        self.name.setText(Path(path).name if path else empty or self._empty)
        self.clear.setEnabled(bool(path))

    def _choose(self) -> None:
        if path := export.ask_open_path(self, self._title):
            self._on_change(str(path.resolve()))


def form(rows: dict[str, Part]) -> QFormLayout:
    layout = QFormLayout()
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for title, part in rows.items():
        if part is not None:
            layout.addRow(title, part)
    return layout

"""Whatever escapes a slot or a job: a bad input gets the banner, anything else a dialog."""

import platform
import sys
import traceback
from types import TracebackType
from typing import TYPE_CHECKING

import PySide6
from PySide6.QtGui import QFontDatabase, QGuiApplication
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from retrieval.core.errors import InputError, describe_error
from workbench.views.widgets import button, column, label, row

if TYPE_CHECKING:
    from workbench.views.shell.window import MainWindow


class ErrorDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Unexpected error")
        self.details = QPlainTextEdit(readOnly=True)
        self.details.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.details.setPlainText(
            f"Python {platform.python_version()}, PySide6 {PySide6.__version__}, "
            f"{platform.platform()}\n"
        )
        words = (
            "Something went wrong that should not have. Your profile edits and labels are kept, "
            "and you can go on working. Please copy the details into a bug report."
        )
        self.copy = button("Copy details", self._copy)
        buttons = row(self.copy, None, button("Go on", self.accept, primary=True))
        self.setLayout(
            column(label(words, wrap=True), self.details, buttons, margin=12, spacing=10)
        )
        self.resize(680, 400)

    def _copy(self) -> None:
        QGuiApplication.clipboard().setText(self.details.toPlainText())


class ErrorReporter:
    """Stands in for `sys.excepthook` inside a `with` block."""

    def __init__(self, window: "MainWindow") -> None:
        self._window = window
        self._seen: set[str] = set()
        self.dialog: ErrorDialog | None = None

    def __enter__(self) -> "ErrorReporter":
        self._earlier, sys.excepthook = sys.excepthook, self._report
        return self

    def __exit__(self, *_: object) -> None:
        sys.excepthook = self._earlier

    def _report(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        workspace = self._window.workspace
        if isinstance(error, InputError | OSError):
            workspace.problem.emit(describe_error(error))
            return
        text = "".join(traceback.format_exception(kind, error, trace))
        if text in self._seen:
            # A fault in painting comes back with each repaint, and must not trap the user.
            workspace.said.emit(f"The same error again: {error}")
            return
        self._seen.add(text)
        print(text, file=sys.stderr)
        self.dialog = self.dialog or ErrorDialog(self._window)
        self.dialog.details.appendPlainText(text)
        self.dialog.show()
        workspace.profile.end_drag("Drag")

"""The TSI settings being edited: each edit is one undo step, and none is lost in a crash."""

from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from retrieval.core.errors import InputError
from retrieval.crosscheck.tsi.settings import TsiSettings
from retrieval.formats.settings_file import (
    format_settings,
    parse_settings,
    read_settings,
    write_settings,
)
from workbench.model.state import UserState

_PATH_KEY, _UNSAVED_KEY = "tsi_settings_path", "tsi_settings_unsaved"


class TsiSettingsModel(QObject):
    """Starts from the file that was last in use, with any edits that a crash cut off."""

    changed = Signal()

    def __init__(self, undo: QUndoStack, state: UserState, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._undo, self._state = undo, state
        self._before_drag: TsiSettings | None = None
        self.path: Path | None = None
        self.saved = TsiSettings()
        with suppress(InputError, OSError):
            if remembered := state.get(_PATH_KEY, ""):
                self.saved, self.path = read_settings(remembered, self.saved), Path(remembered)
        self.current = self.saved
        with suppress(InputError):
            self.current = parse_settings(state.get(_UNSAVED_KEY, ""), "recovery", self.saved)

    @property
    def modified(self) -> bool:
        return self.current != self.saved

    @property
    def dragging(self) -> bool:
        return self._before_drag is not None

    def replace(self, settings: TsiSettings, text: str) -> None:
        self.cancel_drag()
        if settings != self.current:
            self._undo.push(_Change(self, text, self.current, settings))

    def drag(self, settings: TsiSettings) -> None:
        """Show settings without recording them. `end_drag` records the last."""
        self._before_drag = self._before_drag or self.current
        self.current = settings
        self.changed.emit()

    def end_drag(self, text: str) -> None:
        before, self._before_drag = self._before_drag, None
        if before is not None and before != self.current:
            self._undo.push(_Change(self, text, before, self.current))
        elif before is not None:
            self._set(before)

    def cancel_drag(self) -> None:
        if self._before_drag is not None:
            self._set(self._before_drag)

    def load(self, path: Path) -> None:
        settings = read_settings(path, TsiSettings())
        self.replace(settings, f"Load {path.name}")
        self._remember(path)

    def save(self, path: Path) -> None:
        self.cancel_drag()
        write_settings(path, self.current)
        self._remember(path)

    def forget_unsaved(self) -> None:
        self._state.set(_UNSAVED_KEY, "")

    def _remember(self, path: Path) -> None:
        self.saved, self.path = self.current, path.resolve()
        self._state.set(_PATH_KEY, str(self.path))
        self._set(self.current)

    def _set(self, settings: TsiSettings) -> None:
        self.current, self._before_drag = settings, None
        self._state.set(_UNSAVED_KEY, format_settings(settings) if self.modified else "")
        self.changed.emit()


class _Change(QUndoCommand):
    def __init__(
        self, model: TsiSettingsModel, text: str, before: TsiSettings, after: TsiSettings
    ) -> None:
        super().__init__(text)
        self._model, self._before, self._after = model, before, after

    def redo(self) -> None:
        self._model._set(self._after)

    def undo(self) -> None:
        self._model._set(self._before)

"""The profile being edited: each edit is one undo step, and none is lost in a crash."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from retrieval.core.settings import list_settings, with_setting
from retrieval.features.profile import Profile
from retrieval.formats.profile_file import (
    BUILT_IN_PROFILES,
    DEFAULT_PROFILE,
    load_profile,
    save_profile,
)
from workbench.model.recovery import Recovery


@dataclass(frozen=True)
class _Baseline:
    profile: Profile
    origin: str
    """A built-in name, or a file's path."""


class ProfileModel(QObject):
    changed = Signal()
    """The current or the saved profile changed, or a drag began or ended."""
    settled = Signal()
    """The same, but never in mid-drag."""

    def __init__(self, undo: QUndoStack, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._undo = undo
        self._baseline = _Baseline(load_profile(), DEFAULT_PROFILE)
        self._before_drag: Profile | None = None
        self._compared: Profile | None = None
        self._recovery = Recovery()
        self.current: Profile = self._baseline.profile

    @property
    def saved(self) -> Profile:
        return self._baseline.profile

    @property
    def compared(self) -> Profile:
        """What the edited profile is held against: the saved one, unless another was chosen."""
        return self._compared or self.saved

    @property
    def comparing(self) -> bool:
        return self._compared is not None

    @property
    def origin(self) -> str:
        return self._baseline.origin

    @property
    def path(self) -> Path | None:
        """None for a built-in profile."""
        return None if self.origin in BUILT_IN_PROFILES else Path(self.origin)

    @property
    def modified(self) -> bool:
        return self.current != self.saved

    @property
    def dragging(self) -> bool:
        return self._before_drag is not None

    def edit(self, key: str, value: Any) -> None:
        """Change one value, or raise `InputError` if the profile refuses it."""
        label = next(item.info.label for item in list_settings(self.current) if item.key == key)
        self.replace(with_setting(self.current, key, value), f"Change {label.lower()}")

    def replace(self, profile: Profile, text: str) -> None:
        self.cancel_drag()
        if profile != self.current:
            self._undo.push(_Change(self, text, self.current, profile))

    def compare_with(self, profile: Profile | None) -> None:
        self._compared = profile
        self._set(self.current)

    def drag(self, profile: Profile) -> None:
        """Show a profile without recording it. `end_drag` records the last one."""
        if self._before_drag is None:
            self._before_drag = self.current
        self.current = profile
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

    def load(self, name_or_path: Path | str, *, undoable: bool = True) -> None:
        profile = load_profile(name_or_path)
        path = Path(name_or_path)
        baseline = _Baseline(profile, str(path.resolve()) if path.is_file() else profile.name)
        self.cancel_drag()
        if undoable:
            self._undo.push(_Change(self, f"Load {profile.name}", self.current, profile, baseline))
        else:
            self._set(profile, baseline)

    def save(self, path: Path) -> None:
        """A profile that still bears the name of the one it came from takes the new file's."""
        self.cancel_drag()
        profile, path = self.current, path.resolve()
        inherited = path != self.path and profile.name == self.saved.name
        # An undo, or a fit begun before the last save, can bring a built-in name back.
        if inherited or profile.name in BUILT_IN_PROFILES:
            profile = replace(profile, name=path.stem)
        save_profile(path, profile)
        self._set(profile, _Baseline(profile, str(path)))

    def recover(self, only_of_this_origin: bool = False) -> bool:
        """Take up the unsaved edits of a window that was killed, if there are any."""
        found = self._recovery.adopt(self.origin if only_of_this_origin else None)
        if found is None:
            return False
        self._set(found.saved, _Baseline(found.saved, found.origin))
        self.replace(found.edited, "Recover unsaved profile")
        return True

    def close(self, *, keep_unsaved: bool = False) -> None:
        self._recovery.close(keep=keep_unsaved and self.modified)

    def _set(self, profile: Profile, baseline: _Baseline | None = None) -> None:
        self.current, self._before_drag = profile, None
        self._baseline = baseline or self._baseline
        self._recovery.keep(self.origin, self.saved, profile)
        self.changed.emit()
        self.settled.emit()


class _Change(QUndoCommand):
    def __init__(
        self,
        model: ProfileModel,
        text: str,
        before: Profile,
        after: Profile,
        baseline: _Baseline | None = None,
    ) -> None:
        super().__init__(text)
        self._model = model
        self._before = before, baseline and model._baseline
        self._after = after, baseline

    def redo(self) -> None:
        self._model._set(*self._after)

    def undo(self) -> None:
        self._model._set(*self._before)

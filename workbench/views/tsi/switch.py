"""Puts the TSI's page in place of the ratio planes while TSI pictures are open."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QStackedWidget, QWidget

from retrieval.pipeline.entry import Entry
from workbench.model.workspace import Workspace

if TYPE_CHECKING:
    from workbench.views.tsi.page import TsiPage


class TsiSwitch(QStackedWidget):
    """The page, and the TSI's code, are loaded only when they are needed."""

    def __init__(self, workspace: Workspace, usual: QWidget) -> None:
        super().__init__()
        self._workspace = workspace
        self.page: TsiPage | None = None
        self.addWidget(usual)
        workspace.dataset_changed.connect(self._look)
        self._look()

    def may_close(self) -> bool:
        return self.page is None or self.page.may_close()

    def _look(self) -> None:
        self.setCurrentIndex(0)
        entries, source = self._workspace.entries, self._workspace.source
        calibrated = source is not None and source.calibration_path is not None
        self._workspace.jobs.cancel("tsi look")
        if not calibrated and any(entry.kind in ("jpeg", "png", "tiff") for entry in entries):
            self._workspace.jobs.submit("tsi look", lambda _: _is_tsi(entries), self._choose)

    def _choose(self, is_tsi: bool) -> None:
        if not is_tsi:
            return
        if self.page is None:
            from workbench.views.tsi.page import TsiPage

            self.page = TsiPage(self._workspace)
            self.addWidget(self.page)
        self.page.tuning.start()
        self.setCurrentWidget(self.page)


def _is_tsi(entries: Sequence[Entry]) -> bool:
    from retrieval.pipeline.tsi_inputs import are_tsi_pictures

    return are_tsi_pictures(entries)

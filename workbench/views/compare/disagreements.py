"""The frames that differ most from another instrument."""

import numpy as np

from workbench.model.comparison import Comparison, Disagreement
from workbench.model.workspace import Workspace
from workbench.views.compare.frame import examine_frame
from workbench.views.compare.rows import Rows
from workbench.views.theme import looks
from workbench.views.widgets import Panel, column, label, row

_MOST_ROWS = 300
_HEADINGS = {
    "UTC": "A click opens the frame; a double click examines it",
    "Against": "The instrument",
    "Ours": "Cloud fraction over its field of view",
    "Theirs": "Its mean cloud fraction about that time",
}


class DisagreementList(Panel):
    def __init__(self, workspace: Workspace, comparison: Comparison) -> None:
        super().__init__()
        self._workspace, self._comparison = workspace, comparison
        self._listed: list[Disagreement] = []
        self.rows = Rows(_HEADINGS, wide=1)
        self.count = label("", "muted")
        heading = row(label("Disagreements", "heading"), self.count, None, margin=5)
        self.setLayout(column(heading, self.rows))
        self.rows.currentItemChanged.connect(self._open)
        self.rows.itemActivated.connect(lambda: examine_frame(workspace))
        self.follow(self._refresh, comparison.changed, workspace.selection_changed, looks.changed)

    def _refresh(self) -> None:
        found, comparison = self._comparison.disagreements, self._comparison
        self._listed = found[:_MOST_ROWS]
        compared = any(pairing.agreement.count for pairing in comparison.pairings)
        self.count.setText(f"{len(found)}, largest first" if found else "none" * compared)
        times = self._workspace.unix_s
        several_days = bool(found) and np.nanmax(times) - np.nanmin(times) > 86400
        rows, current = [], None
        for number, each in enumerate(self._listed):
            stamp = str(np.datetime64(int(times[each.index]), "s"))[:16].replace("T", " ")
            agreement = each.pairing.agreement
            values = (f"{side[each.index]:.2f}" for side in (agreement.ours, agreement.theirs))
            cells = (stamp[5 if several_days else 11 :], each.pairing.series.label, *values)
            rows.append((cells, looks.theme.series[each.pairing.color]))
            if each.index == self._workspace.index and each.pairing is comparison.chosen:
                current = number
        self.rows.show_rows(rows, current)

    def _open(self) -> None:
        if 0 <= self.rows.current_row < len(self._listed):
            chosen = self._listed[self.rows.current_row]
            self._comparison.choose(chosen.pairing)
            self._workspace.select(chosen.index)

"""What the plots of the Compare view share."""

import numpy as np

from retrieval.core.arrays import FloatArray
from workbench.model.comparison import Comparison
from workbench.model.workspace import Workspace
from workbench.views.plots.plot import Plot
from workbench.views.widgets import ElidedLabel, Panel, column, label, row

_REACH_PX = 12


class PlotPanel(Panel):
    """A plot under a title and a line of figures."""

    def __init__(
        self, title: str, plot: Plot, workspace: Workspace, comparison: Comparison
    ) -> None:
        super().__init__()
        self.plot, self.workspace, self.comparison = plot, workspace, comparison
        self.figures = ElidedLabel()
        heading = row(label(title, "heading"), self.figures, margin=5)
        heading.setStretch(1, 1)
        self.setLayout(column(heading, plot))

    def say(self, figures: str) -> None:
        self.figures.setText(figures)
        self.figures.setToolTip(figures.replace("<", "‹"))

    def point_near(self, x: float, y: float, xs: FloatArray, ys: FloatArray) -> int | None:
        """The point within a few pixels of a click, if there is one."""
        here, unit = self.plot.screen_point(x, y), self.plot.screen_point(x + 1, y + 1)
        distance = np.hypot((xs - x) * (unit.x() - here.x()), (ys - y) * (unit.y() - here.y()))
        return int(np.nanargmin(distance)) if (distance <= _REACH_PX).any() else None

    def select_frame_at(self, unix_s: float) -> None:
        apart = np.abs(self.workspace.unix_s - unix_s)
        if np.isfinite(apart).any():
            self.workspace.select(int(np.nanargmin(apart)))

    def mark_frame_time(self) -> None:
        workspace = self.workspace
        if workspace.entries and np.isfinite(time := workspace.unix_s[workspace.index]):
            self.plot.set_guide("_frame", time, vertical=True)

"""The frame in hand, with our classes and the cone that the other instrument sees."""

import numpy as np

from workbench.model.frames import NIGHT_SUN_ZENITH_DEG
from workbench.model.neighbours import Neighbourhood
from workbench.model.workspace import Workspace
from workbench.views.sky.drawing import Lines
from workbench.views.sky.view import SkyView
from workbench.views.theme import looks
from workbench.views.widgets import ElidedLabel, Panel, column, label, row, tool_button

_CLASS_OPACITY = 0.55
_AROUND_DEG = np.arange(0.0, 361, 3)


class FramePanel(Panel):
    def __init__(self, workspace: Workspace, comparison: Neighbourhood) -> None:
        super().__init__()
        self._workspace, self._comparison = workspace, comparison
        self.sky = SkyView()
        self.figures = ElidedLabel()
        self.classes = tool_button(
            "Classes", self._show_classes, "Lay our classes over the picture", checkable=True
        )
        self.examine = tool_button(
            "Examine", lambda: examine_frame(workspace), "Open this frame in Tune or Stars"
        )
        heading = row(label("Frame", "heading"), None, self.classes, self.examine, spacing=2)
        heading.setContentsMargins(5, 1, 2, 1)
        self.setLayout(column(heading, self.sky, row(self.figures, margin=4)))
        self.follow(self._show_frame, workspace.frame_changed)
        self.follow(self._show_classes, workspace.features_changed, looks.changed)
        self.follow(self._show_cone, workspace.frame_changed, comparison.changed)

    def _show_frame(self) -> None:
        frame = self._workspace.frame
        self.examine.setEnabled(frame is not None)
        self.sky.clear((frame and frame.problem) or "Click a point or a row to see its frame.")
        if frame is not None and frame.shape is not None:
            self.sky.set_frame(frame.shape, frame.geometry, frame.sky)
            if frame.picture is not None:
                self.sky.set_picture(frame.picture, step=frame.picture_step)

    def _show_classes(self) -> None:
        frame, features = self._workspace.frame, self._workspace.features
        table = looks.palette.class_table()
        if frame is None or features is None:
            self.sky.set_image("classes", None)
        elif frame.picture is None:
            self.sky.set_picture(features.class_image, table)
        else:
            shown = features.class_image if self.classes.isChecked() else None
            self.sky.set_image("classes", shown, table, opacity=_CLASS_OPACITY)

    def _show_cone(self) -> None:
        frame, chosen = self._workspace.frame, self._comparison.chosen
        cone, words = None, ""
        if frame is not None and chosen is not None and frame.index < len(chosen.agreement.ours):
            ours, theirs = (
                f"{value:.2f}" if np.isfinite(value) else "none"
                for value in (
                    chosen.agreement.ours[frame.index],
                    chosen.agreement.theirs[frame.index],
                )
            )
            words = f"Ours {ours}, theirs {theirs}"
            if frame.geometry is not None:
                zenith = np.full(_AROUND_DEG.shape, chosen.series.field_of_view_deg / 2)
                edge = frame.geometry.lens.to_pixel(_AROUND_DEG, zenith)
                cone = Lines([edge], looks.theme.series[chosen.color], 1.5, dashed=True)
                words += ", inside the ring"
        self.sky.set_overlay("cone", cone)
        self.figures.setText(words)


def examine_frame(workspace: Workspace) -> None:
    """Bring forward the view in which the selected frame's retrieval is explained."""
    if workspace.entries:
        at_night = workspace.sun_zenith_deg[workspace.index] > NIGHT_SUN_ZENITH_DEG
        workspace.view_requested.emit("stars" if at_night else "tune")

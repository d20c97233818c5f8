"""Page 3: each star's Gaussian fit."""

import numpy as np

from calibration.lens.solution import FrameList
from calibration.stars.centroids import CentroidFit
from workbench.views.plots.plot import Plot
from workbench.views.widgets import column, label, row, splitter
from workbench.wizard.model import WizardModel
from workbench.wizard.page import WizardPage, pane
from workbench.wizard.parts.cutouts import Gallery, Magnifier, star_picture
from workbench.wizard.parts.star_choice import toggle_star
from workbench.wizard.parts.table import Table


class CentroidsPage(WizardPage):
    title = "Centroids"
    hint = (
        "A Gaussian is fitted in a 9×9 box, failing that 7×7, 5×5, then along a row and a column."
    )
    requires = ("solution",)

    def __init__(self, model: WizardModel) -> None:
        super().__init__(model)
        self._roster: FrameList | None = None
        self.summary = label(wrap=True)
        self.gallery = Gallery()
        self.table = Table("Star", "Mag", "Column", "Row", "Width", "Fit", stretch=0)
        self.gallery.picked.connect(self._select)
        self.table.picked.connect(self._select)
        self.table.toggled.connect(lambda star, _: toggle_star(model, star))
        self.close_up, self.details = Magnifier(144), label(wrap=True)
        self.widths = Plot("Zenith angle (°)", "Width (px)")
        side = pane(row(self.close_up, self.details, spacing=10), self.table, grow=1)
        right = splitter("calibrate-widths", {side: 70, self.widths: 30}, vertical=True)
        left = pane(self.summary, self.gallery, grow=1)
        self.setLayout(column(splitter("calibrate-centroids", {left: 58, right: 42})))

    def refresh(self) -> None:
        solution = self.model.result("solution")
        if not self.is_new("solution", solution):
            return
        roster = self._roster = solution.roster
        stars = roster.stars
        columns = zip(
            stars.name,
            stars.magnitude,
            stars.col,
            stars.row,
            stars.width_px,
            stars.fit,
            strict=True,
        )
        rows = [
            (
                name,
                f"{mag:.1f}",
                f"{col:.2f}",
                f"{row_:.2f}",
                f"{width:.2f}",
                CentroidFit(fit).label,
            )
            for name, mag, col, row_, width, fit in columns
        ]
        self.table.set_rows(rows, solution.used.tolist())
        if self.is_new("roster", roster):
            self._show_roster(roster)

    def _show_roster(self, roster: FrameList) -> None:
        stars, binning = roster.stars, roster.found[0].binning
        counts = np.bincount(stars.fit, minlength=CentroidFit.FAILED)
        fits = ", ".join(f"{count} by {CentroidFit(i).label}" for i, count in enumerate(counts))
        binned = f" The stars are wide, so the boxes are binned {binning}×{binning}." * (
            binning > 1
        )
        self.summary.setText(
            f"The star width is {roster.star_width_px:.2f} px. Fitted: {fits}.{binned}"
        )
        self.gallery.set_roster(roster)
        self.widths.set_points("Stars", stars.zenith_deg, stars.width_px, size=3)
        self.widths.set_guide("Star width", roster.star_width_px, color=1)
        self._select(0)

    def _select(self, star: int) -> None:
        if (roster := self._roster) is None or not 0 <= star < len(roster.stars):
            return
        stars = roster.stars
        self.table.selectRow(star)
        self.gallery.select(star)
        self.close_up.setPixmap(star_picture(roster, star, self.close_up.side_px))
        self.details.setText(
            f"{stars.name[star]}, magnitude {stars.magnitude[star]:.2f}\n"
            f"Azimuth {stars.azimuth_deg[star]:.2f}°, zenith {stars.zenith_deg[star]:.2f}°\n"
            f"Centroid good to {stars.error_px[star]:.2f} px\n"
            f"Frame {stars.frame[star] + 1} of {len(roster.frames)}\n\n"
            "The cross is the centroid; the ring's radius is two widths. Untick a star to drop it."
        )

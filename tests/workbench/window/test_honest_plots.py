"""A plotted place, the inspector's sums and the class all tell one story."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

from retrieval.core.classes import SkyClass
from retrieval.features.day.settings import REGION_CLASSES, ZoneRegions
from retrieval.features.day.zones import Zone
from retrieval.features.night.rules import judge_stars
from tests.support.window import settle
from workbench.bench.mouse import Mouse
from workbench.bench.window_timing import handle_of
from workbench.model.workspace.reasons import why_pixel, why_star
from workbench.model.workspace.source import CameraSettings
from workbench.views.plots.flux_plot import FLOOR_RATIO

PROFILES = pytest.mark.parametrize("profile", ["modern", "guide-2003"])
CLOUDY = {SkyClass.MIXED, SkyClass.DARK, SkyClass.INTERMEDIATE, SkyClass.BRIGHT}


def rows_of(explanation):
    return {row[0]: row[1:] for section in explanation.sections for row in section.rows}


def divided(explanation):
    """Work the blue and the red ratio out from the last four rows of the inspector's sum."""
    section, ratios = explanation.sections[0], []
    for band in ("Blue", "Red"):
        cells = (row[section.heading.index(band)] for row in section.rows[-4:])
        light, clear, factor, ratio = map(float, cells)
        assert light / clear * factor == pytest.approx(ratio, rel=3e-3)
        ratios.append(ratio)
    return ratios


def opened(qtbot, window, path, profile, **settings):
    window.workspace.open_paths([path], CameraSettings(**settings))
    settle(qtbot, window.workspace)
    window.workspace.profile.load(profile)
    settle(qtbot, window.workspace, survey=True)
    return window.workspace


@PROFILES
def test_real_pixels_lie_at_the_inspectors_ratios(qtbot, empty_window, data, profile):
    workspace = opened(qtbot, empty_window, data / "day/wsiseg/images/ASC100-1006_001.png", profile)
    frame, features, plot = workspace.frame, workspace.features, empty_window.view.planes.plots[0]
    sky = np.argwhere(frame.ratios.sky)
    counted = set(zip(*plot._cloud, strict=True))
    turned = 0
    for row, col in np.random.default_rng(1).choice(sky, 60).tolist():
        workspace.picks.pick_pixel((col, row))
        qtbot.wait(0)
        said = why_pixel(frame, features, workspace.profile.current, (col, row))
        divisor = next(name for name in rows_of(said) if name.startswith("÷"))
        assert plot._labels == (f"Blue {divisor}", f"Red {divisor}")
        assert plot._dots["picked"] in counted
        assert divided(said) == pytest.approx(plot._dots["picked"], rel=3e-3)
        kind = SkyClass(features.class_image[row, col])
        assert said.sky_class is kind
        if profile == "modern":
            terms = [float(cells[2]) for cells in said.sections[2].rows]
            assert sum(terms[:-2]) == pytest.approx(terms[-2], abs=0.01)
            assert terms[-2] >= terms[-1] if kind in CLOUDY else terms[-2] <= terms[-1]
        if features.turned[row, col]:
            turned += 1
            assert "further evidence" in said.verdict
        elif kind is not SkyClass.INDETERMINATE:
            holding = {
                its
                for name, its in REGION_CLASSES.items()
                if _holds(getattr(plot.regions, name), plot._dots["picked"])
            }
            assert kind in holding or (kind is SkyClass.MIXED and len(holding) > 1)
    assert (turned > 0) == (profile == "modern")


def test_the_sum_holds_in_a_large_picture_and_in_its_glare(qtbot, empty_window, data):
    path = data / "more-day/wolf3/Image_20160531_114100_UTCp1_3.jpg"
    workspace = opened(qtbot, empty_window, path, "modern")
    frame, profile = workspace.frame, workspace.profile.current
    field, points = frame.ratios, frame.points(profile.day)
    for among, title in ((~field.filled, "Mean of 2×2 pixels"), (field.filled, "Filled in")):
        for row, col in np.random.default_rng(0).choice(np.argwhere(field.sky & among), 5).tolist():
            said = why_pixel(frame, workspace.features, profile, (col, row))
            assert said.sections[0].rows[-4][0].startswith(title)
            assert divided(said) == pytest.approx([it[row, col] for it in points.values()], 1e-3)


def _holds(corners, point):
    from matplotlib.path import Path

    return bool(corners) and Path(corners).contains_point(point)


@PROFILES
def test_real_stars_lie_at_their_own_flux(qtbot, empty_window, lowell, profile):
    workspace = opened(
        qtbot, empty_window, lowell[0] / "019.fits.bz2", profile, calibration=str(lowell[1])
    )
    empty_window.show_view("stars")
    qtbot.wait(0)
    fluxes, plot = workspace.frame.fluxes, empty_window.view.flux.plot
    night, places = workspace.profile.current.night, plot.star_places()
    classes = judge_stars(fluxes, night).sky_class
    for at in np.random.default_rng(2).choice(len(places), 20):
        star = int(plot.points.stars[at])
        workspace.picks.pick_star(star)
        qtbot.wait(0)
        said = why_star(fluxes, workspace.profile.current, star)
        rows = rows_of(said)
        expected, observed = (float(rows[name][0]) for name in ("Expected", "Observed"))
        drawn = expected, max(observed, FLOOR_RATIO * expected)
        assert plot.data_point(QPointF(*places[at])) == pytest.approx(drawn, rel=0.02, abs=0)
        assert said.sky_class == plot.points.classes[at] == classes[star]
        judged = float(rows.get("With neighbours", [observed / expected])[0])
        if abs(judged - night.opaque_limit) > 0.005:
            assert (said.sky_class is SkyClass.OPAQUE) == (judged < night.opaque_limit)
        listed = [cells[0] for cells in said.sections[1].rows]
        assert listed == fluxes.stars.name[plot.neighbours].tolist() * (profile == "modern")


def test_second_step_has_a_limit_to_drag_and_one_switch(qtbot, window, workspace):
    pane = window.view.second_step
    window.view.tabs.setCurrentWidget(pane)
    qtbot.wait(0)
    assert window.view.sky.controls.shows("turned")
    before = workspace.features.fractions.cloud
    start = QPointF(pane.plot.screen_point(0, 0).x(), pane.plot.data_area.center().y())
    Mouse(pane.plot).drag(start, QPointF(pane.plot.screen_point(0.6, 0).x(), start.y()))
    settle(qtbot, workspace)
    assert workspace.profile.current.day.second_step.limit == pytest.approx(0.6, abs=0.02)
    assert workspace.features.fractions.cloud < before and workspace.undo.count() == 1
    assert any(len(x) for x, _ in window.view.planes.plots[0]._tints["turned"].values())

    Mouse(pane.use).drag(QPointF(8, pane.use.height() / 2))
    settle(qtbot, workspace)
    assert not workspace.profile.current.day.second_step.use
    assert not workspace.features.turned.any()


def test_a_zone_gets_regions_of_its_own_by_a_drag(qtbot, window, workspace):
    planes, shared = window.view.planes, workspace.profile.current.day.three_color_nir
    zones, before = workspace.frame.ratios.zones, workspace.features.class_image
    everywhere = len(planes.plots[0]._cloud[0])
    for _ in range(Zone.HORIZON):
        qtbot.keyClick(planes.scope.zone, Qt.Key.Key_Down)
    qtbot.wait(0)
    low = len(planes.plots[0]._cloud[0])
    assert 0 < low < everywhere and not planes.share.isVisible()

    plot, start = handle_of(window)
    Mouse(plot).drag(start, start + QPointF(0, -40))
    settle(qtbot, workspace)
    day = workspace.profile.current.day
    assert day.three_color_nir == shared != day.zones.horizon.three_color_nir == plot.regions
    assert set(zones[workspace.features.class_image != before]) == {Zone.HORIZON}

    row, col = np.argwhere(workspace.frame.ratios.sky & (zones == Zone.REST))[0]
    workspace.picks.pick_pixel((col, row))
    qtbot.wait(0)
    assert plot.regions == shared and len(plot._cloud[0]) == everywhere - low
    planes.scope.zone.setCurrentIndex(Zone.HORIZON)
    qtbot.wait(0)
    qtbot.mouseClick(planes.share, Qt.MouseButton.LeftButton)
    assert workspace.profile.current.day.zones.horizon == ZoneRegions()

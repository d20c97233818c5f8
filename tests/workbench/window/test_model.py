import json
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrieval.core.classes import SkyClass
from retrieval.core.errors import InputError
from retrieval.core.frame import Band
from retrieval.features.day.classify import classify
from retrieval.features.day.settings import TABLE_13, TABLE_15, DaySettings
from retrieval.formats.mentor.profile_file import load_profile
from tests.support.window import day_dataset, settle
from workbench.model.shapes import inside_polygon, stroke_mask
from workbench.model.state import UserState, state_folder
from workbench.model.tuning.region_drag import RegionDrag, corners_of, handles_of, whole_region
from workbench.model.workspace.source import CameraSettings
from workbench.model.workspace.tallies import FrameSummary, Stacks, SummaryTable
from workbench.model.workspace.timeline import span_around

VIEW = (-0.1, 4.5, -0.2, 6.75)
PLANES = (TABLE_13, TABLE_15, load_profile().day.two_color, load_profile().day.three_color_nir)


def test_newest_request_wins_and_the_stale_result_is_dropped(qtbot, workspace):
    started, release, results = threading.Event(), threading.Event(), []

    def slow(job):
        started.set()
        release.wait(10)
        return "first"

    workspace.jobs.submit("key", slow, results.append)
    assert started.wait(10)
    workspace.jobs.submit("key", lambda job: results.append("second ran"))
    workspace.jobs.submit("key", lambda job: "third", results.append)
    release.set()
    qtbot.waitUntil(lambda: workspace.jobs.idle)
    assert results == ["third"]


def test_background_work_waits_for_a_drag_to_end(qtbot, workspace):
    ran = threading.Event()
    workspace.profile.drag(load_profile("guide-2003"))
    workspace.jobs.submit("later", lambda job: ran.set(), background=True)
    assert not ran.wait(0.1)
    workspace.profile.cancel_drag()
    assert ran.wait(10)


@pytest.mark.parametrize("regions", PLANES)
def test_every_visible_edge_has_a_handle_in_view(regions):
    handles = handles_of(regions, VIEW)
    assert {handle.region for handle in handles if handle.kind == "edge"} == set(
        corners_of(regions)
    )
    for x, y in (handle.place for handle in handles):
        assert VIEW[0] - 1e-9 <= x <= VIEW[1] + 1e-9 and VIEW[2] - 1e-9 <= y <= VIEW[3] + 1e-9


@given(
    st.sampled_from(PLANES), st.integers(0, 999), st.floats(-9, 9), st.floats(-9, 9), st.booleans()
)
def test_no_drag_makes_a_crossed_region(regions, which, across, up, alone):
    handles = [
        *handles_of(regions, VIEW),
        *(whole_region(name, np.ones(2)) for name in corners_of(regions)),
    ]
    drag = RegionDrag(regions, handles[which % len(handles)], alone)
    # PlaneRegions itself refuses a crossed or non-finite region.
    assert corners_of(drag.moved(np.array([across, up]))).keys() == corners_of(regions).keys()
    assert drag.moved(np.zeros(2)) == regions


@pytest.mark.parametrize("rise", [-0.3, 0.5, 2.0])
@pytest.mark.parametrize("plane", range(4))
def test_dragging_the_cloud_border_opens_no_gap(plane, rise):
    regions = PLANES[plane]
    edges = [h for h in handles_of(regions, VIEW) if (h.kind, h.region) == ("edge", "aerosol")]
    border = max(edges, key=lambda handle: handle.place[1])
    moved = RegionDrag(regions, border).moved(np.array([0, rise]))
    (x0, y0), (x1, y1) = moved.aerosol[:2]
    assert y0 + (y1 - y0) * (border.place[0] - x0) / (x1 - x0) == pytest.approx(
        border.place[1] + rise, abs=0.02
    )
    x, y = np.random.default_rng(0).uniform(0.4, 6, (2, 5000)).astype(np.float32)
    classes = classify({Band.BLUE: x, Band.RED: y}, DaySettings(two_color=moved))
    assert (classes == SkyClass.INDETERMINATE).mean() < 0.005


def test_lasso_and_brush_take_what_they_enclose():
    triangle = np.array([(0.0, 0.0), (4.0, 0.0), (0.0, 2.0)])
    x, y = np.array([(1, 1), (3, 1), (-1, 1), (1e9, 0.1), (3.5, 0.1)], np.float32).T
    assert inside_polygon(triangle, x, y).tolist() == [True, False, False, False, True]
    _, near = stroke_mask((200, 200), np.array([(50.0, 50.0), (110.0, 130.0)]), 10)
    assert near.sum() == pytest.approx(100 * 20 + np.pi * 100, rel=0.01)
    assert not stroke_mask((20, 20), np.array([(-90.0, 500.0)]), 5)[1].any()


def test_long_record_is_read_a_day_at_a_time():
    times = 360.0 * np.arange(240 * 30)
    assert span_around(times, 500) == range(480, 720)
    assert span_around(times[:600], 500) == range(600)


@pytest.mark.parametrize(
    "content", [b"", b"[1]", b"\xff\xfe", b'{"format_version": 1, "values": {"theme": 3}}']
)
def test_damaged_state_is_passed_over(content):
    (state_folder() / "window.json").write_bytes(content)
    assert UserState().get("theme", "system") == "system"


def test_state_of_a_newer_release_is_left_alone():
    path = state_folder() / "window.json"
    path.write_text(json.dumps({"format_version": 2, "values": {}}))
    UserState().set("theme", "dark")
    assert json.loads(path.read_text())["format_version"] == 2


def test_camera_settings_read_as_people_type_them():
    options = CameraSettings(
        latitude="33 52 S", longitude="48,25", time_zone="-05:00"
    ).read_options()
    assert (options.lat_deg, options.lon_deg) == pytest.approx((-33.8667, 48.25), abs=1e-4)
    with pytest.raises(InputError, match="Time zone"):
        CameraSettings(time_zone="Mars/Olympus").read_options()


def test_extras_follow_an_edit_and_its_undo(qtbot, workspace):
    workspace.survey.add_extra("cloud", lambda measured, features: features.fractions.cloud)
    workspace.show_dataset(day_dataset())
    seen = []
    for act in (
        lambda: None,
        lambda: workspace.profile.edit("day.three_color_nir.aerosol", ()),
        workspace.undo.undo,
    ):
        act()
        settle(qtbot, workspace, survey=True)
        seen.append(workspace.survey.extras("cloud")[2])
        assert seen[-1] == pytest.approx(workspace.survey.tallies().cloud[2])
    assert seen[0] == seen[2] != seen[1]


def test_stacks_of_other_summaries_are_not_adopted():
    table = SummaryTable(2)
    table.add(FrameSummary(0))
    stale = Stacks.ready(list(table.summaries.values()), load_profile())
    table.add(FrameSummary(0, "read again"))
    table.adopt(stale)
    assert not table.stacked
    table.adopt(Stacks.ready(list(table.summaries.values()), load_profile()))
    assert table.stacked

import threading
from dataclasses import replace
from functools import partial

from retrieval.dataset.listing import Dataset
from tests.support.window import NIGHT, settle, small_dataset
from workbench.model.workspace import frame_in_view


def test_a_jump_is_not_slowed_by_reading_on_from_the_frame_before(qtbot, workspace, monkeypatch):
    asked, may_read, load_frame = [], threading.Event(), frame_in_view.load_frame

    def noting(retriever, index, *rest):
        asked.append(index)
        return load_frame(retriever, index, *rest)

    def slowly(load):
        assert may_read.wait(60)
        return load()

    monkeypatch.setattr(frame_in_view, "load_frame", noting)
    entries = list(small_dataset().entries)
    entries[NIGHT] = replace(entries[NIGHT], load=partial(slowly, entries[NIGHT].load))
    workspace.features_settled.connect(lambda: workspace.frame and workspace.select(NIGHT))
    workspace.show_dataset(Dataset(tuple(entries)))
    try:
        qtbot.waitUntil(lambda: NIGHT in asked, timeout=60_000)
        qtbot.wait(200)
        assert asked == [0, NIGHT]
    finally:
        may_read.set()
    settle(qtbot, workspace)
    qtbot.waitUntil(lambda: asked == [0, NIGHT, NIGHT + 1], timeout=60_000)

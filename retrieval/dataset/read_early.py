"""Pictures that were decoded before their turn, kept so that they need not be decoded again."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from retrieval.dataset.entry import Entry, Scene
from retrieval.radiance.ordinary import radiance_of_frame

_MOST_BYTES = 60_000_000


class ReadEarly:
    """Holds the counts of reduced readings alone, and each only until it is asked for."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._kept: dict[tuple[Entry, int], Scene] = {}
        self._room_bytes = _MOST_BYTES
        self.keeping = _read_through(self._keep, entries)
        """The entries, for the early readings."""
        self.reusing = _read_through(self._take, entries)
        """The entries, for their own turn."""

    def _keep(self, entry: Entry, block_px: int) -> Scene:
        scene = entry.reduced(block_px)
        if scene.frame is not None:
            self._room_bytes -= sum(band.nbytes for band in scene.frame.bands.values())
            if self._room_bytes > 0:
                self._kept[entry, block_px] = replace(scene, radiance=None)
        return scene

    def _take(self, entry: Entry, block_px: int) -> Scene:
        scene = self._kept.pop((entry, block_px), None)
        if scene is None or scene.frame is None:
            return entry.reduced(block_px)
        return replace(scene, radiance=radiance_of_frame(scene.frame, scene.calibration))


def _read_through(read: Callable[[Entry, int], Scene], entries: Sequence[Entry]) -> list[Entry]:
    return [replace(it, load_reduced=it.load_reduced and partial(read, it)) for it in entries]

"""Retrieves a dataset's entries in any order, with the same result for each."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta

from retrieval.core.errors import InputError
from retrieval.core.lazy import cached_property
from retrieval.core.trust import Caution
from retrieval.dataset.entry import Entry, Scene
from retrieval.features.day.enlarging import enlarged_field
from retrieval.features.day.records import RatioField
from retrieval.features.profile import Profile
from retrieval.features.records import SkyFeatures
from retrieval.features.retrieve import (
    FramePrior,
    Measurement,
    judge,
    measure,
    measure_key,
    primary,
    prior_alone,
    prior_of,
)
from retrieval.learning.opening import LearntScene, checked_against_camera
from retrieval.observing.observe import JudgedSky, observe
from retrieval.observing.records import Observations
from retrieval.observing.toward import Target
from retrieval.pipeline.motion import CloudPatterns
from retrieval.pipeline.reduced import is_large, read_reduced, reduced_by_day
from retrieval.pipeline.trust import FrameChecks
from retrieval.radiance.camera import Calibration
from retrieval.radiance.records import RadianceSet

HISTORY_SETS = 3
HISTORY_SPAN = timedelta(minutes=30)
_REMEMBERED = 20_000


@dataclass(frozen=True, eq=False)
class Measured:
    entry: Entry
    scene: Scene
    measurements: tuple[Measurement, ...]
    earlier: Sequence[Entry] = ()
    """The frames just before, which give the cloud's motion."""
    patterns: CloudPatterns = field(default_factory=CloudPatterns)
    reduced: "Measured | None" = None
    """Of a large picture by day: the copy that was measured. `measurements` enlarge its own."""

    def judge(self, profile: Profile) -> tuple[SkyFeatures, ...]:
        """Judge each measurement. A sky feature file gives the retrievals that it stores."""
        if not self.measurements:
            return self.scene.stored if _stored_stands(self.scene) else ()
        retrievals = (judge(measurement, profile) for measurement in self.measurements)
        return tuple(self.checked(found, profile) for found in retrievals)

    def checked(self, found: SkyFeatures, profile: Profile) -> SkyFeatures:
        """Add the warnings that the picture itself gives cause for."""
        return self._checks.applied(found, profile) if self._checks else found

    def warnings(self, found: SkyFeatures | None) -> tuple[Caution, ...]:
        """Return a retrieval's warnings, or those of a frame that gave no retrieval."""
        if found is not None:
            return found.warnings
        return self._checks.warnings(None) if self._checks else ()

    @cached_property
    def _checks(self) -> FrameChecks | None:
        if self.reduced is not None:
            return self.reduced._checks
        radiance = self.scene.radiance
        return FrameChecks(radiance, self.measurements) if radiance else None

    def primary(self, profile: Profile) -> SkyFeatures | None:
        return primary(self.judge(profile))

    def sky(self, found: SkyFeatures | None) -> JudgedSky | None:
        """Return a retrieval on the scene's own pixels, where marks are drawn."""
        if found is None:
            return None
        return JudgedSky(found, self.scene.radiance, self.scene.calibration, self.measurements)

    def judged_sky(self, found: SkyFeatures | None) -> JudgedSky | None:
        """Like `sky`, but on the reduced copy if one was judged. Figures are read from this."""
        if found is None or self.reduced is None:
            return self.sky(found)
        step = self.reduced.scene.block_px
        return self.reduced.sky(replace(found, class_image=found.class_image[::step, ::step]))

    def observe(self, found: SkyFeatures | None, target: Target | None = None) -> Observations:
        """Return the observers' quantities, from the primary retrieval."""
        entry, stored = self.entry, self.scene.observed
        if entry.time_utc is not None:
            self.patterns.keep(entry, (self.reduced or self).scene)
        if (sky := self.judged_sky(found)) is None:
            return Observations()
        observed = observe(sky, lambda: self.patterns.motion(entry, self.earlier), target)
        return observed.filled_from(stored) if stored and not self.measurements else observed


def _stored_stands(scene: Scene) -> bool:
    """A stored retrieval is made anew only from radiance and a calibration."""
    return scene.radiance is None or (bool(scene.stored) and scene.calibration is None)


def _as_judged(scene: Scene, profile: Profile) -> tuple[RadianceSet, Calibration | None]:
    """Take a learnt camera off again, for a profile that learns none."""
    radiance, calibration = scene.radiance, scene.calibration
    if isinstance(scene, LearntScene) and not profile.day.picture.learn_camera:
        radiance, calibration = scene.plain, None
    assert radiance is not None
    return radiance, calibration


def _reduced_reader(
    entry: Entry, scene: Scene, profile: Profile
) -> Callable[[], tuple[RadianceSet, Calibration | None]] | None:
    """A large picture that was read whole, for its stars, has its colour measured reduced."""
    reduces = profile.day.picture.reduce and scene.block_px == 1 and is_large(entry)
    return (lambda: _as_judged(read_reduced(entry), profile)) if reduces else None


def earlier_entries(entries: Sequence[Entry], index: int) -> list[Entry]:
    """Return the entries whose memories steady this one's retrieval, oldest first."""
    entry = entries[index]
    found: list[Entry] = []
    for other in map(entries.__getitem__, range(index - 1, -1, -1)):
        if entry.time_utc is None or other.time_utc is None or len(found) == HISTORY_SETS:
            break
        if entry.time_utc - other.time_utc > HISTORY_SPAN:
            break
        same_camera = (other.camera, other.kind, other.shape) == (
            entry.camera,
            entry.kind,
            entry.shape,
        )
        if same_camera and other.time_utc < entry.time_utc:
            found.insert(0, other)
    return found


class Retriever:
    """Keeps only each entry's small memory, so a long run does not grow. Safe on any thread.

    `likely_night` is a hint, which saves reading the first frame both reduced and whole.
    """

    def __init__(self, entries: Sequence[Entry], likely_night: bool = False) -> None:
        self.entries = entries
        self._memories: OrderedDict[tuple[str, Hashable], FramePrior] = OrderedDict()
        self._lock = threading.Lock()
        self._patterns = CloudPatterns()
        self._measuring: dict[tuple[str, Hashable], threading.Event] = {}
        self._was_night = likely_night

    def read(self, index: int, profile: Profile) -> Scene:
        """Read as much of an entry as its retrieval needs: by day, a large picture is reduced."""
        return self._read(self.entries[index], profile)

    def _read(self, entry: Entry, profile: Profile) -> Scene:
        if not profile.day.picture.reduce:
            return entry.load()
        # Only the order of the two readings depends on the frame before.
        whole = entry.load() if self._was_night else None
        scene = reduced_by_day(entry, whole) or whole or entry.load()
        self._was_night = scene.block_px == 1
        return scene

    def measure(self, index: int, profile: Profile, scene: Scene | None = None) -> Measured:
        """Read and measure an entry. Pass its `scene`, whole or from `read`, if that is at hand."""
        entry, earlier = self.entries[index], earlier_entries(self.entries, index)
        scene = scene or entry.load()
        measured = Measured(entry, scene, (), earlier, self._patterns)
        if _stored_stands(scene):
            return measured
        small = reduced_by_day(entry, scene) if profile.day.picture.reduce else None
        judged = small or checked_against_camera(scene)
        history = (self._recall(it, profile) for it in earlier)
        found = self._measure(entry, judged, profile, history)
        measured = replace(measured, scene=judged, measurements=found)
        if small is None or scene.block_px > 1 or scene.radiance is None:
            return measured
        whole, _ = _as_judged(scene, profile)
        fields = tuple(enlarged_field(it, whole) for it in found if isinstance(it, RatioField))
        return replace(measured, scene=scene, measurements=fields, reduced=measured)

    def retrieve(
        self, index: int, profile: Profile, target: Target | None = None, *, whole: bool = False
    ) -> tuple[Measured, tuple[SkyFeatures, ...], Observations]:
        """Measure, judge and observe an entry. Unless `whole`, its images may be reduced ones."""
        entry = self.entries[index]
        scene = entry.load() if whole else self.read(index, profile)
        if entry.time_utc is not None:
            self._patterns.keep(entry, scene)  # At once, as another thread may soon need it.
        measured = self.measure(index, profile, scene)
        retrievals = measured.judge(profile)
        return measured, retrievals, measured.observe(primary(retrievals), target)

    def _recall(self, entry: Entry, profile: Profile) -> FramePrior:
        key = entry.key, measure_key(profile)
        if (busy := self._measuring.get(key)) is not None:
            busy.wait()  # No ring can form: an entry waits only for earlier ones.
        with self._lock:
            known = self._memories.get(key)
        if known is not None:
            return known
        prior = FramePrior()
        with suppress(InputError):  # It is reported in its own turn.
            if (scene := self._read(entry, profile)).radiance is not None:
                reduced = _reduced_reader(entry, scene, profile)
                prior = prior_alone(*_as_judged(scene, profile), profile, reduced)
        return self._remember(entry, profile, prior)

    def _measure(
        self, entry: Entry, scene: Scene, profile: Profile, history: Iterable[FramePrior]
    ) -> tuple[Measurement, ...]:
        if scene.radiance is None:
            return ()
        key, done = (entry.key, measure_key(profile)), threading.Event()
        self._measuring[key] = done
        reduced = _reduced_reader(entry, scene, profile)
        try:
            measurements = measure(*_as_judged(scene, profile), profile, history, reduced)
            self._remember(entry, profile, prior_of(measurements))
        finally:
            self._measuring.pop(key, None)
            done.set()
        return measurements

    def _remember(self, entry: Entry, profile: Profile, memory: FramePrior) -> FramePrior:
        with self._lock:
            self._memories[entry.key, measure_key(profile)] = memory
            if len(self._memories) > _REMEMBERED:
                self._memories.popitem(last=False)
        return memory

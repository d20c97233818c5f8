"""A day with every fault at every strength, for putting screening to the test."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta

from retrieval.screening.causes import Cause
from retrieval.simulate.faults import FAULT_KINDS, Fault
from retrieval.simulate.scenario import Scenario
from retrieval.simulate.texture import generator
from retrieval.simulate.truth import Truth
from retrieval.simulate.wsi import SimulatedWsi

_SET = timedelta(minutes=6)
_SLOT_SETS, _FAULTY_SETS = 4, 2
_SCOUT_PX = 64


def _starry(truth: Truth) -> bool:
    return truth.bodies.sun.zenith_deg > 100 and truth.fractions.cloud < 0.7


def _dark(truth: Truth) -> bool:
    return truth.bodies.sun.zenith_deg > 100


def _lit(truth: Truth) -> bool:
    bodies = truth.bodies
    return bodies.sun.zenith_deg < 85 or (_dark(truth) and bodies.moon.zenith_deg < 85)


def _daylight(truth: Truth) -> bool:
    return truth.bodies.sun.zenith_deg < 85


def _far_from_half(truth: Truth) -> bool:
    """So that the jump has room."""
    return not 0.35 < truth.fractions.cloud < 0.65


def _any_time(truth: Truth) -> bool:
    return True


# The cause that screening should name, and when the fault can leave a mark on an image.
# The choosiest take their places first.
_TRIALS: dict[str, tuple[Cause, Callable[[Truth], bool]]] = {
    "camera-moved": (Cause.CAMERA_MOVED, _starry),
    "wrong-clock": (Cause.WRONG_CLOCK, _starry),
    "horizon-light": (Cause.HORIZON_LIGHT, _dark),
    "wrong-filter": (Cause.WRONG_FILTER, _daylight),
    "occultor-miss": (Cause.OCCULTOR_MISS, _lit),
    "cloud-jump": (Cause.JUMP, _far_from_half),
    "dew": (Cause.DEW, _any_time),
    "frost": (Cause.DEW, _any_time),
    "shutter-closed": (Cause.STUCK_SHUTTER, _any_time),
    "shutter-open": (Cause.STUCK_SHUTTER, _any_time),
    "warm-chip": (Cause.WARM_CHIP, _any_time),
    "visitor": (Cause.OBSTRUCTION, _any_time),
}
CAUSES = {kind: cause for kind, (cause, _) in _TRIALS.items()}


def with_every_fault(scenario: Scenario, start: datetime, hours: float = 24) -> Scenario:
    """Give each fault, at each of its strengths, two sets at a random time when it can show.

    Two clean sets at least lie between faults. One for which no time is left is left out.
    """
    scout = SimulatedWsi(replace(scenario, size_px=_SCOUT_PX, faults=()))
    slot_count = int(timedelta(hours=hours) / (_SLOT_SETS * _SET))
    order = generator(scenario.seed, "fault times").permutation(slot_count).tolist()
    free = (start + (slot * _SLOT_SETS + 1) * _SET for slot in order)
    truths = {time_utc: scout.truth(time_utc) for time_utc in free}
    darks = {dark.time_utc for taken in scout.collections(start, hours) for dark in taken.darks}
    faults = []
    for kind, (_, shows) in _TRIALS.items():
        for strength in FAULT_KINDS[kind].strengths:
            times = (time for time, truth in truths.items() if shows(truth))
            if kind == "warm-chip":
                # A dark taken meanwhile would be carried over, and spoil other sets for hours.
                times = (time for time in times if darks.isdisjoint((time, time + _SET)))
            if time_utc := next(times, None):
                faults.append(Fault(kind, strength, time_utc, time_utc + _FAULTY_SETS * _SET))
                del truths[time_utc]
    return replace(scenario, faults=tuple(faults))

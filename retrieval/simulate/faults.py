"""What can go wrong with an imager (Tooman 2003, §1.2.3 and §1.5.1), each with a strength."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from retrieval.core.errors import InputError


@dataclass(frozen=True)
class FaultKind:
    meaning: str
    """What the strength measures."""
    strengths: tuple[float, float, float]
    """Mild, moderate and severe."""
    low: float
    high: float


FAULT_KINDS = {
    "occultor-miss": FaultKind("degrees by which the arc slips, unsensed", (7, 12, 25), -90, 90),
    "horizon-light": FaultKind("a lamp's light at night, in full moons", (0.01, 0.05, 0.3), 0, 100),
    "dew": FaultKind("optical depth of the droplets on the dome", (0.2, 0.6, 1.5), 0, 10),
    "frost": FaultKind("optical depth of the frost on the dome", (0.3, 0.8, 2), 0, 10),
    "shutter-closed": FaultKind("share of the field that the blades hide", (0.3, 0.6, 1), 0, 1),
    "shutter-open": FaultKind("light gained in readout, over the exposure's", (0.05, 0.2, 1), 0, 9),
    "warm-chip": FaultKind("degrees Celsius above the usual −35", (8, 20, 38), 0, 80),
    "camera-moved": FaultKind("degrees by which the camera has tipped", (0.4, 1, 3), -30, 30),
    "wrong-clock": FaultKind("minutes by which the clock is ahead", (3, 10, -45), -1440, 1440),
    "cloud-jump": FaultKind("sudden change in the cover of low cloud", (0.6, 0.8, 1), 0, 1),
    "wrong-filter": FaultKind("factor by which the 450 nm image is dimmed", (10, 30, 100), 1, 1e4),
    "fading-filter": FaultKind("share lost at 450 nm; half that at 650", (0.1, 0.2, 0.4), 0, 1),
    "aurora": FaultKind("brightness over that of the airglow", (10, 50, 300), 0, 1e4),
    "visitor": FaultKind("degrees of sky that a bird's body spans", (15, 30, 60), 0, 120),
}  # fmt: skip


@dataclass(frozen=True)
class Fault:
    """A fault that lasts from `start` to just before `end`; None leaves that side open.

    A fading filter worsens evenly from `start` to `end`, and then stays as it is.
    """

    kind: str
    strength: float
    start: datetime | None = None
    end: datetime | None = None

    def __post_init__(self) -> None:
        if self.kind not in FAULT_KINDS:
            raise InputError(f"no fault is named {self.kind}: choose from {', '.join(FAULT_KINDS)}")
        kind = FAULT_KINDS[self.kind]
        if not kind.low <= self.strength <= kind.high:
            raise InputError(
                f"the strength of {self.kind} ({kind.meaning}) must lie between "
                f"{kind.low:g} and {kind.high:g}, not at {self.strength:g}"
            )
        if self.start and self.end and self.end <= self.start:
            raise InputError(f"the fault {self.kind} ends before it starts")

    def strength_at(self, time_utc: datetime) -> float:
        if self.start and time_utc < self.start:
            return 0.0
        if self.kind == "fading-filter" and self.start and self.end:
            return self.strength * min((time_utc - self.start) / (self.end - self.start), 1)
        return 0.0 if self.end and time_utc >= self.end else self.strength


def active_faults(faults: Iterable[Fault], time_utc: datetime) -> dict[str, float]:
    """Return the strength of each fault at work, by its kind."""
    return {fault.kind: now for fault in faults if (now := fault.strength_at(time_utc))}

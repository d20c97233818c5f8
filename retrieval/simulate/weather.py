"""What is in the air at any time."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from retrieval.core.errors import InputError
from retrieval.simulate.texture import wander


@dataclass(frozen=True)
class Air:
    """The state of the atmosphere over the site at one time."""

    low_cover: float
    """The share of the ground under water cloud. The sky shows more: clouds have sides."""
    high_cover: float
    """The share under cirrus."""
    aerosol_depth: float
    """Vertical optical depth at 550 nm, beyond that of the pristine sky."""
    angstrom_exponent: float


@dataclass(frozen=True)
class Weather:
    """A value left as None changes through the day, as the seed decides."""

    low_cover: float | None = None
    high_cover: float | None = None
    aerosol_depth: float | None = None
    town_glow: float = 1.0
    """Light from the ground at night: 0 is a wilderness, 1 farmland, 30 a city."""

    def __post_init__(self) -> None:
        for cover in (self.low_cover, self.high_cover):
            if cover is not None and not 0 <= cover <= 1:
                raise InputError(f"a cloud cover of {cover:g} is not between 0 and 1")
        if self.aerosol_depth is not None and not 0 <= self.aerosol_depth <= 3:
            raise InputError(f"an aerosol depth of {self.aerosol_depth:g} is not between 0 and 3")

    def air(self, time_utc: datetime, seed: int) -> Air:
        unix_s = time_utc.timestamp()
        low = np.clip(0.25 + 0.45 * wander(seed, "low cover", unix_s, 14), 0, 1)
        high = np.clip(0.05 + 0.3 * wander(seed, "high cover", unix_s, 11), 0, 0.8)
        aerosol = 0.07 * np.exp(0.45 * wander(seed, "aerosol", unix_s, 40))
        return Air(
            float(low) if self.low_cover is None else self.low_cover,
            float(high) if self.high_cover is None else self.high_cover,
            float(aerosol) if self.aerosol_depth is None else self.aerosol_depth,
            1.3 + 0.2 * wander(seed, "particle size", unix_s, 60),
        )


WEATHERS = {
    "changing": Weather(),
    "clear": Weather(0.0, 0.0, 0.04),
    "pristine": Weather(0.0, 0.0, 0.0),
    "hazy": Weather(0.0, 0.0, 0.35),
    "cirrus": Weather(0.0, 0.45, 0.07),
    "cumulus": Weather(0.28, 0.0, 0.07),
    "mixed": Weather(0.2, 0.25, 0.07),
    "overcast": Weather(1.0, 0.0, 0.1),
}

"""How bright a camera sees the stars of a clear sky."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class StarPhotometry:
    """Fields are numbers, strings or one-dimensional arrays: the calibration file stores each."""

    flux_scale: float
    """Measured flux over catalogue flux, outside the atmosphere."""
    extinction_mag: float
    """Per air mass."""

"""The radiance of a pristine sky (Tooman 2003, §7.1.4.4)."""

from dataclasses import dataclass

from retrieval.core.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class PristineTable:
    """The calibration file's `rad_table` and its axes."""

    solar_zenith_deg: FloatArray
    azimuth_deg: FloatArray
    """From the sun's azimuth, 0 to 180."""
    zenith_deg: FloatArray
    radiance: FloatArray
    """`[band, solar zenith, azimuth, zenith]` for 450, 650 and 800 nm, in mW m⁻² sr⁻¹ nm⁻¹."""
    original: bool = False
    """The table came with an original ARM calibration file, so Table 12's multipliers apply."""

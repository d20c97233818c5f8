"""How bright the stars are, and how bright a camera sees them in a clear sky."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retrieval.core.arrays import FloatArray

# A star of visual magnitude 0 at 545 nm, in mW m⁻² nm⁻¹.
_ZERO_MAGNITUDE_FLUX = 3.63e-8


def catalogue_flux(magnitude: ArrayLike) -> FloatArray:
    """Return the flux above the atmosphere, in mW m⁻² nm⁻¹, of a visual magnitude."""
    return _ZERO_MAGNITUDE_FLUX * 10 ** (-0.4 * np.asarray(magnitude, dtype=float))


def star_flux(amplitude: ArrayLike, width_px: ArrayLike, pixel_sr: ArrayLike) -> FloatArray:
    """Integrate Gaussian star images, exp(−R²/2W²) (Tooman 2003, §5.1.4.8).

    `amplitude` is the peak radiance above the background, in mW m⁻² sr⁻¹ nm⁻¹.
    The flux is in mW m⁻² nm⁻¹.
    """
    return 2 * np.pi * np.square(width_px) * np.asarray(amplitude) * np.asarray(pixel_sr)


def _empty() -> FloatArray:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class StarPhotometry:
    """Fields are numbers, strings or one-dimensional arrays: the calibration file stores each."""

    flux_scale: float
    """Measured flux over catalogue flux, outside the atmosphere."""
    extinction_mag: float
    """Per air mass."""
    color_mag: float = 0.0
    """How much fainter a star is seen for each unit of B−V."""
    exposure_s: float = 0.0
    """The exposure that `flux_scale` is for; 0 if the frames did not say."""
    gain: float = 0.0
    """The gain that `flux_scale` is for; 0 if the frames did not say."""
    widths_px: FloatArray = field(default_factory=_empty)
    """The point-spread width at zenith angles spread evenly from 0° to 90°."""
    baseline_names: NDArray[np.str_] = field(default_factory=lambda: np.zeros(0, np.str_))
    baseline_mag: FloatArray = field(default_factory=_empty)
    """How much fainter than the model each named star is seen in a clear sky."""

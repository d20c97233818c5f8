"""The radiance of a pristine sky (Tooman 2003, §7.1.4.4)."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from retrieval.core.arrays import FloatArray
from retrieval.core.shipped import resource_path
from retrieval.numerics.tables import quick_exp
from retrieval.sky.directions import Direction

TABLE_WAVELENGTHS_NM = (450.0, 650.0, 800.0)
SOLAR_IRRADIANCE = (1900.0, 1575.0, 1125.0)
"""Above the atmosphere, averaged over each 70 nm band, in mW m⁻² nm⁻¹."""
PRISTINE_RESOURCE = "pristine-sky.npz"

_AZIMUTH_STEPS_A_DEG = 2
_ZENITH_STEPS_A_DEG = 8
_DIMMEST = 1e-12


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


@cache
def default_pristine_table() -> PristineTable:
    """Return the shipped table, which `scripts/make_pristine_table.py` makes."""
    with np.load(resource_path(PRISTINE_RESOURCE)) as stored:
        names = ("solar_zenith_deg", "azimuth_deg", "zenith_deg", "radiance")
        return PristineTable(*(stored[name] for name in names))


def lagrange_weights(nodes: ArrayLike, places: ArrayLike) -> FloatArray:
    """Return the weights, `[place, node]`, of a parabola through the three nearest nodes.

    Places beyond the nodes take the value at the end.
    """
    axis = np.asarray(nodes, float)
    at = np.clip(np.atleast_1d(np.asarray(places, float)), axis.min(), axis.max())
    middle = np.clip(np.abs(at[:, None] - axis).argmin(axis=1), 1, axis.size - 2)
    weights = np.zeros((at.size, axis.size))
    for own, *others in ((-1, 0, 1), (0, -1, 1), (1, -1, 0)):
        node = axis[middle + own]
        first, second = (axis[middle + other] for other in others)
        weight = (at - first) * (at - second) / ((node - first) * (node - second))
        weights[np.arange(at.size), middle + own] = weight
    return weights


def pristine_radiance(
    table: PristineTable,
    sun: Direction,
    azimuth_deg: FloatArray,
    zenith_deg: FloatArray,
    bands: int = 3,
) -> FloatArray:
    """Return the radiance in any directions, `[band, ...]`, by three-point Lagrange (§5.1.4.5).

    Twilight fades tenfold in two degrees, which no parabola follows, so our own tables are
    interpolated in the logarithm. Directions below the horizon get the horizon's value. The
    radiance is in mW m⁻² sr⁻¹ nm⁻¹.
    """
    fine = _fine_sky(table, sun.zenith_deg, bands)
    apart = np.abs(np.asarray(azimuth_deg, np.float32) - np.float32(sun.azimuth_deg % 360))
    # fmin and fmax also turn the NaN of a pixel with no direction into an index.
    apart = np.fmax(np.minimum(apart, 360 - apart), 0)
    cell = (apart * _AZIMUTH_STEPS_A_DEG + 0.5).astype(np.intp) * fine.shape[2]
    cell += (np.fmin(zenith_deg, 90) * _ZENITH_STEPS_A_DEG + 0.5).astype(np.intp)
    found = fine.reshape(len(fine), -1).take(cell, axis=1, mode="clip")
    return np.maximum(found, np.float32(_DIMMEST)) if table.original else quick_exp(found)


@lru_cache(maxsize=2)
def _fine_sky(table: PristineTable, sun_zenith_deg: float, bands: int) -> FloatArray:
    """`[band, azimuth, zenith]` under one sun, in steps so fine that the nearest will do."""
    weights = lagrange_weights(table.solar_zenith_deg, sun_zenith_deg)[0]
    values = table.radiance[:bands, weights != 0]
    values = values if table.original else np.log(np.maximum(values, _DIMMEST))
    scene = np.tensordot(weights[weights != 0], values, (0, 1))
    across = _fine_weights(tuple(table.azimuth_deg.tolist()), 180, _AZIMUTH_STEPS_A_DEG)
    down = _fine_weights(tuple(table.zenith_deg.tolist()), 90, _ZENITH_STEPS_A_DEG)
    return across @ scene.astype(np.float32) @ down.T


@cache
def _fine_weights(nodes: tuple[float, ...], end_deg: int, steps_a_deg: int) -> FloatArray:
    places = np.arange(end_deg * steps_a_deg + 1) / steps_a_deg
    return lagrange_weights(nodes, places).astype(np.float32)

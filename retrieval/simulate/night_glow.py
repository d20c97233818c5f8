"""The light of a moonless sky: airglow, the Milky Way, towns and aurora."""

from datetime import datetime

import numpy as np

from retrieval.core.arrays import FloatArray
from retrieval.core.frame import Band
from retrieval.core.site import Site
from retrieval.simulate.texture import TEXELS, Sampler, fractal, wander
from retrieval.simulate.view import View
from retrieval.sky.directions import Direction, to_vectors
from retrieval.sky.ephemeris import star_directions

AIRGLOW = 2.8e-6
"""At the zenith, in mW m⁻² sr⁻¹ nm⁻¹: 21.85 magnitudes a square arcsecond."""
AIRGLOW_COLOR = {Band.BLUE: 0.75, Band.GREEN: 1.0, Band.CLEAR: 1.0, Band.RED: 1.1, Band.NIR: 1.8}
LAMP_COLOR = {Band.BLUE: 0.45, Band.GREEN: 1.0, Band.CLEAR: 1.0, Band.RED: 1.5, Band.NIR: 0.7}
AURORA_COLOR = {Band.BLUE: 0.25, Band.GREEN: 2.2, Band.CLEAR: 1.0, Band.RED: 0.3, Band.NIR: 0.2}

_AIRGLOW_KM = 90.0
# The north galactic pole and the galactic centre.
_GALAXY_RA_DEG, _GALAXY_DEC_DEG = (192.859, 266.405), (27.128, -28.936)
# Azimuth, and brightness over that of the lamps nearby.
_TOWNS = ((75.0, 5.0), (200.0, 2.5))


def space_glow(view: View, time_utc: datetime, site: Site) -> FloatArray:
    """Return airglow and the Milky Way, before the lower air dims them."""
    pole, center = to_vectors(*star_directions(_GALAXY_RA_DEG, _GALAXY_DEC_DEG, time_utc, site))
    height, inward, sideways = (view.along(axis) for axis in (pole, center, np.cross(pole, center)))
    longitude = np.arctan2(sideways, inward) * np.float32(TEXELS / (2 * np.pi))
    mottle = Sampler.at(longitude, height * np.float32(110)).read(fractal(0, "galaxy", 14, 1.7))
    bulge = np.exp(np.float32(1.6) * (inward - 1))
    band = np.exp(-((height / (np.float32(0.14) + np.float32(0.08) * bulge)) ** 2))
    rift = 1 - np.float32(0.75) * bulge * np.exp(-(((height - 0.012 * mottle) / 0.035) ** 2))
    galaxy = band * rift * (np.float32(0.6) + np.float32(1.5) * bulge) * np.exp(0.22 * mottle)
    return np.float32(AIRGLOW) * (np.float32(0.4) + 0.6 * view.slant(_AIRGLOW_KM) + galaxy)


def town_light(view: View, town_glow: float) -> FloatArray:
    """Return the radiance that lamps on the ground give to a white surface overhead."""
    light = np.ones_like(view.up)
    for azimuth_deg, strength in _TOWNS:
        nearness = view.cosine_from(Direction(azimuth_deg, 90.0))
        light += np.float32(strength) * np.exp(14 * (nearness - 1))
    return light * np.float32(1.3 * AIRGLOW * town_glow)


def aurora(view: View, time_utc: datetime, seed: int) -> FloatArray:
    """Return a folded, rayed curtain whose brightest part matches the zenith's airglow."""
    unix_s = time_utc.timestamp()
    east, north = view.axes[:2] / (view.up + np.float32(0.18))
    phase = 3 * wander(seed, "aurora", unix_s, 1.0)
    edge = 0.7 + 0.3 * np.sin(1.3 * east + phase) + 0.08 * np.sin(4.7 * east - 2 * phase)
    above = edge - north
    curtain = np.exp(-np.maximum(above, 0) / 0.3 - (np.minimum(above, 0) / 0.07) ** 2)
    along = view.azimuth_deg * np.float32(TEXELS / 360)
    streaks = Sampler.at(along, 4 * view.up + np.float32(9 * phase)).read(
        fractal(seed, "rays", 20, 1.3)
    )
    rays = 0.8 * np.exp(0.25 * streaks * (1 - view.up**8))
    return (AIRGLOW * curtain * rays).astype(np.float32)

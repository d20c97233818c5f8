"""Stars, planets and other points of light, as the lens draws them."""

from dataclasses import dataclass

import numpy as np

from retrieval.core.arrays import FloatArray, IntArray
from retrieval.core.frame import Band
from retrieval.radiance.photometry import catalogue_flux
from retrieval.simulate.clear_air import OPTICS
from retrieval.simulate.rig import Rig
from retrieval.simulate.sky import Sky
from retrieval.simulate.texture import generator
from retrieval.sky.catalogue import default_catalogue
from retrieval.sky.directions import air_mass
from retrieval.sky.ephemeris import planets

# Typical magnitude and B−V.
_PLANETS = {
    "Mercury": (0.0, 0.9),
    "Venus": (-4.1, 0.8),
    "Mars": (0.3, 1.4),
    "Jupiter": (-2.2, 0.8),
    "Saturn": (0.4, 1.0),
}
# Each band's flux over that at 550 nm, in magnitudes: for a white star, and for each unit of B−V.
# An unfiltered CCD favours red stars a little.
_COLOR_TERMS = {
    Band.BLUE: (-0.55, 0.85),
    Band.GREEN: (0.0, 0.0),
    Band.CLEAR: (0.08, -0.15),
    Band.RED: (0.55, -0.55),
    Band.NIR: (1.2, -1.05),
}
_WING_SHARE, _WING_WIDTHS = 0.04, 2.0
_TWINKLE = 0.012


@dataclass(frozen=True, eq=False)
class Points:
    """Directions that fall on the sensor, and the spot that a unit flux from each makes."""

    which: IntArray
    """Their places among the directions that were asked for."""
    center: IntArray
    """The flat index of each one's nearest pixel."""
    pixels: IntArray
    spots: FloatArray
    """`[point, pixel]`, per steradian."""

    def draw(self, radiance: FloatArray, flux: FloatArray) -> None:
        """Add their light to an image, in place."""
        light = self.spots * flux.astype(np.float32)[:, None]
        np.add.at(radiance.reshape(-1), self.pixels.ravel(), light.ravel())


def points_at(rig: Rig, azimuth_deg: FloatArray, zenith_deg: FloatArray) -> Points:
    rows, cols = rig.geometry.shape
    reach = int(np.ceil(4 * rig.star_width_px))
    above = np.flatnonzero(zenith_deg < 90)
    col, row = rig.geometry.lens.to_pixel(azimuth_deg[above], zenith_deg[above])
    inside = (col > reach) & (col < cols - 1 - reach) & (row > reach) & (row < rows - 1 - reach)
    which, col, row = above[inside], col[inside], row[inside]
    azimuth, zenith = azimuth_deg[which], zenith_deg[which]
    steps = np.arange(-reach, reach + 1)
    near_col, near_row = np.rint(col).astype(np.intp), np.rint(row).astype(np.intp)
    width = (rig.star_width_px * (1 + 0.2 * (zenith / 90) ** 2)).astype(np.float32)[:, None]
    across = (steps + (near_col - col)[:, None]).astype(np.float32)
    along = (steps + (near_row - row)[:, None]).astype(np.float32)
    spots = (1 - _WING_SHARE) * _gaussian(across, along, width)
    spots += _WING_SHARE * _gaussian(across, along, _WING_WIDTHS * width)
    pixel_sr = rig.pixel_sr[np.rint(zenith).astype(np.intp), (azimuth // 10).astype(np.intp) % 36]
    spots /= pixel_sr.astype(np.float32)[:, None]
    center = near_row * cols + near_col
    return Points(which, center, center[:, None] + (steps[:, None] * cols + steps).ravel(), spots)


def _gaussian(across: FloatArray, along: FloatArray, width: FloatArray) -> FloatArray:
    by_col, by_row = (np.exp(-0.5 * (offset / width) ** 2) for offset in (across, along))
    by_row /= 2 * np.pi * width**2
    return (by_row[:, :, None] * by_col[:, None, :]).reshape(len(width), across.shape[1] ** 2)


@dataclass(frozen=True, eq=False)
class Stars:
    points: Points
    magnitude: FloatArray
    color_index: FloatArray
    air_mass: FloatArray
    dimming: FloatArray
    """By cloud and by twinkling, as an optical depth."""

    def flux(self, sky: Sky, band: Band) -> FloatArray:
        """Return what reaches the ground, in mW m⁻² nm⁻¹."""
        white, slope = _COLOR_TERMS[band]
        magnitude = self.magnitude + white + slope * self.color_index
        depth = OPTICS[band].depth(sky.air) * self.air_mass + self.dimming
        return catalogue_flux(magnitude) * np.exp(-depth)


def stars_in(rig: Rig, sky: Sky, cloud_depth: FloatArray) -> Stars:
    catalogue = default_catalogue()
    catalogue = catalogue.take(catalogue.magnitude <= rig.faintest_magnitude)
    wanderers = [
        (place.azimuth_deg, place.zenith_deg, *_PLANETS[name])
        for name, place in planets(sky.time_utc, sky.site).items()
    ]
    color_index = np.nan_to_num(catalogue.color_index, nan=0.6)
    fixed = (*catalogue.directions(sky.time_utc, sky.site), catalogue.magnitude, color_index)
    azimuth, zenith, magnitude, color_index = np.hstack([fixed, np.transpose(wanderers)])
    points = points_at(rig, azimuth, zenith)
    mass = air_mass(zenith[points.which])
    twinkle = generator(sky.seed, "twinkle", sky.time_utc.timestamp()).normal(
        0, _TWINKLE, len(mass)
    )
    dimming = cloud_depth.take(points.center) + twinkle * np.minimum(mass, 10)
    return Stars(points, magnitude[points.which], color_index[points.which], mass, dimming)

"""The night sky's brightness, in magnitudes a square arcsecond, on the stars' V scale.

The stars give the camera's response outside the atmosphere. The sky's own light is not corrected
for extinction, as is the custom.
"""

from dataclasses import dataclass

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray
from retrieval.core.lazy import kept_per_record
from retrieval.features.night.cutouts import cut_boxes
from retrieval.features.night.records import StarFluxes
from retrieval.features.night.survey import beyond_horizon
from retrieval.numerics.blocks import block_centers, enlarge
from retrieval.observing.cover import DIRECTIONS
from retrieval.observing.records import NotMeasurableError
from retrieval.observing.sampling import Pixels
from retrieval.radiance.camera import Calibration
from retrieval.radiance.photometry import catalogue_flux, field_basis, sum_terms
from retrieval.radiance.records import RadianceSet
from retrieval.sky.geometry import CameraGeometry

_SQUARE_ARCSEC_SR = np.radians(1 / 3600) ** 2
_OVERHEAD = DIRECTIONS[DIRECTIONS[:, 2] > np.cos(np.radians(12))]
_FEWEST_STARS, _MOST_STARS, _LEAST_SIGNAL = 8, 60, 5.0
_APERTURE_WIDTHS = 4.0
_CELL_DEG = 1.0
_SCALE_IN_DOUBT = {
    "black-clipped": "the black level clips the sky",
    "tone-changed": "the tone curve is not that of the calibration",
    "gain-or-cloud": "the stars cannot tell a change of gain from a veil of cloud",
    "poor-star-fit": "the calibration fits this frame's stars badly",
}


@dataclass(frozen=True, eq=False)
class SkyBrightness:
    image: FloatArray
    sky: BoolArray
    """Unmasked and unsaturated."""
    geometry: CameraGeometry
    dark_level: float
    response: float
    """The image's units for each mW m⁻² sr⁻¹ nm⁻¹, before `field_terms`."""
    field_terms: FloatArray

    def at_zenith(self) -> float:
        """Return the median within 12° of the zenith, which leaves the stars out."""
        pixels = _overhead(self.geometry)
        seen = pixels.in_frame & pixels.of(self.sky)
        if seen.mean() < 0.5:
            raise NotMeasurableError("the zenith is masked or saturated")
        level = np.median(pixels.of(self.image)[seen], keepdims=True)
        found = float(self._magnitudes(level, np.zeros(1), np.zeros(1))[0])
        if np.isnan(found):
            raise NotMeasurableError("the sky is no brighter than the black level")
        return found

    def layer(self) -> FloatArray:
        """Return the median of each square degree, at every pixel; NaN where there is no sky."""
        from scipy.ndimage import median_filter

        step = max(1, round(_CELL_DEG / self.geometry.deg_per_px / 5))
        level = median_filter(block_centers(self.image, step), 5)
        azimuth, zenith = (
            np.nan_to_num(block_centers(angle, step)).ravel()
            for angle in (self.geometry.azimuth_deg, self.geometry.zenith_deg)
        )
        found = self._magnitudes(level.ravel(), azimuth, zenith).reshape(level.shape)
        return np.where(self.sky, enlarge(found, step, self.geometry.shape), np.float32(np.nan))

    def _magnitudes(self, level: FloatArray, azimuth: FloatArray, zenith: FloatArray) -> FloatArray:
        flux = (level - self.dark_level) / self.response * _SQUARE_ARCSEC_SR
        shading = sum_terms(field_basis(azimuth, zenith), self.field_terms)
        magnitudes = -2.5 * np.log10(np.where(flux > 0, flux, np.nan) / catalogue_flux(0))
        return (magnitudes - shading).astype(np.float32)


def sky_brightness(
    radiance: RadianceSet | None, calibration: Calibration | None, fluxes: StarFluxes | None
) -> SkyBrightness:
    """Raise `NotMeasurableError` unless the black level and the response are both known."""
    if radiance is None or fluxes is None or calibration is None or radiance.geometry is None:
        raise NotMeasurableError("it needs a night frame, and a calibration from its stars")
    geometry = radiance.geometry
    sky = radiance.sky if radiance.saturated is None else radiance.sky & ~radiance.saturated
    if radiance.absolute:
        return SkyBrightness(fluxes.image, sky, geometry, 0, 1, np.zeros(0))
    if radiance.display_encoded:
        raise NotMeasurableError(
            "a processed picture's black level and tone curve are not known: use FITS or raw files"
        )
    if (photometry := calibration.photometry) is None or fluxes.transmission_error is None:
        raise NotMeasurableError("it needs matched photometry, which the profile does not use")
    for warning in fluxes.warnings:
        if warning.code in _SCALE_IN_DOUBT:
            raise NotMeasurableError(_SCALE_IN_DOUBT[warning.code])
    unlit = beyond_horizon(fluxes.image, geometry)
    if not unlit.size or np.percentile(unlit, 10) == np.percentile(unlit, 40):
        raise NotMeasurableError("no unlit, unpadded part of the frame shows the black level")
    response = photometry.flux_scale * fluxes.sensitivity * _aperture_correction(fluxes)
    return SkyBrightness(
        fluxes.image, sky, geometry, fluxes.dark_level, response, photometry.field_terms
    )


def _aperture_correction(fluxes: StarFluxes) -> float:
    """Return a star's whole light over that of its fitted Gaussian, which misses the wings."""
    peaks = fluxes.peaks
    signal = np.where(fluxes.used & (fluxes.zenith_deg < 50), peaks.amplitude / peaks.noise, 0)
    if fluxes.saturated is not None:
        signal[fluxes.saturated] = 0
    # Only stars that read about as they should: a hot pixel or a cloud's edge is no star.
    signal[~(np.abs(fluxes.transmission - 1) < 0.5)] = 0
    best = np.argsort(-signal)[:_MOST_STARS]
    best = best[signal[best] > _LEAST_SIGNAL]
    if best.size < _FEWEST_STARS:
        raise NotMeasurableError("too few stars show clearly to set the scale")
    radius = int(np.ceil(_APERTURE_WIDTHS * np.median(peaks.width_px[best])))
    col, row = fluxes.col + peaks.offset_col_px, fluxes.row + peaks.offset_row_px
    half = 2 * radius
    boxes = cut_boxes(fluxes.image, col[best], row[best], half)
    distance = np.hypot(*np.ogrid[-half : half + 1, -half : half + 1])
    background = np.median(boxes[:, distance > 1.5 * radius], axis=1, keepdims=True)
    whole = (boxes[:, distance <= radius] - background).sum(axis=1)
    fitted = 2 * np.pi * peaks.width_px[best] ** 2 * peaks.amplitude[best]
    if not (correction := float(np.median(whole / fitted))) > 0:
        raise NotMeasurableError("too few stars show clearly to set the scale")
    return correction


@kept_per_record
def _overhead(geometry: CameraGeometry) -> Pixels:
    return Pixels.along(_OVERHEAD, geometry)

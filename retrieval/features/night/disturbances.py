"""What makes a star's transmission less sure than its noise says, in a camera that is no WSI."""

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray, IntArray
from retrieval.features.night.field import StarField
from retrieval.features.night.survey import StarSurvey
from retrieval.radiance.photometry import StarPhotometry, sum_terms
from retrieval.radiance.records import MaskReason, RadianceSet
from retrieval.sky.directions import to_vectors

MISSING_TRANSMISSION = 0.35
_FOLIAGE_DEG, _FOLIAGE_ERROR = (2.0, 4.0), 0.7
"""Twigs reach this far beyond a mask, and make the stars behind them this unsure."""
_STEADY_FOCUS, _DEFOCUS_POWER = 0.05, 0.5
_GLARING_STARS = 40
_HALO_SHARE, _HALO_FILTERS = 0.05, 3.0
"""A star's halo has this share of its height, and is this many times as wide as the filter."""


def foliage_error(radiance: RadianceSet, field: StarField, which: IntArray) -> FloatArray:
    """Return the error of transmission, from how much of two rings around a star is obstructed."""
    ring = np.outer(_FOLIAGE_DEG, np.exp(2j * np.pi * np.arange(8) / 8)).ravel()
    around = (field.col + 1j * field.row)[which, None] + ring / field.geometry.deg_per_px
    row, col = (
        np.clip(np.rint(place), 0, size - 1).astype(int)
        for place, size in zip((around.imag, around.real), radiance.shape, strict=True)
    )
    obstructed = radiance.mask_reason[row, col] == MaskReason.OBSTRUCTION.value
    return _FOLIAGE_ERROR * np.sqrt(obstructed.mean(axis=1))


def glare_error(field: StarField, which: IntArray, filter_px: float) -> FloatArray:
    """Return the error of transmission of stars whose background is a bright star's halo."""
    magnitude, place = field.stars.magnitude[which], (field.col + 1j * field.row)[which]
    bright = np.argsort(magnitude)[:_GLARING_STARS]
    apart = np.abs(place[:, None] - place[bright]) / (_HALO_FILTERS * filter_px)
    star, other = np.nonzero((apart > 0) & (apart < 4))
    outshone = 10 ** (0.4 * (magnitude[star] - magnitude[bright[other]]))
    halo = _HALO_SHARE * outshone * np.exp(-0.5 * apart[star, other] ** 2)
    return np.minimum(np.bincount(star, halo, which.size), 1.0)


def at_blind_place(
    survey: StarSurvey, expected: FloatArray, photometry: StarPhotometry
) -> BoolArray:
    """Return the stars that are missing where the calibration saw none either."""
    missing = (survey.signal < 5) | (survey.flux < MISSING_TRANSMISSION * expected)
    places = to_vectors(survey.azimuth_deg[missing], survey.zenith_deg[missing])
    blind = to_vectors(photometry.blind_azimuth_deg, photometry.blind_zenith_deg)
    missing[missing] = (places @ blind.T > np.cos(np.radians(photometry.blind_reach_deg))).any(
        axis=1
    )
    return missing


def defocus_loss(survey: StarSurvey, photometry: StarPhotometry) -> FloatArray:
    """Return the share of a star's flux that may be missed because it is wider than calibrated.

    A star out of focus is no Gaussian, and its fitted width recovers only part of its light.
    """
    return -np.expm1(-_DEFOCUS_POWER * np.maximum(widening(survey, photometry) - _STEADY_FOCUS, 0))


def widening(survey: StarSurvey, photometry: StarPhotometry) -> FloatArray:
    """Return ln of each star's width over the calibration's; 0 if that has no map of widths."""
    if not photometry.width_terms.size:
        return np.zeros(survey.which.size)
    return np.log(survey.peaks.width_px) - sum_terms(survey.basis, photometry.width_terms)

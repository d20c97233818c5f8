"""Low places where stars never showed though the mask calls them sky: trees, walls, lamps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration.photometry.response import FittedFrame
from retrieval.core.arrays import FloatArray
from retrieval.features.night.disturbances import MISSING_TRANSMISSION
from retrieval.numerics.neighbours import nearest, nearest_few
from retrieval.radiance.photometry import StarPhotometry
from retrieval.sky.directions import to_vectors

_HIGHEST_ZENITH_DEG = 55.0
_MOSTLY_CLEAR = 0.75
_DUE_SIGNAL = 3.0
_REACHES_DEG = (4.0, 12.0)
"""A place reaches to the nearest star that showed, within these bounds."""
_NEIGHBOURS, _MISSING_NEIGHBOURS = 4, 3


def with_blind_places(model: StarPhotometry, fits: Sequence[FittedFrame]) -> StarPhotometry:
    """Add the directions of missing stars whose neighbours, over all frames, were missing too.

    Only frames that are mostly clear count. This project's own method.
    """
    rows: list[FloatArray] = [np.zeros((0, 3))]
    for fit in fits:
        survey = fit.frame.survey
        due = (fit.expected > _DUE_SIGNAL * survey.flux_error) & ~survey.saturated
        if fit.clear_share > _MOSTLY_CLEAR:
            columns = survey.azimuth_deg, survey.zenith_deg, survey.flux / fit.expected
            rows.append(np.column_stack(columns)[due])
    azimuth, zenith, ratio = np.vstack(rows).T
    if ratio.size < _NEIGHBOURS:
        return model
    places, missing = to_vectors(azimuth, zenith), ratio < MISSING_TRANSMISSION
    asked = np.flatnonzero(missing & (zenith > _HIGHEST_ZENITH_DEG))
    _, near = nearest_few(places, places[asked], _NEIGHBOURS)
    blind = asked[missing[near].sum(axis=1) >= _MISSING_NEIGHBOURS]
    clearance = np.degrees(nearest(places[~missing], places[blind])[0], dtype=float)
    return replace(
        model,
        blind_azimuth_deg=azimuth[blind],
        blind_zenith_deg=zenith[blind],
        blind_reach_deg=np.clip(clearance, *_REACHES_DEG),
    )

"""Estimates that a few wild stars cannot move."""

import numpy as np

from retrieval.core.arrays import FloatArray

_TUKEY_SIGMAS = 4.0


def weighted_median(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Along the last axis of two-dimensional arrays."""
    rows = np.arange(len(values))
    order = np.argsort(values, axis=1)
    running = np.cumsum(weights[rows[:, None], order], axis=1)
    middle = (running >= running[:, -1:] / 2).argmax(axis=1)
    return values[rows, order[rows, middle]]


def biweight(sigmas: FloatArray) -> FloatArray:
    """Return Tukey's weight of residuals given in standard errors."""
    return np.maximum(1 - (sigmas / _TUKEY_SIGMAS) ** 2, 0) ** 2


def sigma_of(residuals: FloatArray) -> float:
    return 1.4826 * float(np.median(np.abs(residuals)))


def fit_ridge(
    design: FloatArray, values: FloatArray, errors: FloatArray, priors: FloatArray, rounds: int = 5
) -> FloatArray:
    """Fit terms that are expected to lie within `priors` of zero, setting outliers aside.

    The first column of `design` is the constant.
    """
    terms = np.zeros(design.shape[1])
    terms[0] = np.median(values)
    for _ in range(rounds):
        sigmas = (values - design @ terms) / errors
        excess = max(sigma_of(sigmas), 1.0)
        weighted = design.T * (biweight(sigmas / excess) / (errors * excess) ** 2)
        terms = np.linalg.solve(weighted @ design + np.diag(priors**-2.0), weighted @ values)
    return terms

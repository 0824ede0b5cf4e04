"""The Wald covariance: the inverse of the Fisher information, where that exists."""

import numpy as np

from profilewise.model.arrays import Floats

# An eigenvalue of the information's correlation form below this is zero, given the accuracy of the sensitivities.
_SINGULAR = 1e-10


def wald_covariance(information: Floats) -> Floats:
    """In unit coordinates, with NaN for each parameter that takes part in a direction without information."""
    if not np.isfinite(information).all():
        return np.full_like(information, np.nan)
    scale = np.sqrt(np.diag(information))
    silent = scale < 1e-9
    scale = np.where(silent, np.inf, scale)
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    null = values < _SINGULAR
    covariance = (vectors[:, ~null] / values[~null]) @ vectors[:, ~null].T / np.outer(scale, scale)
    lost = silent | ((vectors[:, null] ** 2).sum(axis=1) > 1e-6)
    covariance[lost], covariance[:, lost] = np.nan, np.nan
    return covariance

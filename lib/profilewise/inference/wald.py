"""The Wald approximation: the inverse of the information at the estimate, where that exists.

The Fisher information says whether it exists, since it is exactly singular along a ridge. The observed information
gives its value, since that is the curvature which the profiles have at their peak.
"""

import numpy as np

from profilewise.inference.fit import Fits
from profilewise.inference.singularity import SINGULAR, singular, spectrum
from profilewise.model.arrays import Booleans, Floats
from profilewise.model.differences import differences


def wald_covariance(fits: Fits, which: int, free: Booleans | None = None) -> Floats:
    """In unit coordinates. NaN for parameters that are singular, and for those not `free`, which are held fixed."""
    chosen = np.ix_(*[np.ones(fits.size, dtype=bool) if free is None else free] * 2)
    lost, information = singular(fits.information[which]), fits.information[which][chosen]
    if not lost.any() and fits.likelihood.model.is_smooth:
        observed = _observed_information(fits, which)[chosen]
        information = observed if (spectrum(observed)[1] >= SINGULAR).all() else information
    scale, values, vectors = spectrum(information)
    kept, covariance = values >= SINGULAR, np.full((fits.size, fits.size), np.nan)
    covariance[chosen] = (vectors[:, kept] / values[kept]) @ vectors[:, kept].T / np.outer(scale, scale)
    covariance[lost] = covariance[:, lost] = np.nan
    return covariance


def _observed_information(fits: Fits, which: int) -> Floats:
    space, own = fits.likelihood.model.space, np.array([which])

    def gradient(theta: Floats) -> Floats:
        return fits.likelihood.derivatives(space.unit(theta), own, own, None).gradient.T

    theta = space.natural(fits.x[own])
    hessian = np.hstack(differences(gradient, theta, space, tuple(range(fits.size)), gradient(theta)))
    return -(hessian + hessian.T) / 2

"""Directions in which the data carry no information."""

import numpy as np

from profilewise.model.arrays import Booleans, Floats

# An eigenvalue of the information's correlation form below this is zero, given the accuracy of the sensitivities.
SINGULAR = 1e-10


def spectrum(information: Floats) -> tuple[Floats, Floats, Floats]:
    """The scale, eigenvalues and eigenvectors of the correlation form."""
    information = information if np.isfinite(information).all() else np.zeros_like(information)
    scale = np.sqrt(np.maximum(np.diag(information), 0))
    silent = scale < 1e-9
    scale = np.where(silent, 1.0, scale)
    return scale, *np.linalg.eigh(information / np.outer(scale, scale) * np.outer(~silent, ~silent))


def singular(information: Floats, slopes: Floats | None = None) -> Booleans:
    """Which parameters, or quantities with these slopes, change along a direction without information."""
    scale, values, vectors = spectrum(information)
    slopes = (np.eye(len(scale)) if slopes is None else slopes) / scale
    return ((slopes @ vectors[:, values < SINGULAR]) ** 2).sum(axis=1) > 1e-6 * (slopes**2).sum(axis=1)

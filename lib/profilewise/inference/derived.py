"""Profile intervals of functions of the parameters."""

import numpy as np

from profilewise.inference.fit import Fits
from profilewise.inference.optimiser import Boxes, Optima, best_of_groups, push
from profilewise.inference.points import TOLERANCE, Points
from profilewise.model.arrays import Floats, Integers
from profilewise.model.interface import VALUE, Probes
from profilewise.model.seeds import Purpose, generator

_DIRECTIONS = 200


def derived_probes(fits: Fits, quantities: Integers, start_time: float) -> Probes:
    series = len(fits.likelihood.model.series) + quantities
    return Probes(series, np.full(len(series), start_time), np.full(len(series), VALUE))


def derived_ends(fits: Fits, probes: Probes, cutoffs: Floats, ends: Floats, seeds: Points) -> Optima:
    """For one data set, the lower and upper end for each probe and cut-off.

    Pushes start from the estimate, from the parameters' `ends`, and from the furthest that way of the accepted seeds
    and of points on the Wald ellipsoid.
    """
    likelihood, starts = fits.likelihood, np.tile(np.vstack([fits.x, ends, fits.x]), (len(cutoffs), 2, 1, 1))
    for index, cutoff in enumerate(cutoffs):
        x = np.vstack([fits.x, seeds.x[seeds.loglik >= cutoff - TOLERANCE], _around(fits, cutoff)])
        zeros = np.zeros(len(x), dtype=np.int64)
        values = likelihood.derivatives(x, zeros, zeros, probes.take(zeros + index)).value
        starts[index, :, -1] = x[[np.nan_to_num(sign * values, nan=-np.inf).argmax() for sign in (-1, 1)]]
    task, side, _ = np.indices(starts.shape[:3]).reshape(3, -1)
    boxes = Boxes.whole(np.zeros_like(task), fits.size)
    found = push(likelihood, starts.reshape(-1, fits.size), boxes, cutoffs[task], 2.0 * side - 1, probes.take(task))
    group = 2 * task + side
    best = found.take(best_of_groups(found.value, group, 2 * len(cutoffs)))
    # A search that ran out of steps at the same place as one that converged is no failure.
    width = np.abs(best.value[::2] + best.value[1::2]).repeat(2)
    agreeing = found.converged & (found.value >= (best.value - 1e-4 * width)[group])
    # Where the quantity was flat at every start, nothing shows that it is flat all over.
    return best.replace(converged=np.isin(np.arange(len(best)), group[agreeing]) & (width > 0))


def _around(fits: Fits, cutoff: float) -> Floats:
    directions = generator(fits.seed, Purpose.CHECKS, 0).standard_normal((_DIRECTIONS, fits.size))
    directions *= np.sqrt(2 * (fits.loglik[0] - cutoff) / (directions**2).sum(axis=1, keepdims=True))
    values, vectors = np.linalg.eigh(fits.covariance[0])
    x = np.clip(fits.x + 0.99 * (directions * np.sqrt(np.abs(values))) @ vectors.T, 0, 1)
    return x[fits.likelihood.loglik(x, np.zeros(len(x), dtype=np.int64)) >= cutoff]

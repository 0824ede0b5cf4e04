"""Profile intervals of functions of the parameters."""

import numpy as np

from profilewise.inference.fit import Fits
from profilewise.inference.optimiser import Boxes, Optima, best_of_groups, push
from profilewise.model.arrays import Floats, Integers
from profilewise.model.interface import VALUE, Probes


def derived_probes(fits: Fits, quantities: Integers, start_time: float) -> Probes:
    series = len(fits.likelihood.model.series) + quantities
    return Probes(series, np.full(len(series), start_time), np.full(len(series), VALUE))


def derived_ends(fits: Fits, probes: Probes, cutoffs: Floats, starts: Floats) -> Optima:
    """For one data set, the lower and upper end for each probe and cut-off: the furthest from any of the starts."""
    task, side, start = np.indices((len(cutoffs), 2, len(starts))).reshape(3, -1)
    boxes = Boxes.whole(np.zeros_like(task), fits.size)
    found = push(fits.likelihood, starts[start], boxes, cutoffs[task], 2.0 * side - 1, probes.take(task))
    group = 2 * task + side
    best = found.take(best_of_groups(found.value, group, 2 * len(cutoffs)))
    # A search that ran out of steps at the same place as one that converged is no failure.
    width = np.abs(best.value[::2] + best.value[1::2]).repeat(2)
    agreeing = found.converged & (found.value >= (best.value - 1e-4 * width)[group])
    return best.replace(converged=np.isin(np.arange(len(best)), group[agreeing]))

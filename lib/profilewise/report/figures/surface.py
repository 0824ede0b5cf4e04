"""The grid method's lattice of log-likelihoods as a smooth image."""

import numpy as np
import pandas as pd

from profilewise.report.figures.series import Floats

_PIXELS = 120


def _weights(nodes: Floats, places: Floats) -> Floats:
    """Those of cubic Hermite interpolation, shaped (places, nodes), with slopes from the neighbouring nodes.

    Each place depends on four nodes only, so a part of the lattice that was never reached spoils no more than its rim.
    """
    values = np.eye(len(nodes))
    slopes = np.gradient(values, nodes, axis=0)
    cell = np.clip(np.searchsorted(nodes, places) - 1, 0, len(nodes) - 2)
    step = np.diff(nodes)[cell, None]
    along = (places - nodes[cell])[:, None] / step
    first = (1 + 2 * along) * values[cell] + along * step * slopes[cell]
    second = (3 - 2 * along) * values[cell + 1] - (1 - along) * step * slopes[cell + 1]
    return (1 - along) ** 2 * first + along**2 * second


def smoothed(x: Floats, y: Floats, height: Floats, floor: float) -> tuple[Floats, Floats, Floats] | None:
    """A fine grid over the nodes above `floor`: its x, its y, and its heights shaped (y, x)."""
    lattice = pd.Series(height).groupby([y, x]).max().unstack()
    heights = np.nan_to_num(lattice.to_numpy(float), nan=2 * floor).clip(min=2 * floor)
    if min(heights.shape) < 2 or not (heights > floor).any():
        return None
    fine, weights = [], []
    for nodes, high in zip((lattice.index, lattice.columns), np.nonzero(heights > floor), strict=True):
        fine.append(np.linspace(nodes[max(high.min() - 1, 0)], nodes[min(high.max() + 1, len(nodes) - 1)], _PIXELS))
        weights.append(_weights(nodes.to_numpy(float), fine[-1]))
    return fine[1], fine[0], weights[0] @ heights @ weights[1].T

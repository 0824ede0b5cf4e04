"""Derivatives by finite differences."""

from collections.abc import Callable

import numpy as np

from profilewise.model.arrays import Floats
from profilewise.model.dynamics import Dynamics
from profilewise.model.space import Space


class Differenced:
    """Tangents by central differences, where there are no equations to differentiate or their rates jump."""

    def __init__(self, values: Dynamics, space: Space, columns: tuple[int, ...]) -> None:
        self._values, self._space, self._columns = values, space, columns

    @property
    def last_failure(self) -> str:
        return getattr(self._values, "last_failure", "")

    def solve(self, parameters: Floats, condition: int, times: Floats, probes: Floats, tangents: bool) -> Floats:
        centre = self._values.solve(parameters, condition, times, probes, False)
        if not tangents:
            return centre

        def at(theta: Floats) -> Floats:
            return self._values.solve(np.vstack([theta.T, parameters[size:]]).copy(), condition, times, probes, False)

        size = self._space.size
        slopes = differences(at, parameters[:size].T, self._space, self._columns, centre)
        return np.concatenate([centre, *slopes], axis=1)


def differences(
    function: Callable[[Floats], Floats], theta: Floats, space: Space, columns: tuple[int, ...], centre: Floats
) -> list[Floats]:
    """Derivatives by unit coordinates of a function whose result has the batch last. No point leaves the bounds."""
    slope = np.broadcast_to(space.slope(theta), theta.shape)
    size = np.where(space.logarithmic, theta, np.minimum(np.abs(theta) + 1e-4 * slope, slope))
    step = np.minimum(1e-4 * size, (space.upper - space.lower) / 4)
    slopes = []
    for k in columns:
        # Near a bound both points go to the other side; a parabola through all three keeps second order.
        h = step[:, k]
        first = np.where(theta[:, k] + h > space.upper[k], -2 * h, h)
        second = np.where(theta[:, k] - h < space.lower[k], 2 * h, -h)
        rises = []
        for offset in (first, second):
            moved = theta.copy()
            moved[:, k] += offset
            rises.append((function(moved) - centre) / offset)
        slopes.append((rises[0] * second - rises[1] * first) / (second - first) * slope[:, k])
    return slopes

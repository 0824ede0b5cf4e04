"""The unit box in which every search runs, and its map to the parameters' natural scale."""

from collections.abc import Sequence

import numpy as np

from profilewise.model.arrays import Floats
from profilewise.study.spec import Parameter


class Space:
    """Each coordinate runs from 0 at the lower bound to 1 at the upper, evenly on the parameter's own scale."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = tuple(parameters)
        self.names = tuple(parameter.name for parameter in parameters)
        self.size = len(parameters)
        self.lower = np.array([parameter.lower for parameter in parameters], dtype=float)
        self.upper = np.array([parameter.upper for parameter in parameters], dtype=float)
        self.logarithmic = np.array([parameter.scale == "log" for parameter in parameters])
        self._logs = np.flatnonzero(self.logarithmic)
        self._origin = self._scaled(self.lower)
        self._width = self._scaled(self.upper) - self._origin
        self._rounds = bool((self._origin + self._width != self.upper).any())

    def _scaled(self, theta: Floats) -> Floats:
        scaled = np.array(theta, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled[..., self._logs] = np.log(scaled[..., self._logs])
        return scaled

    def unit(self, theta: Floats) -> Floats:
        return (self._scaled(theta) - self._origin) / self._width

    def natural(self, x: Floats) -> Floats:
        theta = self._origin + x * self._width
        if len(self._logs):
            theta[..., self._logs] = np.exp(theta[..., self._logs])
        # A point on a bound gives the bound itself, not its rounded image.
        if len(self._logs):
            np.copyto(theta, self.lower, where=x == 0)
        if self._rounds:
            np.copyto(theta, self.upper, where=x == 1)
        return theta

    def slope(self, theta: Floats) -> Floats:
        """dθ/dx, in a shape that broadcasts to θ's."""
        return np.where(self.logarithmic, theta, 1.0) * self._width if len(self._logs) else self._width

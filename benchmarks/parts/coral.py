"""The engine's own calls on the coral model, at vectors around its estimate."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import profilewise as pw
from parts.common import bundled
from profilewise.model.arrays import padded

# Vectors that the engine solves in one call.
BLOCK = 128


class Coral:
    size = 4_000

    def __init__(self) -> None:
        self.study = bundled("coral_logitnormal")
        self.fit, self.model, self.times = pw.fit(self.study), self.study._model, np.unique(self.study.data["time"])
        self._x = self.fit._fits.x + 0.02 * np.random.default_rng(0).uniform(-1, 1, (self.size, self.model.space.size))

    def solver(self, count: int) -> Callable[[], Any]:
        """Solves with sensitivities, which give the states and the steps. A lone one is at the estimate."""
        natural = self.model.space.natural(self._x[:count] if count > 1 else self.fit._fits.x[padded(1)])
        probes = np.full(len(natural), np.nan)
        parameters = np.vstack([natural.T, np.broadcast_to(self.model.space.slope(natural), natural.shape).T]).copy()
        return partial(self.model.dynamics.solve_and_count, parameters, 0, self.times, probes, True)

    def evaluator(self, method: str, count: int) -> Callable[[], Any]:
        return partial(getattr(self.model, method), self._x[:count], self.model.observed, np.zeros(count, dtype=int))

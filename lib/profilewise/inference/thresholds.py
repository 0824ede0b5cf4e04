"""How far below its maximum the log-likelihood may fall: by χ², or calibrated by a parametric bootstrap."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from profilewise.inference.fit import Fits
from profilewise.inference.optimiser import Boxes, Likelihood, Optima, maximise
from profilewise.model.arrays import Booleans, Floats, Integers
from profilewise.model.interface import Derivatives, Probes
from profilewise.model.seeds import Purpose, generator

# What a statistic is about: a tuple of parameter indices, a derived quantity's name, or one of these.
Target = Hashable
ALL_PARAMETERS, PREDICTIONS = ("all",), ("predictions",)
# A calibration in which more of the draws fail has failed.
_MOST_FAILED = 0.05
# A probe is held by a penalty this many times stiffer than the likelihood is along it.
_STIFFNESS = 100.0


class Level(NamedTuple):
    level: float
    dof: int
    threshold: str


def levels_of(levels: Iterable[float], dofs: Iterable[int | str], calibrated: bool, own: int, size: int) -> list[Level]:
    """A set of `own` dimensions can be calibrated at that dof and at p, where it has a statistic to simulate."""
    numbers = dict.fromkeys(size if dof == "p" else int(dof) for dof in dofs)
    plain = [Level(level, dof, "chi2") for level in dict.fromkeys(levels) for dof in numbers]
    return plain + [item._replace(threshold="bootstrap") for item in plain if calibrated and item.dof in (own, size)]


def chi2_drop(level: float, dof: int) -> float:
    return float(chdtri(dof, 1 - level)) / 2


@dataclass(frozen=True)
class Calibration:
    """Simulated drops of the log-likelihood, shaped (data sets, draws), with NaN for draws that failed."""

    statistics: Mapping[Target, Floats] = field(default_factory=dict)

    def drops(self, fits: Fits, levels: Sequence[Level], targets: Sequence[Target]) -> tuple[Floats, Booleans]:
        """The drops, and which can be trusted, shaped (data sets, levels, targets). χ² stands in for the others."""
        drops = np.empty((len(fits.x), len(levels), len(targets)))
        trusted = np.ones(drops.shape, dtype=bool)
        for i, (level, dof, threshold) in enumerate(levels):
            drops[:, i] = chi2_drop(level, dof)
            for j, target in enumerate(targets if threshold == "bootstrap" else ()):
                draws = np.sort(self.statistics[ALL_PARAMETERS if dof == fits.size else target], axis=1)
                counts = np.isfinite(draws).sum(axis=1)
                ranks = np.array([math.ceil((count + 1) * level - 1e-9) for count in counts])
                enough = (ranks <= counts) & (counts >= (1 - _MOST_FAILED) * draws.shape[1])
                chosen = draws[np.arange(len(draws)), np.minimum(ranks, draws.shape[1]) - 1]
                drops[enough, i, j], trusted[:, i, j] = np.maximum(chosen[enough], 1e-6), enough
        return drops, trusted


def calibrate(
    fits: Fits, numbers: Iterable[int], draws: int, subsets: Sequence[tuple[int, ...]], probes: Mapping[Target, Probes]
) -> Calibration:
    """Simulate at each estimate, and find how far each target's profile falls at the estimate's own values.

    `numbers` name the data sets' random streams. A target with several probes gets them in turn, draw by draw.
    """
    each = [_statistics(fits, x, number, draws, subsets, probes) for x, number in zip(fits.x, numbers, strict=True)]
    return Calibration({target: np.stack([one[target] for one in each]) for target in each[0]})


def _statistics(
    fits: Fits,
    centre: Floats,
    number: int,
    draws: int,
    subsets: Sequence[tuple[int, ...]],
    probes: Mapping[Target, Probes],
) -> dict[Target, Floats]:
    model, rng = fits.likelihood.model, generator(fits.seed, Purpose.BOOTSTRAP, number)
    likelihood, which = Likelihood(model, model.simulate(centre, rng, draws)), np.arange(draws)
    # The first block of searches is free; each of the others holds one subset.
    fixed = np.array([[k in subset for k in range(fits.size)] for subset in ((), *subsets)]).repeat(draws, axis=0)
    start, whole = np.tile(centre, (len(fixed), 1)), Boxes.whole(np.tile(which, 1 + len(subsets)), fits.size)
    found = maximise(likelihood, start, whole.fixing(fixed, start), tolerance=1e-4)
    held: dict[Target, Optima] = {subset: found.take(which + draws * (1 + i)) for i, subset in enumerate(subsets)}
    for target, choices in probes.items():
        chosen = choices.take(np.resize(rng.permutation(len(choices.time)), draws))
        held[target] = _held_at_probe(likelihood, start[:draws], chosen)

    free = found.take(which)
    for optima in held.values():
        beaten = np.flatnonzero(optima.loglik > free.loglik + 1e-3)
        free.put(beaten, maximise(likelihood, optima.x[beaten], whole.take(beaten), tolerance=1e-4))
    top = np.where(free.converged, free.loglik, np.nan)
    statistics = {target: np.where(optima.converged, top - optima.loglik, np.nan) for target, optima in held.items()}
    return {**statistics, ALL_PARAMETERS: top - likelihood.loglik(start[:draws], which)}


@dataclass(frozen=True)
class _Penalised(Likelihood):
    """ℓ - stiffness·(probe - goal)²/2, with a goal and a stiffness for each search."""

    goal: Floats
    stiffness: Floats

    def derivatives(self, x: Floats, which: Integers, rows: Integers, probes: Probes | None) -> Derivatives:
        loglik, gradient, curvature, value, slope = super().derivatives(x, which, rows, probes)
        stiffness, miss = self.stiffness[rows], value - self.goal[rows]
        curvature = curvature + stiffness[:, None, None] * slope[:, :, None] * slope[:, None, :]
        gradient = gradient - (stiffness * miss)[:, None] * slope
        return Derivatives(loglik - 0.5 * stiffness * miss**2, gradient, curvature, value, slope)


@np.errstate(all="ignore")
def _held_at_probe(likelihood: Likelihood, start: Floats, probes: Probes) -> Optima:
    """The maximum of ℓ with each probe held at its value at the start."""
    which, size = np.arange(len(start)), start.shape[1]
    _, _, curvature, goal, slope = likelihood.derivatives(start, which, which, probes)
    curvature = np.nan_to_num(curvature, nan=0.0, posinf=0.0, neginf=0.0)
    variance = (
        slope * np.linalg.solve(curvature + (1 + 1e-10 * curvature) * np.eye(size), slope[..., None])[..., 0]
    ).sum(axis=1)
    stiffness = np.where(variance > 1e-300, _STIFFNESS / variance, 0.0)
    penalised = _Penalised(likelihood.model, likelihood.data, goal, stiffness)
    found = maximise(penalised, start, Boxes.whole(which, size), tolerance=1e-4, probes=probes)
    # Closing the last of the gap would cost, to first order, as much again as the penalty.
    return found.replace(loglik=found.loglik - 0.5 * stiffness * (found.value - goal) ** 2)

"""The two solvers that serve everything: maximise the likelihood in a box, and push a quantity to the threshold."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from profilewise.inference import quadratic, trust_region
from profilewise.inference.trust_region import BEST, CONVERGED, KNOWN, LOWER, SEARCH, TRIAL, UPPER, X
from profilewise.model.arrays import Booleans, Floats, Integers, spans
from profilewise.model.interface import Derivatives, Model, Probes

# Matrix entries that the searches in progress may hold together.
_ROOM = 400_000


@dataclass(frozen=True)
class Likelihood:
    """A model with one or more data sets."""

    model: Model
    data: np.ndarray

    @property
    def sets(self) -> int:
        return self.data.shape[-1]

    def loglik(self, x: Floats, which: Integers) -> Floats:
        return self.model.loglik(x, self.data, which)

    def derivatives(self, x: Floats, which: Integers, rows: Integers, probes: Probes | None) -> Derivatives:
        """`rows` says which searches of the batch are asking."""
        return self.model.derivatives(x, self.data, which, probes)


@dataclass(frozen=True)
class Table:
    """Arrays that share their first axis. Each is a copy of its own, which its maker may still write to."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def take(self, rows: Integers | Booleans | slice) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def put(self, rows: Integers | Booleans | slice, other: Self) -> None:
        for column, values in zip(vars(self).values(), vars(other).values(), strict=True):
            column[rows] = values

    def join(self, *others: Self) -> Self:
        return type(self)(*map(np.concatenate, zip(*(vars(table).values() for table in (self, *others)), strict=True)))

    def replace(self, **columns: np.ndarray) -> Self:
        return dataclasses.replace(self, **columns)


@dataclass(frozen=True)
class Optima(Table):
    """Where searches ended. A push that did not converge gives the furthest accepted point that it met."""

    x: Floats
    loglik: Floats
    value: Floats  # of the pushed quantity; -inf if no accepted point was met
    converged: Booleans


@dataclass(frozen=True)
class Boxes(Table):
    """For each search, its data set and its limits. A coordinate is fixed where they are equal."""

    which: Integers
    lower: Floats
    upper: Floats

    @classmethod
    def whole(cls, which: Integers, size: int) -> "Boxes":
        return cls(which, np.zeros((len(which), size)), np.ones((len(which), size)))

    def fixing(self, fixed: Booleans, x: Floats) -> "Boxes":
        return Boxes(self.which, np.where(fixed, x, self.lower), np.where(fixed, x, self.upper))


class Lines(NamedTuple):
    """For each search, a coordinate that moves `ratio` times as far as its leader."""

    leader: Integers
    follower: Integers
    ratio: Floats


class _Rough(Likelihood):
    def derivatives(self, x: Floats, which: Integers, rows: Integers, probes: Probes | None) -> Derivatives:
        return self.model.derivatives(x, self.data, which, probes, rough=True)


def explore(likelihood: Likelihood, start: Floats, boxes: Boxes, known: Floats) -> tuple[Optima, Booleans]:
    """Climb on rough solves, to see which maximum each start leads to. Also says which reached their `known` one."""
    searches, rough = _searches(len(start)), _Rough(likelihood.model, likelihood.data)
    searches["enough"] = np.inf
    found = _run(rough, trust_region.MAXIMISE, 1e-4, searches, start, boxes, None, None, known)
    return found, searches["status"] == trust_region.HOME


def maximise(
    likelihood: Likelihood, start: Floats, boxes: Boxes, tolerance: float = 1e-7, enough: Floats | float = np.inf,
    probes: Probes | None = None,
) -> Optima:  # fmt: skip
    """The nearest maximum of ℓ in each box. A search stops early once ℓ is `enough`."""
    searches = _searches(len(start))
    searches["enough"] = enough
    return _run(likelihood, trust_region.MAXIMISE, tolerance, searches, start, boxes, None, probes)


def push(
    likelihood: Likelihood, start: Floats, boxes: Boxes, cutoff: Floats, direction: Floats,
    probes: Probes | None = None, lines: Lines | None = None,
) -> Optima:  # fmt: skip
    """Maximise direction·x, or with `probes` direction times the probed value, subject to ℓ ≥ cutoff.

    Where a bound stops a push before the threshold does, the other coordinates end at their best.
    """
    searches = _searches(len(start))
    searches["cutoff"] = cutoff
    if lines is not None:
        searches["leader"], searches["follower"], searches["ratio"] = lines
        boxes = boxes.fixing(np.arange(start.shape[1]) == lines.follower[:, None], start)
    if probes is None:
        return _run(likelihood, trust_region.PUSH_LINEAR, 1e-6, searches, start, boxes, direction, None)
    return _run(likelihood, trust_region.PUSH_PROBE, 1e-5, searches, start, boxes, direction, probes)


def _searches(count: int) -> np.ndarray:
    searches = np.zeros(count, dtype=SEARCH)
    searches["follower"] = -1
    return searches


def _run(
    likelihood: Likelihood, mode: int, tolerance: float, searches: np.ndarray, start: Floats, boxes: Boxes,
    direction: Floats | None, probes: Probes | None, known: Floats | None = None,
) -> Optima:  # fmt: skip
    size, x = start.shape[1], np.clip(start, boxes.lower, boxes.upper)
    work, sets, squares = np.zeros((quadratic.VECTORS, size)), np.zeros((4, size), np.int64), np.zeros((2, size, size))
    spare = np.zeros(1, dtype=SEARCH)
    for slab in spans(len(x), max(_ROOM // size**2, 64)):
        trials, slab_searches = x[slab].copy(), searches[slab]
        room = np.zeros((len(trials) + 1, trust_region.VECTORS, size))
        vectors = room[:-1]
        vectors[:, TRIAL], vectors[:, LOWER], vectors[:, UPPER] = trials, boxes.lower[slab], boxes.upper[slab]
        vectors[:, KNOWN] = np.inf if known is None else known[slab]
        matrices, active = np.zeros((len(room), trust_region.MATRICES, size, size)), np.arange(len(trials))
        while len(active):
            rows = active + slab.start
            asked = None if probes is None else probes.take(rows)
            loglik, gradient, curvature, value, slope = likelihood.derivatives(trials, boxes.which[rows], rows, asked)
            if direction is not None:
                sign = direction[rows]
                value, slope = (value, sign) if probes is None else (value * sign, slope * sign[:, None])
            running = trust_region.iterate(
                mode, tolerance, 300 + 20 * size, active, slab_searches, spare, room, matrices,
                loglik, gradient, curvature, value, slope, work, sets, squares, trials,
            )  # fmt: skip
            active, trials = active[:running], trials[:running]
        x[slab] = vectors[:, X]
        if direction is not None and (failed := slab_searches["status"] != CONVERGED).any():
            met = failed & (slab_searches["best_value"] > -np.inf)
            x[slab][met], slab_searches["loglik"][met] = vectors[met, BEST], slab_searches["best_loglik"][met]
            slab_searches["value"][failed] = slab_searches["best_value"][failed]
    return Optima(x, searches["loglik"].copy(), searches["value"].copy(), searches["status"] == CONVERGED)


def best_of_groups(score: Floats, group: Integers, count: int) -> Integers:
    """For each group the row with the highest score, the first if several tie; -1 for a group with none."""
    best = np.full(count, -1)
    order = np.argsort(-score, kind="stable")[::-1]
    best[group[order]] = order
    return best

"""Points on the edge of a confidence set: a push, a slower way where it fails, and a check from other starts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from profilewise.inference.fit import Fits
from profilewise.inference.optimiser import Boxes, Lines, Optima, best_of_groups, explore, maximise, push
from profilewise.inference.points import TOLERANCE
from profilewise.model.arrays import Booleans, Floats, Integers

_CHECK_ROUNDS = 6
# A bisection gives up after so many halvings, or so many maximisations that did not converge.
_BISECTIONS, _PATIENCE = 60, 3
# A rough optimum this close to an edge's own is worth finding exactly.
_MATCH = 1.0


@dataclass(frozen=True)
class Rays(Boxes):
    """Searches along a line in the interest parameters, with the others profiled out.

    The leader moves the way of `sign`; a follower (-1 for none) moves `ratio` times as far. `label` picks a search's
    spare starts, and must not depend on the other data sets in the batch.
    """

    cutoff: Floats
    leader: Integers
    sign: Floats
    follower: Integers
    ratio: Floats
    label: Integers

    def interest(self) -> Booleans:
        columns = np.arange(self.lower.shape[1])
        return (columns == self.leader[:, None]) | (columns == self.follower[:, None])

    def progress(self, x: Floats) -> Floats:
        return self.sign * x[np.arange(len(x)), self.leader]


class Checks(NamedTuple):
    """How edges are checked: from how many other starts, and one in how many until a data set shows a need."""

    starts: int
    every: int = 1


def find_edges(fits: Fits, rays: Rays, start: Floats, checks: Checks) -> Optima:
    """The last accepted point of each ray. Where other starts find better nuisance values there, it goes on."""
    edges = _reach(fits, rays, start)
    if not checks.starts or (rays.interest() | (rays.lower == rays.upper)).all():
        return edges
    on_threshold, chosen = np.abs(edges.loglik - rays.cutoff) <= TOLERANCE, rays.label % checks.every == 0
    misled = _check(fits, rays, edges, np.flatnonzero(on_threshold & chosen), checks.starts)
    if len(misled):
        others = on_threshold & ~chosen & np.isin(rays.which, rays.which[misled])
        _check(fits, rays, edges, np.flatnonzero(others), checks.starts)
    return edges


def _check(fits: Fits, rays: Rays, edges: Optima, doubtful: Integers, starts: int) -> Integers:
    """Mend the edges in place, each until twice the starts find nothing better. Gives those that were wrong."""
    misled = doubtful[:0]
    for attempt in range(_CHECK_ROUNDS):
        if not len(doubtful):
            break
        numbers = np.arange(max(2 * attempt - 1, 0) * starts, (2 * attempt + 1) * starts)
        rivals = _rivals(fits, rays.take(doubtful), edges.take(doubtful), numbers)
        better = rivals.loglik > edges.loglik[doubtful] + TOLERANCE / 2
        if not len(doubtful := doubtful[better]):
            break
        misled, further = np.union1d(misled, doubtful), _reach(fits, rays.take(doubtful), rivals.x[better])
        gained = further.value >= edges.value[doubtful]
        edges.put(doubtful[gained], further.take(gained))
        edges.converged[doubtful[~gained]] = False
        doubtful = doubtful[gained & (further.loglik <= rays.cutoff[doubtful] + TOLERANCE)]
    return misled


def _rivals(fits: Fits, rays: Rays, edges: Optima, numbers: Integers) -> Optima:
    """The best nuisance optimum at each edge from some spare starts; -inf where none is a match for the edge's own."""
    rows, spare = np.repeat(np.arange(len(rays)), len(numbers)), fits.spare_starts
    starts = spare[(17 * rays.label[:, None] + numbers).ravel() % len(spare)]
    boxes = rays.fixing(rays.interest(), edges.x).take(rows)
    optima, home = explore(fits.likelihood, starts, boxes, edges.x[rows])
    matches = np.flatnonzero(~home & (optima.loglik > edges.loglik[rows] - _MATCH))
    optima.loglik[:] = -np.inf
    if len(matches):
        optima.put(matches, maximise(fits.likelihood, optima.x[matches], boxes.take(matches), TOLERANCE / 10))
    return optima.take(best_of_groups(optima.loglik, rows, len(rays)))


def _reach(fits: Fits, rays: Rays, start: Floats) -> Optima:
    direction = (np.arange(fits.size) == rays.leader[:, None]) * rays.sign[:, None]
    edges = push(
        fits.likelihood, start, rays, rays.cutoff, direction, lines=Lines(rays.leader, rays.follower, rays.ratio)
    )
    stuck = np.flatnonzero(~edges.converged & (edges.value > -np.inf))
    if len(stuck):
        edges.put(stuck, _bisect(fits, rays.take(stuck), edges.take(stuck)))
    return edges


def _bisect(fits: Fits, rays: Rays, inside: Optima) -> Optima:
    """Walk out from an accepted point in growing strides, then halve the last: slow, but it needs no model of ℓ."""
    rows, interest = np.arange(len(rays)), rays.interest()
    direction = (
        np.where(np.arange(fits.size) == rays.leader[:, None], 1.0, rays.ratio[:, None]) * interest * rays.sign[:, None]
    )
    end = np.where(rays.sign > 0, rays.upper[rows, rays.leader], -rays.lower[rows, rays.leader])
    stride, bracketed, active = np.full(len(rays), 1e-3), np.zeros(len(rays), dtype=bool), rows
    unfinished = np.zeros(len(rays), dtype=np.int64)
    for attempt in range(_BISECTIONS):
        step = np.minimum(stride[active], end[active] - inside.value[active]) * (attempt > 0)
        x = np.clip(inside.x[active] + step[:, None] * direction[active], 0, 1)
        x = np.where(np.abs(x - np.round(x)) < 1e-13, np.round(x), x)
        tried = rays.take(active)
        found = maximise(fits.likelihood, x, tried.fixing(interest[active], x)).replace(value=tried.progress(x))
        slack = found.loglik - tried.cutoff
        accepted = slack > -TOLERANCE / 2
        done = accepted & ((slack < TOLERANCE / 2) & (attempt > 0) | (found.value >= end[active] - 1e-13))
        inside.put(active[accepted], found.replace(converged=done & found.converged).take(accepted))
        bracketed[active] |= ~accepted
        stride[active] *= np.where(bracketed[active], np.where(accepted, 0.7, 0.5), 2.0)
        unfinished[active] += ~found.converged & (found.loglik > -np.inf)
        active = active[~done & (unfinished[active] < _PATIENCE)]
        if not len(active):
            break
    return inside

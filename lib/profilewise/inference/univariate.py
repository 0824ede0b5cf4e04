"""Univariate profiles: each interval's ends, and the profile at points between and beyond them."""

from dataclasses import dataclass

import numpy as np

from profilewise.inference.edges import Checks, Rays, find_edges
from profilewise.inference.fit import Fits
from profilewise.inference.optimiser import Boxes, Optima, best_of_groups, maximise
from profilewise.inference.points import TOLERANCE, Points, Sets
from profilewise.model.arrays import Floats, Integers
from profilewise.study.settings import UnivariateSettings

_ROUNDS = 5


@dataclass(frozen=True)
class Profiles(Sets):
    """`ends` has two rows a set, the lower and then the upper. A set's points are in order along its parameter."""

    parameters: Integers
    ends: Optima

    @property
    def limits(self) -> Floats:
        """The ends' coordinates, shaped (data sets, levels, parameters, 2)."""
        return self.ends.value.reshape(*self.cutoffs.shape, 2) * [-1, 1]


def profile(fits: Fits, parameters: Integers, drops: Floats, settings: UnivariateSettings) -> Profiles:
    """`drops` are the thresholds' distances below the maximum, shaped (data sets, levels, parameters)."""
    cutoffs = fits.loglik[:, None, None] - drops
    rays = _rays(fits, parameters, cutoffs, settings.nuisance_factor)
    ends = _ends(fits, rays, settings.checks)
    return reconciled(
        fits, Profiles(cutoffs, _curves(fits, rays, ends, settings), cutoffs < 0, parameters, ends), settings
    )


def reconciled(fits: Fits, profiles: Profiles, settings: UnivariateSettings) -> Profiles:
    """Move on each end that an accepted point of any profile lies beyond."""
    cutoffs, parameters, points, ends = profiles.cutoffs, profiles.parameters, profiles.points, profiles.ends
    rays = _rays(fits, parameters, cutoffs, settings.nuisance_factor)
    for attempt in range(_ROUNDS):
        outliers, starts = _beyond(rays, ends, points, cutoffs[0].size)
        if not len(outliers):
            break
        if attempt == _ROUNDS - 1:
            ends.converged[outliers] = False
        else:
            _keep_further(ends, outliers, find_edges(fits, rays.take(outliers), starts, Checks(settings.checks)))
            moved = np.unique(outliers // 2)
            both, rows = np.column_stack([2 * moved, 2 * moved + 1]).ravel(), np.isin(points.group, moved)
            points.put(
                rows, _curves(fits, rays.take(both), ends.take(both), settings).replace(group=points.group[rows])
            )
    converged = ends.converged.reshape(*cutoffs.shape, 2).all(axis=3) & fits.converged[:, None, None]
    return Profiles(cutoffs, points, converged, parameters, ends)


def join_levels(first: Profiles, second: Profiles) -> Profiles:
    """Profiles of one data set that were computed a few levels at a time."""
    return Profiles(
        np.concatenate([first.cutoffs, second.cutoffs], axis=1),
        first.points.join(second.points.replace(group=second.points.group + first.cutoffs.size)),
        np.concatenate([first.converged, second.converged], axis=1),
        first.parameters,
        first.ends.join(second.ends),
    )


def join_parameters(parts: list[Profiles]) -> Profiles:
    """Profiles of one data set that were computed a few parameters at a time."""
    parameters = np.concatenate([part.parameters for part in parts])
    offsets = np.cumsum([0, *(len(part.parameters) for part in parts)])

    def renumber(group: Integers, index: int) -> Integers:
        level, own = np.divmod(group, len(parts[index].parameters))
        return level * len(parameters) + offsets[index] + own

    first, *rest = (part.points.replace(group=renumber(part.points.group, i)) for i, part in enumerate(parts))
    points = first.join(*rest)
    order = np.concatenate([renumber(np.arange(len(part.ends)) // 2, i) for i, part in enumerate(parts)])
    return Profiles(
        np.concatenate([part.cutoffs for part in parts], axis=2),
        points.take(np.argsort(points.group, kind="stable")),
        np.concatenate([part.converged for part in parts], axis=2),
        parameters,
        parts[0].ends.join(*(part.ends for part in parts[1:])).take(np.argsort(order, kind="stable")),
    )


def nuisance_box(fits: Fits, factor: float | None) -> tuple[Floats, Floats]:
    """The limits of parameters that are profiled out, for each data set."""
    if factor is None:
        return np.zeros_like(fits.x), np.ones_like(fits.x)
    space = fits.likelihood.model.space
    corners = space.unit(space.natural(fits.x) * np.array([1 / factor, factor])[:, None, None])
    return np.clip(corners.min(axis=0), 0, fits.x), np.clip(corners.max(axis=0), fits.x, 1)


def _rays(fits: Fits, parameters: Integers, cutoffs: Floats, factor: float | None) -> Rays:
    which, _, column, side = np.indices((*cutoffs.shape, 2)).reshape(4, -1)
    leader, (lower, upper) = parameters[column], nuisance_box(fits, factor)
    own = np.arange(fits.size) == leader[:, None]
    lower, upper = np.where(own, 0.0, lower[which]), np.where(own, 1.0, upper[which])
    nothing = np.zeros(len(which))
    return Rays(
        which, lower, upper, cutoffs.repeat(2), leader, 2.0 * side - 1, 0 * side - 1, nothing, 2 * leader + side
    )


def _ends(fits: Fits, rays: Rays, checks: int) -> Optima:
    """The furthest edge from the estimate and from every other optimum that the threshold accepts."""
    modes, logliks = fits.modes
    usable = logliks[rays.which] >= rays.cutoff[:, None]
    usable[:, 0] = True
    rows, mode = np.nonzero(usable)
    edges = find_edges(fits, rays.take(rows), modes[rays.which[rows], mode], Checks(checks))
    return edges.take(best_of_groups(edges.value + 1e-6 * edges.converged, rows, len(rays)))


def _keep_further(ends: Optima, rows: Integers, found: Optima) -> None:
    further = found.value > ends.value[rows]
    ends.put(rows[further], found.take(further))


def _beyond(rays: Rays, ends: Optima, points: Points, sets: int) -> tuple[Integers, Floats]:
    """The ends that an accepted point of any profile of the same data lies beyond, and those points."""
    count = len(rays) // (2 * sets)
    x, loglik = points.x.reshape(count, -1, points.x.shape[1]), points.loglik.reshape(count, -1)
    progress = rays.sign[:, None] * x[rays.which, :, rays.leader]
    allowed = loglik[rays.which] >= rays.cutoff[:, None]
    if (rays.lower > 0).any() or (rays.upper < 1).any():
        allowed &= ((x[rays.which] >= rays.lower[:, None]) & (x[rays.which] <= rays.upper[:, None])).all(axis=2)
    progress = np.where(allowed, progress, -np.inf)
    width = (ends.value[::2] + ends.value[1::2]).repeat(2)
    rows = np.flatnonzero(progress.max(axis=1) > ends.value + 1e-4 * width + 1e-12)
    return rows, x[rays.which[rows], progress[rows].argmax(axis=1)]


def _curves(fits: Fits, rays: Rays, ends: Optima, settings: UnivariateSettings) -> Points:
    """Each set's ends, its estimate, and the profile at the positions that the settings ask for."""
    sets, lows, highs = rays.take(slice(0, None, 2)), ends.take(slice(0, None, 2)), ends.take(slice(1, None, 2))
    rows, centre = np.arange(len(sets)), fits.x[sets.which]
    x = np.stack([lows.x, centre, highs.x], axis=1)
    loglik = np.stack([lows.loglik, fits.loglik[sets.which], highs.loglik], axis=1)
    converged = np.stack([lows.converged, fits.converged[sets.which], highs.converged], axis=1)
    if settings.points:
        low, middle, high = x[rows, :, sets.leader].T[..., None]
        positions = _positions(low, middle, high, settings)
        with np.errstate(all="ignore"):
            share = np.where(
                positions < middle, (positions - middle) / (low - middle), (positions - middle) / (high - middle)
            )
        towards = np.where((positions < middle)[..., None], lows.x[:, None], highs.x[:, None])
        starts = centre[:, None] + np.clip(np.nan_to_num(share), 0, 1)[..., None] * (towards - centre[:, None])
        starts[rows, :, sets.leader] = positions
        found = _profile_at(fits, sets.take(rows.repeat(positions.shape[1])), starts.reshape(-1, fits.size))
        x = np.concatenate([x, found.x.reshape(starts.shape)], axis=1)
        loglik = np.concatenate([loglik, found.loglik.reshape(positions.shape)], axis=1)
        converged = np.concatenate([converged, found.converged.reshape(positions.shape)], axis=1)
    order = rows[:, None], np.argsort(x[rows, :, sets.leader], axis=1, kind="stable")
    points = Points(
        x[order].reshape(-1, fits.size), loglik[order].ravel(), rows.repeat(x.shape[1]), converged[order].ravel()
    )
    if settings.points and settings.checks and fits.size > 1:
        _mend_from_neighbours(fits, sets, points)
    return points


def _positions(low: Floats, middle: Floats, high: Floats, settings: UnivariateSettings) -> Floats:
    """Evenly spaced if the interval is symmetric. If not, its short side and its peak get more than their share."""
    even, lean = np.linspace(0, 1, settings.points + 2)[1:-1], (middle - low) / np.maximum(high - low, 1e-300)
    pivot = np.where((lean == 0) | (lean == 1), lean, 0.25 + lean / 2)
    left = even < pivot
    way = np.abs(even - pivot) / np.where(left, pivot, 1 - pivot)
    bend = np.maximum(2 * np.where(left, lean, 1 - lean), 1)
    inside = middle + (np.where(left, low, high) - middle) * way**bend
    if not settings.whole_range and not settings.margin:
        return inside
    steps = np.linspace(0, 1, 1 + (settings.points if settings.whole_range else max(2, settings.points // 6)))[1:]
    reach = np.inf if settings.whole_range else settings.margin * (high - low)
    below, above = low - np.minimum(low, reach) * steps, high + np.minimum(1 - high, reach) * steps
    return np.clip(np.hstack([below, inside, above]), 0, 1)


def _profile_at(fits: Fits, rays: Rays, starts: Floats, at: Floats | None = None) -> Optima:
    boxes: Boxes = rays.fixing(rays.interest(), starts if at is None else at)
    return maximise(fits.likelihood, starts, boxes, tolerance=1e-6)


def _mend_from_neighbours(fits: Fits, sets: Rays, points: Points) -> None:
    """Start each point again from its neighbours, and pass on what improves: the best branch can change."""
    changed = np.arange(len(points))
    for _ in range(len(points) // len(sets)):
        source, target = np.tile(changed, 2), np.concatenate([changed - 1, changed + 1])
        keep = (target >= 0) & (target < len(points))
        source, target = source[keep], target[keep]
        keep = (points.group[source] == points.group[target]) & (points.loglik[source] > -np.inf)
        source, target = source[keep], target[keep]
        found = _profile_at(fits, sets.take(points.group[target]), points.x[source], at=points.x[target])
        margin = np.where(found.converged & ~points.converged[target], -TOLERANCE, TOLERANCE)
        best = best_of_groups(found.loglik, target, len(points))
        best = best[best >= 0]
        best = best[found.loglik[best] > points.loglik[target[best]] + margin[best]]
        changed = target[best]
        if not len(changed):
            return
        points.put(changed, Points(found.x[best], found.loglik[best], points.group[changed], found.converged[best]))

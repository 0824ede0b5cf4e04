"""One iteration of the optimiser for each search of a batch: judge the last step, and propose the next.

A search maximises ℓ, or pushes a quantity q as far as ℓ ≥ cutoff allows. A step is the best for a quadratic model,
within the box and a trust radius. The model's curvature is the Fisher information plus secant corrections for what
that leaves out of ℓ and q. A step that a curved valley spoils is corrected before the radius shrinks.
A push is judged by the augmented Lagrangian weight·q + merit(ℓ - cutoff).
"""

import math
from typing import Any

import numpy as np

from profilewise.inference.quadratic import (
    HELD,
    HIGH,
    LOW,
    RIGHT,
    SOLVED,
    STEP,
    dot,
    factorise,
    form,
    furthest_in_box,
    solve,
)
from profilewise.model.arrays import Floats, Integers
from profilewise.model.cache import kernel, routine

RUNNING, CONVERGED, UNFINISHED, UNSOLVABLE, OUTSIDE, HOME = range(6)
MAXIMISE, PUSH_LINEAR, PUSH_PROBE = range(3)

# A search's vectors, its matrices and its numbers.
X, TRIAL, LOWER, UPPER, GRADIENT, SLOPE, BEST, KNOWN, VECTORS = range(9)
CURVATURE, LOGLIK_SECANT, VALUE_SECANT, MATRICES = range(4)
SEARCH = np.dtype(
    [(name, np.int64) for name in ("status", "iteration", "leader", "follower", "corrected", "detours")]
    + [(name, np.float64) for name in ("ratio", "cutoff", "enough", "loglik", "value", "best_loglik", "best_value")]
    + [(name, np.float64) for name in ("radius", "damping", "weight", "worth", "limit", "spread", "promised", "recent")]
)

# How far from the cut-off a push may end, and how far when round-off stops it.
ON_THRESHOLD, _NEAR_THRESHOLD = 2e-6, 5e-5
# Curvature that every coordinate is given, so that a flat direction is left alone.
_FLOOR = 1e-3
_FIRST_RADIUS = 0.25
_NOISE = 1e-7
_BOLD_AFTER = 10
# A search that gains less than this in so many iterations is creeping along a flat valley, and is done.
_CREEP, _WINDOW = 2e-5, 20


@routine
def _merit(slack: float, mode: int) -> float:
    if mode == MAXIMISE:
        return slack
    return math.log1p(slack) if slack > 0 else slack - 0.5 * slack * slack


@routine
def _tie(search: Any, gradient: Floats, curvature: Floats, slope: Floats) -> None:
    """Fold a coordinate that follows another along a line into its leader."""
    leader, follower, ratio = search.leader, search.follower, search.ratio
    gradient[leader] += ratio * gradient[follower]
    slope[leader] += ratio * slope[follower]
    for i in range(len(gradient)):
        curvature[leader, i] += ratio * curvature[follower, i]
    for i in range(len(gradient)):
        curvature[i, leader] += ratio * curvature[i, follower]


@routine
def _learn(secant: Floats, step: Floats, wanted: Floats, metric: Floats, bold: bool) -> None:
    """Change a matrix so that it takes the step to `wanted`, which is overwritten.

    The change is the least that the metric allows, and old entries fade. A bold one is of rank one and forgets
    nothing: less safe at first, but it learns a narrow valley.
    """
    size, present = len(step), form(secant, step)
    shrink = min(1.0, abs(dot(wanted, step) / present)) if present != 0 and not bold else 1.0
    for i in range(size):
        wanted[i] -= shrink * dot(secant[i], step)
    alignment = abs(dot(wanted, step)) * math.sqrt(dot(metric, metric))
    along = wanted if bold and alignment > 0.05 * dot(metric, step) * math.sqrt(dot(wanted, wanted)) else metric
    scale = 1 / dot(along, step)
    both = dot(wanted, step) * scale * scale
    for i in range(size):
        for j in range(size):
            change = (wanted[i] * along[j] + along[i] * wanted[j]) * scale - both * along[i] * along[j]
            secant[i, j] = shrink * secant[i, j] + change


@routine
def _update_secants(
    search: Any, mode: int, vectors: Floats, matrices: Floats, gradient: Floats, curvature: Floats, slope: Floats,
    work: Floats,
) -> None:  # fmt: skip
    step, wanted, metric = work[STEP], work[RIGHT], work[SOLVED]
    for i in range(len(step)):
        explained = 0.5 * (dot(curvature[i], step) + dot(matrices[CURVATURE, i], step))
        wanted[i] = vectors[GRADIENT, i] - gradient[i] - explained
        metric[i] = explained + step[i]
    if not dot(metric, step) > 1e-14:
        return
    # The correction is used only while it explains the last step better than no correction does.
    missing = dot(wanted, step)
    search.corrected = abs(missing - form(matrices[LOGLIK_SECANT], step)) <= abs(missing) + 0.1 * dot(metric, step)
    bold = search.iteration > _BOLD_AFTER
    _learn(matrices[LOGLIK_SECANT], step, wanted, metric, bold)
    if mode == PUSH_PROBE:
        for i in range(len(step)):
            wanted[i] = vectors[SLOPE, i] - slope[i]
        _learn(matrices[VALUE_SECANT], step, wanted, metric, bold)


@routine
def _model(
    search: Any, mode: int, vectors: Floats, matrices: Floats, sets: Integers, model: Floats, factor: Floats
) -> None:
    """The step's curvature, with as much of the corrections as leaves it safely positive definite."""
    size, gradient = vectors.shape[1], vectors[GRADIENT]
    # A slow search alternates: for a while its model need only be definite once damped, which keeps more of them.
    allowance = 2 * search.damping if 20 < search.iteration % 160 <= 70 else 0.0
    for attempt in range(0 if search.iteration > 1 else 5, 6):
        share = (1.0, 1.0, 0.6, 0.3, 0.1, 0.0)[attempt]
        # Curvature across the threshold hardly changes a push's step, and it is only along it that any is needed.
        across = 1.0 if mode != MAXIMISE and 0 < attempt < 5 and search.weight < search.limit else 0.0
        for i in range(size):
            for j in range(size):
                model[i, j] = 0.97 * matrices[CURVATURE, i, j] + across * gradient[i] * gradient[j]
                if sets[HELD, i] == 0 and sets[HELD, j] == 0:
                    secants = search.corrected * matrices[LOGLIK_SECANT, i, j]
                    model[i, j] += share * (secants + search.weight * matrices[VALUE_SECANT, i, j])
            model[i, i] += 1e-12 * matrices[CURVATURE, i, i] + _FLOOR
        if attempt == 5:
            break
        for i in range(size):
            sets[2, i] = vectors[LOWER, i] == vectors[UPPER, i]
        if factorise(model, allowance, sets[2:], factor) >= 0:
            break
    for i in range(size):
        for j in range(size):
            model[i, j] += 0.03 * matrices[CURVATURE, i, j]


@routine
def _propose(
    search: Any, mode: int, tolerance: float, vectors: Floats, matrices: Floats, work: Floats, sets: Integers,
    squares: Floats,
) -> None:  # fmt: skip
    size, x, gradient, slope, step = vectors.shape[1], vectors[X], vectors[GRADIENT], vectors[SLOPE], work[STEP]
    model, factor, slack = squares[0], squares[1], search.loglik - search.cutoff
    for i in range(size):
        work[LOW, i], work[HIGH, i], step[i] = vectors[LOWER, i] - x[i], vectors[UPPER, i] - x[i], 0.0
        sets[HELD, i] = -1 if work[LOW, i] >= 0 else 1 if work[HIGH, i] <= 0 else 0
    _model(search, mode, vectors, matrices, sets, model, factor)
    if search.iteration == 1 and mode != MAXIMISE:
        for i in range(size):
            sets[2, i] = work[LOW, i] == work[HIGH, i]
        search.spread = math.sqrt(solve(factor, factorise(model, 1.0, sets[2:], factor), sets[2:], slope, work[SOLVED]))
        # Past this weight q has stopped growing of itself, or at a bound.
        search.limit = (1e4 if mode == PUSH_PROBE else 1e8) / search.spread if search.spread > 1e-150 else 0.0
        search.weight = min(2 / search.spread, search.limit)

    damping, too_little, too_much = 0.0, 0.0, math.inf
    for _ in range(60):
        search.weight, count = furthest_in_box(
            model, damping, gradient, slope, slack, search.weight, search.limit, work, sets, factor
        )
        if count < 0:
            too_little = damping
            damping = (
                max(4 * damping, search.damping, _FLOOR) if too_much == math.inf else math.sqrt(damping * too_much)
            )
            continue
        reached = slack + dot(gradient, step) - 0.5 * form(model, step)
        advance, loss = dot(slope, step), _merit(slack, mode) - _merit(reached, mode)
        search.worth = search.weight
        if search.weight == search.limit and advance > 0:
            # The limit would excuse any fall of ℓ on the way to a bound: judge by a weight that just pays for the step.
            search.worth = min(search.weight, max(2 * loss / advance, 0.1 / search.spread))
        search.promised = search.worth * advance - loss
        if damping == 0 and search.weight * advance - loss < _scaled(search, mode, tolerance):
            if _settled(search, mode, _NEAR_THRESHOLD if mode == PUSH_PROBE else ON_THRESHOLD):
                search.status = CONVERGED
            elif search.weight == 0 and slack < -_NEAR_THRESHOLD:
                search.status = OUTSIDE
        length = math.sqrt(dot(step, step))
        short = damping > 1.3 * too_little and length < 0.6 * search.radius
        fits = length <= search.radius and not short
        if fits or search.status != RUNNING:
            break
        too_little, too_much = (damping, too_much) if length > search.radius else (too_little, damping)
        # Newton's step for the damping at which the step is as long as the radius (Moré and Sorensen), in a bracket.
        reach = solve(factor, count, sets, step, work[SOLVED])
        damping += length * length / reach * (length / (0.8 * search.radius) - 1)
        if too_much == math.inf:
            damping = max(2 * too_little, damping) if damping < math.inf else max(10 * too_little, 1.0)
        elif not 1.1 * too_little < damping < too_much / 1.5:
            damping = math.sqrt(max(too_little, 1e-4 * too_much) * too_much)

    search.damping = damping
    for i in range(size):
        held = sets[HELD, i]
        moved = min(max(x[i] + step[i], vectors[LOWER, i]), vectors[UPPER, i])
        vectors[TRIAL, i] = moved if held == 0 else vectors[LOWER if held < 0 else UPPER, i]
    if search.follower >= 0:
        moved = x[search.follower] + search.ratio * step[search.leader]
        vectors[TRIAL, search.follower] = 0.0 if moved < 1e-13 else 1.0 if moved > 1 - 1e-13 else moved


@routine
def _scaled(search: Any, mode: int, gain: float) -> float:
    """A gain in units of the merit, which a heavy weight on a probe inflates."""
    return gain * max(1.0, search.worth * search.spread) if mode == PUSH_PROBE else gain


@routine
def _settled(search: Any, mode: int, margin: float) -> bool:
    slack = search.loglik - search.cutoff
    return mode == MAXIMISE or abs(slack) <= margin or (slack > 0 and search.weight == search.limit)


@routine
def _gain(search: Any, mode: int, loglik: float, value: float) -> float:
    rise = _merit(loglik - search.cutoff, mode) - _merit(search.loglik - search.cutoff, mode)
    return search.worth * (value - search.value) + rise


@routine
def _detour(
    search: Any, mode: int, vectors: Floats, loglik: float, gradient: Floats, curvature: Floats, slope: Floats,
    length: float, spare: Any, spare_vectors: Floats, spare_matrices: Floats, work: Floats, sets: Integers,
    squares: Floats,
) -> None:  # fmt: skip
    """A step along a narrow, curved valley ends on its wall. A short step from there regains the floor."""
    spare.status, spare.iteration, spare.radius, spare.loglik = RUNNING, 2, 0.3 * length, loglik
    spare.leader, spare.follower, spare.ratio = search.leader, search.follower, search.ratio
    spare.cutoff, spare.weight, spare.limit, spare.spread = search.cutoff, search.weight, search.limit, search.spread
    for i in range(len(gradient)):
        spare_vectors[X, i] = vectors[TRIAL, i]
        spare_vectors[GRADIENT, i], spare_vectors[SLOPE, i] = gradient[i], slope[i]
        spare_vectors[LOWER, i], spare_vectors[UPPER, i] = vectors[LOWER, i], vectors[UPPER, i]
        for j in range(len(gradient)):
            spare_matrices[CURVATURE, i, j] = curvature[i, j]
    spare.damping = 0.0
    _propose(spare, mode, -math.inf, spare_vectors, spare_matrices, work, sets, squares)
    for i in range(len(gradient)):
        vectors[TRIAL, i] = spare_vectors[TRIAL, i]


@routine
def _judge(search: Any, mode: int, tolerance: float, loglik: float, value: float, length: float) -> bool:
    """Whether to take the trial point. Sets the next radius, and ends a search that has nowhere to go."""
    before, after, gain = search.loglik - search.cutoff, loglik - search.cutoff, _gain(search, mode, loglik, value)
    polishing = mode != MAXIMISE and abs(after) < 0.5 * abs(before) and abs(gain) < _scaled(search, mode, 10 * _NOISE)
    if not (gain > 0 or polishing):
        search.radius = 0.3 * length
        if search.promised < _scaled(search, mode, max(tolerance, _NOISE)) or search.radius < 1e-13:
            if not math.isfinite(loglik):
                search.status = UNSOLVABLE
            elif _settled(search, mode, _NEAR_THRESHOLD):
                search.status = CONVERGED
            elif search.radius < 1e-13 or search.weight == 0:
                search.status = UNFINISHED
        return False
    search.recent += abs(gain)
    if gain > 0.6 * search.promised or polishing:
        search.radius = max(search.radius, 2.5 * length)
    elif gain < 0.2 * search.promised:
        search.radius = 0.6 * length
    return True


@routine
def _heads_home(vectors: Floats, matrices: Floats, gap: Floats) -> bool:
    """Whether the next point is within half a standard error of the known maximum, and near it in the box too."""
    for i in range(len(gap)):
        gap[i] = vectors[TRIAL, i] - vectors[KNOWN, i]
    return dot(gap, gap) < 0.03**2 and form(matrices[CURVATURE], gap) < 0.5**2


@kernel
def iterate(
    mode: int, tolerance: float, most: int, active: Integers, searches: Any, spares: Any, all_vectors: Floats,
    all_matrices: Floats, logliks: Floats, gradients: Floats, curvatures: Floats, values: Floats, slopes: Floats,
    work: Floats, sets: Integers, squares: Floats, trials: Floats,
) -> int:  # fmt: skip
    """Advance the active searches, given the model at their trial points. Those still running move to the front of
    `active`, their next points go to `trials`, and their number is returned. The last row of vectors and
    of matrices is room to work in."""
    size, running = work.shape[1], 0
    for k in range(len(active)):
        row = active[k]
        search, vectors, matrices = searches[row], all_vectors[row], all_matrices[row]
        loglik, gradient, curvature, value, slope = logliks[k], gradients[k], curvatures[k], values[k], slopes[k]
        if mode == PUSH_LINEAR:
            value = dot(slope, vectors[TRIAL])
        check = loglik + value
        for i in range(size):
            check += gradient[i] + curvature[i, i] + slope[i]
            work[STEP, i] = 0.0 if i == search.follower else vectors[TRIAL, i] - vectors[X, i]
        if not math.isfinite(check):
            loglik = -math.inf
        if search.follower >= 0:
            _tie(search, gradient, curvature, slope)

        search.iteration += 1
        length = math.sqrt(dot(work[STEP], work[STEP]))
        if search.iteration == 1:
            search.radius, search.best_value, taken = _FIRST_RADIUS, -math.inf, True
            search.status = RUNNING if math.isfinite(loglik) else UNSOLVABLE
        elif (
            search.iteration > _BOLD_AFTER
            and search.detours < 2
            and search.promised > 1e-5
            and math.isfinite(loglik)
            and _gain(search, mode, loglik, value) < 0.3 * search.promised
        ):
            taken, search.detours = False, search.detours + 1
            _detour(
                search,
                mode,
                vectors,
                loglik,
                gradient,
                curvature,
                slope,
                length,
                spares[0],
                all_vectors[-1],
                all_matrices[-1],
                work,
                sets,
                squares,
            )
        else:
            taken, search.detours = _judge(search, mode, tolerance, loglik, value, length), 0
            if taken:
                _update_secants(search, mode, vectors, matrices, gradient, curvature, slope, work)
        if taken:
            search.loglik, search.value = loglik, value
            for i in range(size):
                vectors[X, i], vectors[GRADIENT, i], vectors[SLOPE, i] = vectors[TRIAL, i], gradient[i], slope[i]
                for j in range(size):
                    matrices[CURVATURE, i, j] = curvature[i, j]
        if mode == MAXIMISE:
            if search.loglik >= search.enough:
                search.status = CONVERGED
        elif loglik >= search.cutoff - _NEAR_THRESHOLD and value > search.best_value:
            search.best_loglik, search.best_value = loglik, value
            for i in range(size):
                vectors[BEST, i] = vectors[TRIAL, i]
        # On a plateau of q, such as before a lag, any accepted point is as far as the others.
        if mode == PUSH_PROBE and taken and loglik >= search.cutoff and dot(slope, slope) == 0:
            search.status = CONVERGED

        if search.status == RUNNING and search.iteration % _WINDOW == 0:
            if search.recent < _scaled(search, mode, max(_CREEP, tolerance)) and _settled(
                search, mode, _NEAR_THRESHOLD
            ):
                search.status = CONVERGED
            search.recent = 0.0
        if search.status == RUNNING and not search.detours:
            _propose(search, mode, tolerance, vectors, matrices, work, sets, squares)
        if search.status == RUNNING and vectors[KNOWN, 0] < math.inf and _heads_home(vectors, matrices, work[STEP]):
            search.status = HOME
        if search.status == RUNNING and search.iteration >= most:
            search.status = UNFINISHED
        if search.status == RUNNING:
            active[running] = row
            for i in range(size):
                trials[running, i] = vectors[TRIAL, i]
            running += 1
    return running

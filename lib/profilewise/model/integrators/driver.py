"""The step loop that both methods share: error control, dense output, switches and steady states.

Every lane has its own time and step size. Steps never aim at an output time, so a solution does not depend on the
times that are asked of it.
"""

from typing import Any

import numpy as np

from profilewise.model.arrays import LANES, Booleans, Floats
from profilewise.model.cache import kernel, part
from profilewise.model.integrators import dormand_prince, rosenbrock
from profilewise.model.integrators.system import STAGES, TIME, Memory, divide, load_frame, rates_at
from profilewise.model.lanes import larger, rough_power, run, smaller, some, spread, vectors, where

# Below this share of its own peak, a state is held to an absolute tolerance.
_OWN_FLOOR = 1e-6
# A state that has just left 0 has no size of its own. For a share of the data's range it borrows the largest state's.
_SHARED_FLOOR, _YOUTH = 1e-9, 1e-2
# Sensitivities only steer the optimiser. They limit the step where the states stand still and they do not.
_SENSITIVITY_SLACK = 300.0
# No step may pass over more of the data's range than this, lest it miss a smooth pulse.
_LONGEST_STEP = 0.05
_TINY = 1e-150


@part
def _squared_error(system: Any, memory: Memory, change: Any, peak: Any, until: Any) -> Any:
    """The mean square of `change`, in a step that ends at `until`, in units of the tolerance."""
    states, y, proposal = system.states, memory.y, memory.proposal
    for i in range(states):
        peak = larger(abs(proposal[i]), peak)
    total, loose, every = spread(0.0), spread(0.0), spread(0.0)
    for i in range(states, system.size):
        every += proposal[i] * proposal[i]
    for i in range(states):
        floor = spread(system.atol / system.rtol)
        if system.atol == 0.0:
            young = until < memory.births[i] + _YOUTH * system.span
            floor = _OWN_FLOOR * memory.peaks[i] + where(young, _SHARED_FLOOR * peak, 0.0) + _TINY
        size = larger(abs(y[i]), abs(proposal[i])) + floor
        total += change[i] * change[i] / (size * size)
        if system.size > states:
            error, scale = spread(0.0), size * size + 1e-12 * every
            for k in range(i + states, system.size, states):
                error += change[k] * change[k]
                scale += proposal[k] * proposal[k]
            loose += error / scale
    # Where the states are NaN the sum is, and where only the sensitivities are, the product is.
    return (larger(loose * _SENSITIVITY_SLACK**-2, total) + 0.0 * loose) * (1 / (states * system.rtol**2))


@part
def _record(system: Any, memory: Memory, stiff: bool, mask: Any, share: Any, h: Any, out: Any, stride: int) -> None:
    """Write the solution at `share` of the step, in the masked lanes."""
    size, weights = system.size, memory.weights
    if stiff:
        rosenbrock.dense_weights(weights, share)
    else:
        dormand_prince.dense_weights(weights, share, h)
    for i in range(size):
        value = memory.y[i]
        for s in range(STAGES if stiff else dormand_prince.USED_STAGES):
            value += weights[s] * memory.stages[s * size + i]
        out[i * stride] = where(mask, value, out[i * stride])


@part
def _copy(size: int, mask: Any, source: Any, out: Any, stride: int) -> None:
    for i in range(size):
        out[i * stride] = where(mask, source[i], out[i * stride])


@part
def _cross_switches(system: Any, memory: Memory, t: Any) -> None:
    """Pass the switches that are due. One whose time T moves with θ adds (f⁻ - f⁺) ∂T/∂θ to the sensitivities."""
    states, y, before, after = system.states, memory.y, memory.error, memory.scratch
    for j in range(system.switches):
        side = memory.frame[system.sides_at + j]
        due = (side < 0.0) & (memory.switch_times[j] <= t)
        if not some(due):
            continue
        rates_at(system, memory, t, y, before)
        memory.frame[system.sides_at + j] = where(due, 1.0, side)
        rates_at(system, memory, t, y, after)
        for column in range(1, system.size // states):
            delay = memory.switch_times[column * system.switches + j]
            for i in range(states):
                k = column * states + i
                y[k] = where(due, y[k] + (before[i] - after[i]) * delay, y[k])
    rates_at(system, memory, t, y, memory.stages)


@part
def _first_step(system: Any, memory: Memory) -> tuple[Any, Any]:
    """A first step size, and the largest state."""
    peak, fastest = spread(0.0), spread(0.0)
    for i in range(system.states):
        memory.peaks[i], memory.births[i] = abs(memory.y[i]), where(memory.y[i] == 0.0, system.start, -np.inf)
        peak, fastest = larger(memory.peaks[i], peak), larger(abs(memory.stages[i]), fastest)
    return larger(smaller(0.05 * peak / fastest, 0.01 * system.span), 1e-9 * system.span), peak


@part
def _allow_sharp_start(system: Any, memory: Memory, cornered: Any, peak: Any) -> Any:
    """No step is short enough for a state that leaves 0 with a jump or a kink. Such a state gets an absolute
    tolerance well above the shortest step's error. Gives the lanes in which any did."""
    allowed = cornered & ~cornered
    for i in range(system.states):
        size = abs(memory.error[i]) * (1e4 / (system.rtol * _OWN_FLOOR))
        starting = cornered & (memory.peaks[i] <= _SHARED_FLOOR * peak) & (memory.births[i] > -np.inf)
        starting = starting & (size > 2.0 * memory.peaks[i]) & (size < np.inf)
        memory.peaks[i], allowed = where(starting, size, memory.peaks[i]), allowed | starting
    return allowed


@part
def _advance(system: Any, memory: Memory, stiff: bool, times: Floats, probe: Any, out: Any, stride: int) -> Any:
    """Integrate one block. Gives each lane's steps: negative if it failed, and -inf if it ran out of them."""
    size, y, frame, count = system.size, memory.y, memory.frame, len(times)
    slot, t = size * stride, spread(system.start)
    end = larger(probe, times[count - 1] if count else system.start)
    last = larger(where(probe < np.inf, probe, -np.inf), system.start + system.span)
    for k in range(count):
        last = larger(last, times[k]) if times[k] < np.inf else last
    frame[TIME] = 0.0
    run(system.switch_times, frame, y, y, memory.switch_times)
    for j in range(system.switches):
        frame[system.sides_at + j] = where(memory.switch_times[j] < t, 1.0, -1.0)
    for k in range(count + 1):
        _copy(size, (spread(times[k]) if k < count else probe) == t, y, out + k * slot, stride)

    _cross_switches(system, memory, t)
    h, peak = _first_step(system, memory)
    active, steps, pending = t < end, spread(0.0), 0
    for _ in range(system.max_steps):
        if not some(active):
            break
        stop = spread(np.inf)
        for j in range(system.switches):
            stop = where(frame[system.sides_at + j] < 0.0, smaller(memory.switch_times[j], stop), stop)
        h = smaller(h, larger(5.0 * (t - (system.start + system.span)), _LONGEST_STEP * system.span))
        arrives = t + h >= stop
        length = where(arrives, stop - t, h)
        if stiff:
            rosenbrock.step(system, memory, t, length)
        else:
            dormand_prince.step(system, memory, t, length)
        error = _squared_error(system, memory, memory.error, peak, t + length)
        accepted = active & (error <= 1.0)
        reached = where(accepted, where(arrives, stop, t + length), t)

        while pending < count and not some(active & (t < times[pending])):
            pending += 1
        for k in range(pending, count):
            passed = accepted & (reached >= times[k])
            if not some(passed):
                break
            if some(passed & (t < times[k])):
                _record(
                    system,
                    memory,
                    stiff,
                    passed & (t < times[k]),
                    (times[k] - t) / length,
                    length,
                    out + k * slot,
                    stride,
                )
        if some((t < probe) & (reached >= probe)):
            _record(
                system,
                memory,
                stiff,
                (t < probe) & (reached >= probe),
                (probe - t) / length,
                length,
                out + count * slot,
                stride,
            )

        settling = accepted & (end == np.inf) & (stop == np.inf) & (t > last)
        if some(settling):
            # Steady: at its present pace, nothing would move by much more than the tolerance in as long again.
            for i in range(size):
                memory.scratch[i] = (memory.proposal[i] - y[i]) * (0.1 * (reached - system.start) / length)
            steady = settling & (_squared_error(system, memory, memory.scratch, peak, reached) <= 1.0)
            for k in range(pending, count + 1):
                later = (spread(times[k]) if k < count else probe) > reached
                _copy(size, steady & later, memory.proposal, out + k * slot, stride)
            end = where(steady, reached, end)

        t = reached
        _copy(size, accepted, memory.proposal, y, 1)
        for i in range(system.states):
            memory.peaks[i] = larger(abs(y[i]), memory.peaks[i])
            memory.births[i] = where(y[i] == 0.0, t, memory.births[i])
            peak = larger(abs(y[i]), peak)
        if not stiff:
            _copy(size, accepted, memory.stages + 6 * size, memory.stages, 1)
        if some(accepted & arrives):
            _cross_switches(system, memory, t)

        factor = where(error < np.inf, larger(smaller(0.87 * rough_power(abs(error), -0.1), 6.0), 0.1), 0.1)
        h = where(accepted & arrives, h, length * factor)
        least = 1e-14 * abs(t) + 1e-25 * system.span
        cornered = active & ~accepted & (length <= least)
        if some(cornered):
            cornered = cornered & ~_allow_sharp_start(system, memory, cornered, peak)
        h = larger(h, least)
        stuck = active & (t < end) & (cornered | (t - system.start > 1e30 * system.span))
        steps = where(active, steps + 1.0, steps)
        steps = where(stuck, 0.0 - steps, steps)
        active = active & (t < end) & ~stuck
    return where(active, -np.inf, steps)


@part
def _integrate(
    stiff: bool, system: Any, room: Floats, parameters: Floats, inputs: Floats, carried: Floats, keep: Booleans,
    times: Floats, probes: Floats, out: Floats, steps: Floats,
) -> None:  # fmt: skip
    memory, blocks = divide(room, system), parameters.shape[1] // LANES
    for block in range(blocks):
        load_frame(memory.frame, system.prepare, parameters, inputs, block)
        memory.frame[TIME] = system.start
        for i in range(system.size):
            memory.scratch[i] = 0.0
        run(system.initial, memory.frame, memory.scratch, memory.scratch, memory.y)
        for i in range(len(carried)):
            if keep[i % system.states]:
                memory.y[i] = vectors(carried)[i * blocks + block]
        probe = vectors(probes)[block]
        vectors(steps)[block] = _advance(system, memory, stiff, times, probe, vectors(out) + block, blocks)


# Two kernels, so that the choice of method is compiled away.
@kernel
def integrate_nonstiff(systems: Any, *arrays: Any) -> None:
    """Solve a batch.

    The arrays: working memory; parameters and scales; a condition's inputs; states carried over from an
    equilibration and which of them to keep; sorted times for all lanes; one more time for each lane (NaN for none);
    the output (times + 1, size, batch), where nothing is written for a time that is not reached; the steps taken.
    """
    _integrate(False, systems[0], *arrays)


@kernel
def integrate_stiff(systems: Any, *arrays: Any) -> None:
    _integrate(True, systems[0], *arrays)

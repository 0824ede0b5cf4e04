"""Small quadratic programmes in a box, one at a time, for the optimiser's kernel."""

import math

from profilewise.model.arrays import Floats, Integers
from profilewise.model.cache import routine

# Rows of the working vectors.
LOW, HIGH, STEP, RIGHT, SOLVED, TARGET, VECTORS = range(7)
# Rows of the working integers: -1, 0 or 1 for a coordinate held low, free or held high; and the free ones in order.
HELD, FREE = range(2)


@routine
def factorise(matrix: Floats, damping: float, sets: Integers, factor: Floats) -> int:
    """LDLᵀ of matrix + damping·I on the free coordinates. Gives their number, or -1 if it is not positive definite."""
    count = 0
    for i in range(sets.shape[1]):
        if sets[HELD, i] == 0:
            sets[FREE, count] = i
            count += 1
    for i in range(count):
        row = sets[FREE, i]
        pivot = matrix[row, row] + damping
        for j in range(i):
            total = matrix[row, sets[FREE, j]]
            for k in range(j):
                total -= factor[k, i] * factor[j, k]
            factor[j, i], factor[i, j] = total, total * factor[j, j]
            pivot -= total * factor[i, j]
        if not pivot > 0:
            return -1
        factor[i, i] = 1 / pivot
    return count


@routine
def solve(factor: Floats, count: int, sets: Integers, right: Floats, out: Floats) -> float:
    """out = matrix⁻¹·right on the free coordinates, packed in their order. Gives rightᵀ·matrix⁻¹·right."""
    form = 0.0
    for i in range(count):
        total = right[sets[FREE, i]]
        for k in range(i):
            total -= factor[i, k] * out[k]
        out[i] = total
        form += total * total * factor[i, i]
    for i in range(count - 1, -1, -1):
        total = out[i] * factor[i, i]
        for k in range(i + 1, count):
            total -= factor[k, i] * out[k]
        out[i] = total
    return form


@routine
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@routine
def form(matrix: Floats, vector: Floats) -> float:
    total = 0.0
    for i in range(len(vector)):
        row = 0.0
        for j in range(len(vector)):
            row += matrix[i, j] * vector[j]
        total += row * vector[i]
    return total


@routine
def best_in_box(matrix: Floats, damping: float, work: Floats, sets: Integers, factor: Floats, count: int) -> int:
    """Move STEP to the maximum of TARGET·d - dᵀ(matrix + damping·I)d/2 between LOW and HIGH, by active sets.

    `count` is the size of the factors at hand, or -1 for none. Gives the same on return.
    """
    size, step = work.shape[1], work[STEP]
    for _ in range(4 * size + 8):
        if count < 0:
            count = factorise(matrix, damping, sets, factor)
            if count < 0:
                return -1
        for i in range(size):
            work[RIGHT, i] = work[TARGET, i] - damping * step[i] - dot(matrix[i], step)
        solve(factor, count, sets, work[RIGHT], work[SOLVED])
        share, blocked = 1.0, -1
        for k in range(count):
            i, move = sets[FREE, k], work[SOLVED, k]
            room = work[HIGH if move > 0 else LOW, i] - step[i]
            if abs(room) < share * abs(move):
                share, blocked = abs(room / move), k
        for k in range(count):
            step[sets[FREE, k]] += share * work[SOLVED, k]
        if blocked >= 0:
            i, rising = sets[FREE, blocked], work[SOLVED, blocked] > 0
            sets[HELD, i], step[i], count = 1 if rising else -1, work[HIGH if rising else LOW, i], -1
            continue
        strongest, released = 1e-20, -1
        for i in range(size):
            if sets[HELD, i] != 0 and work[LOW, i] < work[HIGH, i]:
                pull = work[TARGET, i] - damping * step[i] - dot(matrix[i], step)
                if pull * sets[HELD, i] < 0 and pull * pull > strongest * (matrix[i, i] + damping):
                    strongest, released = pull * pull / (matrix[i, i] + damping), i
        if released < 0:
            return count
        sets[HELD, released], count = 0, -1
    return factorise(matrix, damping, sets, factor)


@routine
def furthest_in_box(
    matrix: Floats, damping: float, gradient: Floats, slope: Floats, slack: float, weight: float, limit: float,
    work: Floats, sets: Integers, factor: Floats,
) -> tuple[float, int]:  # fmt: skip
    """The step with the most slope·d for which slack + gradient·d - dᵀ(matrix + damping·I)d/2 ≥ 0.

    It is the best in the box for the target gradient + weight·slope, at the weight in [0, limit] that uses up the
    slack. While the same coordinates are free, what is left of the slack is linear in the weight's square. Gives the
    weight, and the size of the factors.
    """
    low, high, count, step = -1.0, math.inf, -1, work[STEP]
    for _ in range(60):
        for i in range(len(step)):
            work[TARGET, i] = gradient[i] + weight * slope[i]
        count = best_in_box(matrix, damping, work, sets, factor, count)
        if count < 0 or limit == 0:
            break
        left = slack + dot(gradient, step) - 0.5 * (form(matrix, step) + damping * dot(step, step))
        if abs(left) < 1e-10 * (1 + abs(slack)) or weight == (limit if left > 0 else 0.0):
            break
        low, high = (weight, high) if left > 0 else (low, weight)
        reach = solve(factor, count, sets, slope, work[SOLVED])
        if reach > 0:
            weight = min(math.sqrt(max(weight * weight + 2 * left / reach, 0.0)), limit)
        else:
            weight = limit if left > 0 else 0.0
        if not low < weight < high:
            weight = math.sqrt(low * high) if low > 0 else 0.1 * high
    return weight, count

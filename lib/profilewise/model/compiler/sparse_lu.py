"""Straight-line LU factors of the stiff method's matrix, shift·I - J.

Rows are eliminated in a fixed order that keeps the factors sparse. There is no pivoting, which lanes could not share:
where the factors are poor the step's error is large, and a shorter step makes the diagonal dominant.
"""

from llvmlite import ir

from profilewise.model.compiler.emit import FRAME, OUT, STATES, Routine, constant
from profilewise.model.integrators.system import SHIFT

Entry = tuple[int, int]


def factorise(routine: Routine, jacobian: dict[Entry, ir.Value], size: int) -> tuple[list[int], list[Entry]]:
    """Store the factors after the first `size` outputs. Gives the order of elimination and of the stored entries."""
    zero = constant(0.0)
    matrix = {entry: routine.minus(zero, value) for entry, value in jacobian.items()}
    for i in range(size):
        matrix[i, i] = routine.total(routine.load(FRAME, SHIFT), matrix.get((i, i), zero))
    remaining, order = list(range(size)), []

    def fill(k: int) -> int:
        return sum((i, k) in matrix for i in remaining) * sum((k, j) in matrix for j in remaining)

    while remaining:
        order.append(k := min(remaining, key=fill))
        remaining.remove(k)
        matrix[k, k] = routine.reciprocal(matrix[k, k])
        for i in (i for i in remaining if (i, k) in matrix):
            matrix[i, k] = routine.product(matrix[i, k], matrix[k, k])
            for j in (j for j in remaining if (k, j) in matrix):
                matrix[i, j] = routine.minus(matrix.get((i, j), zero), routine.product(matrix[i, k], matrix[k, j]))
    for index, value in enumerate(matrix.values()):
        routine.store(size + index, value)
    return order, list(matrix)


def substitute(routine: Routine, order: list[int], entries: list[Entry]) -> None:
    """Solve in place, with the factors given as the states."""
    place = {entry: len(order) + index for index, entry in enumerate(entries)}
    x = {i: routine.load(OUT, i) for i in order}

    def eliminate(i: int, others: list[int]) -> None:
        for j in (j for j in others if (i, j) in place):
            x[i] = routine.minus(x[i], routine.product(routine.load(STATES, place[i, j]), x[j]))

    for position, i in enumerate(order):
        eliminate(i, order[:position])
    for position, i in reversed(list(enumerate(order))):
        eliminate(i, order[position + 1 :])
        x[i] = routine.product(x[i], routine.load(STATES, place[i, i]))
        routine.store(i, x[i])

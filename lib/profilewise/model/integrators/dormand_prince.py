"""The explicit Runge-Kutta pair of orders 5 and 4 of Dormand and Prince, with its dense output of order 4.

The first stage holds the rates at the step's start; the last holds those at its end and becomes the next first.
"""

from typing import Any

from profilewise.model.cache import part
from profilewise.model.integrators.system import Memory, rates_at

USED_STAGES = 7
_B1, _B3, _B4, _B5, _B6 = 35 / 384, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84


@part
def step(system: Any, memory: Memory, t: Any, h: Any) -> None:
    size, y, u, k1 = system.size, memory.y, memory.proposal, memory.stages
    k2, k3, k4, k5, k6, k7 = k1 + size, k1 + 2 * size, k1 + 3 * size, k1 + 4 * size, k1 + 5 * size, k1 + 6 * size
    for i in range(size):
        u[i] = y[i] + h * (1 / 5 * k1[i])
    rates_at(system, memory, t + 1 / 5 * h, u, k2)
    for i in range(size):
        u[i] = y[i] + h * (3 / 40 * k1[i] + 9 / 40 * k2[i])
    rates_at(system, memory, t + 3 / 10 * h, u, k3)
    for i in range(size):
        u[i] = y[i] + h * (44 / 45 * k1[i] - 56 / 15 * k2[i] + 32 / 9 * k3[i])
    rates_at(system, memory, t + 4 / 5 * h, u, k4)
    for i in range(size):
        u[i] = y[i] + h * (19372 / 6561 * k1[i] - 25360 / 2187 * k2[i] + 64448 / 6561 * k3[i] - 212 / 729 * k4[i])
    rates_at(system, memory, t + 8 / 9 * h, u, k5)
    for i in range(size):
        early = 9017 / 3168 * k1[i] - 355 / 33 * k2[i] + 46732 / 5247 * k3[i]
        u[i] = y[i] + h * (early + 49 / 176 * k4[i] - 5103 / 18656 * k5[i])
    rates_at(system, memory, t + h, u, k6)
    for i in range(size):
        u[i] = y[i] + h * (_B1 * k1[i] + _B3 * k3[i] + _B4 * k4[i] + _B5 * k5[i] + _B6 * k6[i])
    rates_at(system, memory, t + h, u, k7)
    for i in range(size):
        early = 71 / 57600 * k1[i] - 71 / 16695 * k3[i] + 71 / 1920 * k4[i]
        memory.error[i] = h * (early - 17253 / 339200 * k5[i] + 22 / 525 * k6[i] - 1 / 40 * k7[i])


@part
def dense_weights(weights: Any, share: Any, h: Any) -> None:
    """The stages' weights in the solution at `share` of the step: a Hermite cubic plus a quartic correction."""
    rest = 1.0 - share
    cubic = h * share * share * (3.0 - 2.0 * share)
    quartic = h * share * share * rest * rest
    weights[0] = _B1 * cubic - 12715105075 / 11282082432 * quartic + h * share * rest * rest
    weights[1] = 0.0
    weights[2] = _B3 * cubic + 87487479700 / 32700410799 * quartic
    weights[3] = _B4 * cubic - 10690763975 / 1880347072 * quartic
    weights[4] = _B5 * cubic + 701980252875 / 199316789632 * quartic
    weights[5] = _B6 * cubic - 1453857185 / 822651844 * quartic
    weights[6] = 69997945 / 29380423 * quartic - h * share * share * rest
    weights[7] = 0.0

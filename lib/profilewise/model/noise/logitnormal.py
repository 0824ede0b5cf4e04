"""Logit-normal noise, for observations between 0 and an upper limit.

With m the value's logit and x = m + σz, the log density of an observation is h(z) = -z²/2 + 2 log cosh(x/2) plus a
constant. Its highest-density region is found on h exactly. For σ ≤ 1 the ends are tabulated once and interpolated,
which is a hundred times faster and good to 1e-6 σ.
"""

import functools
import math

import numpy as np
from scipy.special import expit

from profilewise.model.arrays import Floats
from profilewise.model.cache import kernel, part, routine
from profilewise.model.lanes import spread, vectors
from profilewise.model.noise.family import Matrix
from profilewise.model.noise.normal import Normal, Scale

_SHARES, _SIGMAS = 257, 65
_FAR = 40.0


class _LogitScale(Scale):
    def forward(self, y: Floats, *rest: Floats) -> Floats:
        return np.log(y / (rest[0] - y))

    def backward(self, z: Floats, *rest: Floats) -> Floats:
        return rest[0] * expit(z)

    def stretch(self, y: Floats, *rest: Floats) -> Floats:
        return rest[0] / (y * (rest[0] - y))


class LogitNormal(Normal):
    """Arguments: the median, the standard deviation of the logit, and the upper limit."""

    size = 3
    scale = _LogitScale()

    def score(self, wanted: int, y: Floats, *arguments: Floats) -> list[Floats]:
        scores = super().score(wanted, y, *arguments)
        if wanted == 3:
            value, sigma, upper = arguments
            pull = self.residual(y, *arguments) / sigma
            scores.append(pull * (1 / (upper - y) - 1 / (upper - value)) + 1 / upper - 1 / (upper - y))
        return scores

    def information(self, wanted: int, *arguments: Floats) -> Matrix:
        matrix = super().information(wanted, *arguments)
        if wanted == 3:
            nodes, weights = np.polynomial.hermite_e.hermegauss(24)
            value, sigma, upper = (argument[..., None] for argument in arguments)
            y = self.scale.backward(self.scale.forward(value, upper) + sigma * nodes, upper)
            scores = self.score(3, y, value, sigma, upper)
            matrix |= {(i, 2): (scores[i] * scores[2] * weights).sum(axis=-1) / weights.sum() for i in range(3)}
        return matrix

    def interval(self, mass: float, *arguments: Floats) -> tuple[Floats, Floats]:
        value, sigma, upper = arguments
        share = (value / upper).ravel()
        ends = np.empty((2, len(share)))
        _look_up(_table(mass), mass, share, np.array(sigma).ravel(), ends)
        np.exp(ends, out=ends)
        ends *= share
        ends /= ends + (1 - share)
        lowest, highest = ends.reshape(2, *value.shape) * upper
        return lowest, highest


@part
def _height(z: float, m: float, sigma: float, order: int) -> tuple[float, float]:
    """h and its derivative; with order 1, the first derivative and the second."""
    x = m + sigma * z
    tail = math.exp(-abs(x))
    tanh = math.copysign((1 - tail) / (1 + tail), x)
    if order == 1:
        return sigma * tanh - z, 0.5 * sigma * sigma * (1 - tanh * tanh) - 1
    return abs(x) + 2 * math.log1p(tail) - 0.5 * z * z, sigma * tanh - z


@routine
def _crossing(level: float, below: float, above: float, m: float, sigma: float, order: int) -> float:
    """Where h or its derivative meets the level, between a point below it and one above: Newton in a bracket."""
    z = 0.5 * (below + above)
    for _ in range(100):
        height, slope = _height(z, m, sigma, order)
        below, above = (z, above) if height < level else (below, z)
        step = (level - height) / slope
        if abs(step) < 1e-11:
            return z + step
        z = z + step if (z + step - below) * (z + step - above) < 0 else 0.5 * (below + above)
    return z


@part
def _modes(m: float, sigma: float) -> tuple[float, float, float]:
    """The left mode, the dip and the right mode; the same point thrice if there is one mode."""
    if sigma * sigma > 2:
        bend = 2 * math.acosh(sigma / math.sqrt(2))
        first, second = (-bend - m) / sigma, (bend - m) / sigma
        if _height(first, m, sigma, 1)[0] < 0 < _height(second, m, sigma, 1)[0]:
            left, right = _crossing(0.0, first, -sigma - 1, m, sigma, 1), _crossing(0.0, sigma + 1, second, m, sigma, 1)
            return left, _crossing(0.0, first, second, m, sigma, 1), right
    mode = _crossing(0.0, sigma + 1, -sigma - 1, m, sigma, 1)
    return mode, mode, mode


@routine
def _hull(mass: float, m: float, sigma: float) -> tuple[float, float]:
    """The outer ends, in z, of the region above the level at which it holds the mass."""
    left, dip, right = _modes(m, sigma)
    peaks = (_height(left, m, sigma, 0)[0], _height(right, m, sigma, 0)[0])
    floor, top = _height(dip, m, sigma, 0)[0], max(peaks)
    low, high, level = top - 0.5 * (2 * sigma + 10) ** 2, top, top - 2.0
    first, last = left, right
    for _ in range(100):
        held, growth, first, last = 0.0, 0.0, math.inf, -math.inf
        for outside, side, sign in ((left - _FAR, 0, -1.0), (dip, 0, 1.0), (dip, 1, -1.0), (right + _FAR, 1, 1.0)):
            if peaks[side] > level and (outside != dip or floor < level):
                z = _crossing(level, outside, right if side else left, m, sigma, 0)
                held += sign * 0.5 * math.erf(z / math.sqrt(2))
                growth += math.exp(-0.5 * z * z) / (math.sqrt(2 * math.pi) * abs(_height(z, m, sigma, 0)[1]))
                first, last = min(first, z), max(last, z)
        if abs(held - mass) < 1e-11:
            break
        low, high = (level, high) if held > mass else (low, level)
        level += (held - mass) / growth
        if not low < level < high:
            level = 0.5 * (low + high)
    return first, last


@part
def _cubic(position: float, nodes: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first of four nodes around a position in [0, 1], and their Lagrange weights."""
    scaled = position * (nodes - 1)
    first = min(max(int(scaled) - 1, 0), nodes - 4)
    a = scaled - first
    b, c, d = a - 1, a - 2, a - 3
    return first, (b * c * d * (-1 / 6), a * c * d * 0.5, a * b * d * -0.5, a * b * c * (1 / 6))


@kernel
def _look_up(table: Floats, mass: float, shares: Floats, sigmas: Floats, ends: Floats) -> None:
    """The interval's ends as offsets of the logit. The table covers shares from a half up; the rest is its mirror."""
    for i in range(len(shares)):
        share, sigma = shares[i], sigmas[i]
        first, last = math.nan, math.nan
        if 0 <= share <= 1 and 0 <= sigma <= 1 and len(table):
            row, across = _cubic(abs(2 * share - 1), _SHARES)
            column, along = _cubic(sigma, _SIGMAS)
            # Four columns of both ends are eight numbers in a row: one vector.
            mixed = spread(0.0)
            for a in range(4):
                mixed += across[a] * vectors(table[2 * ((row + a) * _SIGMAS + column) :])[0]
            first = along[0] * mixed[0] + along[1] * mixed[2] + along[2] * mixed[4] + along[3] * mixed[6]
            last = along[0] * mixed[1] + along[1] * mixed[3] + along[2] * mixed[5] + along[3] * mixed[7]
            if share < 0.5:
                first, last = -last, -first
        elif 0 <= share <= 1 and 0 <= sigma < math.inf:
            first, last = _hull(mass, max(min(math.log(share / (1 - share)), 700.0), -700.0), sigma)
        ends[0, i], ends[1, i] = max(sigma * first, -700.0), min(sigma * last, 700.0)


@functools.cache
def _table(mass: float) -> Floats:
    shares, sigmas = np.meshgrid(np.linspace(0.5, 1, _SHARES), np.linspace(1e-12, 1, _SIGMAS), indexing="ij")
    ends = np.empty((2, shares.size))
    _look_up(np.empty(0), mass, shares.ravel(), sigmas.ravel(), ends)
    return (ends / sigmas.ravel()).T.ravel()

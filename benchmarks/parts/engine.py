"""The coral model's solves: beside odeint, in a batch, and against what the core can do."""

import re

import numba
import numpy as np
from scipy.integrate import odeint, solve_ivp

import profilewise as pw
from parts.common import Table, agree, bundled, duration, timed
from profilewise.model.arrays import LANES, Floats
from profilewise.model.compiler.routines import _Compiler
from profilewise.model.lanes import spread, vectors

BATCH, SAMPLE = 4_000, 10_000_000
# Additions and multiplications of a Dormand-Prince step for each equation, error estimate included; its stages.
STEP_FLOPS, STAGES = 58, 6


@numba.njit
def _multiply_and_add(rounds: int, out: Floats) -> None:
    """Ten independent chains, enough to keep the vector units full."""
    a, b, c, d, e = spread(out[0]), spread(out[1]), spread(out[2]), spread(out[3]), spread(out[4])
    f, g, h, i, j, k = a + 1.0, b + 1.0, c + 1.0, d + 1.0, e + 1.0, spread(out[5])
    for _ in range(rounds):
        a, b, c, d, e = a * k + k, b * k + k, c * k + k, d * k + k, e * k + k
        f, g, h, i, j = f * k + k, g * k + k, h * k + k, i * k + k, j * k + k
    vectors(out)[0] = a + b + c + d + e + f + g + h + i + j


def _rate_flops(study: pw.Study) -> int:
    compiler = _Compiler(study._spec)
    compiler.tangents("rates", compiler.equations.rates, compiler.columns)
    return len(re.findall(r"= f(?:add|sub|mul|div)", str(compiler.module.code)))


def table() -> Table:
    study = bundled("coral_logitnormal")
    fit, model, times = pw.fit(study), study._model, np.unique(study.data["time"])
    a, b, delta, capacity, *start, _ = theta = fit.estimates.to_numpy().tolist()

    def rates(c: Floats, t: float) -> tuple[float, float]:
        first, second = c.tolist()
        room = 1 - (first + second) / capacity
        return a * first * room, b * second * room - delta * first * second / capacity

    def by_odeint(rtol: float) -> Floats:
        return odeint(rates, start, times, rtol=rtol, atol=1e-14).T

    truth = solve_ivp(lambda t, c: rates(c, t), times[[0, -1]], start, "DOP853", times, rtol=1e-13, atol=1e-14).y
    ours = model.curves(fit._fits.x, times).value[..., 0]
    error = np.abs(ours / truth - 1).max()
    # The loosest tolerance at which odeint is as accurate.
    rtol = next(r for r in np.logspace(-6, -12, 25) if np.abs(by_odeint(r) / truth - 1).max() <= error)
    peer, theirs = timed(lambda: by_odeint(rtol), 200)
    agree("the coral solution", ours, theirs, 1e-6 * truth)

    x, which = (
        fit._fits.x + 0.02 * np.random.default_rng(0).uniform(-1, 1, (BATCH, len(theta))),
        np.zeros(BATCH, dtype=int),
    )
    natural = model.space.natural(x[:128])
    parameters = np.vstack([natural.T, np.broadcast_to(model.space.slope(natural), natural.shape).T]).copy()
    block, none = parameters[:, :LANES].copy(), np.full(128, np.nan)
    alone = timed(lambda: model.dynamics.solve(block, 0, times, none[:LANES], True), 2000)[0]
    solving, (_, steps) = timed(lambda: model.dynamics.solve_and_count(parameters, 0, times, none, True), 500)
    solving /= 128
    single = timed(lambda: model.loglik(x[:1], model.observed, which[:1]), 2000)[0]
    batched = timed(lambda: model.loglik(x, model.observed, which), 20)[0] / BATCH
    whole = timed(lambda: model.derivatives(x, model.observed, which), 20)[0] / BATCH

    before = model.solves
    pw.univariate(fit, points=0)
    each = (model.solves - before) / len(theta)
    sampling, _ = timed(lambda: pw.sample(fit, SAMPLE), 2)
    loop = timed(lambda: by_odeint(1e-8), 200)[0] * SAMPLE

    peak = 1e7 * 20 * LANES / timed(lambda: _multiply_and_add(10**7, np.linspace(0.1, 0.8, LANES)))[0]
    flops = steps.mean() * (STEP_FLOPS * 2 * len(theta) + STAGES * _rate_flops(study))
    return [
        ["work", "measured", "against", "ratio", "target"],
        [
            "a solve with six sensitivities, alone",
            duration(alone),
            f"odeint without them, as accurate: {duration(peer)}",
            f"{peer / alone:.0f}",
            "25",
        ],
        ["the same, each of a batch", duration(solving), "the same", f"{peer / solving:.0f}", "25"],
        [
            "a log-likelihood, each of a batch",
            duration(batched),
            f"one at a time: {duration(single)}",
            f"{single / batched:.0f}",
            "3",
        ],
        [
            "a full sample of 1e7 points with its bands",
            duration(sampling),
            f"odeint in a loop, extrapolated: {duration(loop)}",
            f"{loop / sampling:.0f}",
            "400",
        ],
        ["solves for an interval, checks included", f"{each:.0f}", "published: 3,000 to 12,000", "", "under 150"],
        [
            f"arithmetic of a solve: {steps.mean():.0f} steps, {flops:,.0f} operations",
            f"{flops / solving / 1e9:.0f} GFLOP/s",
            f"the core's vector peak: {peak / 1e9:.0f} GFLOP/s",
            f"{flops / solving / peak:.0%}",
            "",
        ],
        [
            "the solve's share of ℓ with gradient and information",
            duration(solving),
            f"all of it: {duration(whole)}",
            f"{solving / whole:.0%}",
            "",
        ],
    ]

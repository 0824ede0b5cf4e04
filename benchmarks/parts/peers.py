"""lotka_volterra beside iminuit and pyPESTO."""

import itertools
from collections.abc import Callable

import numpy as np
import pypesto
import pypesto.optimize
import shapely
from iminuit import Minuit
from scipy.integrate import odeint

import profilewise as pw
from parts.common import VERSUS, Table, agree, bundled, timed, versus
from parts.pypesto_intervals import pypesto_intervals

Cost = Callable[[np.ndarray], float]


def _odeint_cost(study: pw.Study) -> Cost:
    data = study.data.pivot(index="time", columns="observable", values="value")[["prey", "predator"]]
    times, values = data.index.to_numpy(), data.to_numpy()

    def rates(z: np.ndarray, t: float, alpha: float, beta: float) -> tuple[float, float]:
        x, y = z.tolist()
        return alpha * x - x * y, beta * x * y - y

    def cost(theta: np.ndarray) -> float:
        path = odeint(rates, theta[2:], times, args=tuple(theta[:2].tolist()), rtol=1e-8, atol=1e-10)
        return 0.5 * (((values - path) / 0.2) ** 2).sum() + values.size * np.log(0.2 * np.sqrt(2 * np.pi))

    return cost


def _minuit(study: pw.Study, cost: Cost) -> Minuit:
    minuit = Minuit(cost, study.parameters["start"].to_numpy(), name=list(study.parameters.index))
    minuit.errordef, minuit.limits = Minuit.LIKELIHOOD, study.parameters[["lower", "upper"]].to_numpy()
    return minuit.migrad()


def _minos(study: pw.Study, cost: Cost) -> np.ndarray:
    minuit = _minuit(study, cost).minos(cl=0.95)
    return np.array([(error.min + error.lower, error.min + error.upper) for error in minuit.merrors.values()])


def _contours(minuit: Minuit) -> np.ndarray:
    pairs = itertools.combinations(minuit.parameters, 2)
    return np.array([shapely.Polygon(minuit.mncontour(*pair, cl=0.95, size=30)).area for pair in pairs])


def _pypesto(study: pw.Study, cost: Cost) -> np.ndarray:
    limits = study.parameters
    objective = pypesto.FD(pypesto.Objective(fun=cost), hess=False, sres=False)
    problem = pypesto.Problem(objective, limits["lower"], limits["upper"], x_guesses=[limits["start"].to_numpy()])
    optimizer = pypesto.optimize.ScipyOptimizer()
    return pypesto_intervals(problem, pypesto.optimize.minimize(problem, optimizer, 1, progress_bar=False), optimizer)


def table() -> Table:
    study = bundled("lotka_volterra")
    fit, model, rows = pw.fit(study, starts=1), study._model, [VERSUS]
    intervals, ends = timed(lambda: pw.univariate(pw.fit(study, starts=1), points=0).intervals, 50)
    regions, _ = timed(lambda: pw.bivariate(fit, points=30).boundaries, 20)
    ends, areas = ends[["lower", "upper"]].to_numpy(), pw.bivariate(fit, points=30).regions["area"].to_numpy()

    def minuit_times(cost: Cost) -> tuple[float, float]:
        (first, their_ends), minuit = timed(lambda: _minos(study, cost)), _minuit(study, cost)
        second, their_areas = timed(lambda: _contours(minuit), 2)
        agree("iminuit's intervals", ends, their_ends, 2e-3 * np.diff(ends))
        agree("iminuit's regions", areas, their_areas, 0.02 * areas)
        return first, second

    minos, contours = minuit_times(_odeint_cost(study))
    slow, their_ends = timed(lambda: _pypesto(study, _odeint_cost(study)), 1)
    agree("pyPESTO's intervals", ends, their_ends, 0.03 * np.diff(ends))
    compiled = sum(minuit_times(lambda theta: -model.loglik_at(theta)))
    rows.append(versus("a fit from its start and four intervals", "iminuit MINOS over odeint", minos, intervals, "100"))
    rows.append(versus("the same", "pyPESTO over odeint, finite differences", slow, intervals))
    rows.append(versus("six regions of 30 points", "iminuit mncontour over odeint", contours, regions, "200"))
    rows.append(versus("both", "iminuit over our compiled likelihood", compiled, intervals + regions, "3"))
    return rows

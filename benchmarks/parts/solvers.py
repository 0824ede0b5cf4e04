"""The stiff method beside SUNDIALS' CVODES: a log-likelihood with its gradient at the published optimum."""

from pathlib import Path

import numpy as np

import profilewise as pw
from parts.amici_problem import amici_problem
from parts.common import Table, agree, duration, timed
from profilewise.model.arrays import LANES

PROBLEMS = (
    *("Boehm_JProteomeRes2014", "Bruno_JExpBot2016", "Crauste_CellSystems2017"),
    *("Elowitz_Nature2000", "Fujita_SciSignal2010", "Zheng_PNAS2012"),
)


def _row(folder: Path, name: str) -> list[str]:
    problem, nominal, _ = amici_problem(folder, name)
    # Its defaults, 1e-16 and 10,000 steps, are slower and fail on some of these problems.
    problem.objective.amici_solver.set_absolute_tolerance(1e-12)
    problem.objective.amici_solver.set_max_steps(100_000)
    results = [problem.objective(np.array(nominal), sensi_orders=(0, 1), return_dict=True) for _ in range(5)]
    # AMICI's own clock, which leaves out pyPESTO's share.
    theirs = min(sum(data["cpu_time_total"] for data in result["rdatas"]) for result in results) / 1e3
    solved = np.isfinite(results[0]["fval"])
    row = [name, duration(theirs) if solved else "failed"]
    for method in ("stiff", "auto"):
        study = pw.load_study({"petab": str(folder / name / f"{name}.yaml"), "solver": {"method": method}})
        model = study._model
        x, which = (
            np.tile(model.space.unit(study.parameters["start"].to_numpy()), (LANES, 1)),
            np.zeros(LANES, dtype=int),
        )
        ours, found = timed(lambda model=model, x=x, which=which: model.derivatives(x, model.observed, which))
        if solved:
            agree(name, found.loglik, -results[0]["fval"], 1e-2)
        row += [duration(ours / LANES), f"{theirs * LANES / ours:.1f}" if solved else ""]
    return row


def table(folder: Path) -> Table:
    return [["problem", "CVODES", "Rosenbrock", "ratio", "`auto`", "ratio"], *(_row(folder, name) for name in PROBLEMS)]

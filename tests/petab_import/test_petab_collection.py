"""The PEtab test suite and published problems, which are not part of this repository.

PROFILEWISE_PETAB names a folder with suite/ and benchmarks/.
"""

import os
from pathlib import Path

import pandas as pd
import pytest
import yaml

from profilewise.model.build import build_model
from profilewise.study.petab import read_petab

pytest.importorskip("petab")

ROOT = Path(__file__).resolve().parents[2]
COLLECTION = Path(os.environ.get("PROFILEWISE_PETAB", ROOT / "../shared/petab"))
REFERENCE = pd.read_csv(ROOT / "tests/reference/petab_loglik.csv", index_col="problem")["loglik_at_nominal"]

pytestmark = pytest.mark.skipif(not COLLECTION.is_dir(), reason="set PROFILEWISE_PETAB to the PEtab collection")


def at_nominal(path):
    spec = read_petab(path)
    return spec, build_model(spec), [parameter.start for parameter in spec.parameters]


@pytest.mark.parametrize("case", [f"{number:04d}" for number in range(1, 21)])
def test_suite_case(case):
    folder = COLLECTION / "suite" / case
    solution = yaml.safe_load((folder / f"_{case}_solution.yaml").read_text())
    expected = pd.concat(pd.read_csv(folder / name, sep="\t") for name in solution["simulation_files"])
    spec, model, theta = at_nominal(folder / f"_{case}.yaml")

    assert list(spec.data["time"]) == list(expected["time"])
    assert model.loglik_at(theta) == pytest.approx(solution["llh"], abs=solution["tol_llh"])
    simulations = list(model.values_at_rows(theta))
    assert simulations == pytest.approx(list(expected["simulation"]), abs=solution["tol_simulations"])


@pytest.mark.parametrize(("name", "expected"), list(REFERENCE.items()))
def test_published_problem(name, expected):
    _, model, theta = at_nominal(COLLECTION / "benchmarks" / name / f"{name}.yaml")
    assert model.loglik_at(theta) == pytest.approx(expected, abs=1e-3 + 2e-5 * abs(expected))

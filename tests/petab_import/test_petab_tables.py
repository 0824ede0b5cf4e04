"""The problem file, the parameter table and what the reader says of them."""

import subprocess
import sys

import pytest

pytest.importorskip("petab")

from petab_problems import MEASUREMENTS, OBSERVABLES, PARAMETERS, PROBLEM, K, close_to, read, simulated, write_problem

from profilewise.study.errors import StudyError
from profilewise.study.petab import lint_petab, read_petab
from profilewise.study.settings import Settings
from profilewise.study.spec import Parameter


def test_the_study_has_the_files_name_and_default_settings(tmp_path):
    spec = read(tmp_path)
    assert (spec.name, spec.title, spec.seed, spec.settings, spec.notes) == ("problem", "example", 1, Settings(), ())
    assert set(spec.files) == set(tmp_path.iterdir())
    assert spec.data.to_dict("records") == [
        {"time": 1, "condition": "c", "observable": "y", "value": 1.2, "fitted": True}
    ]


def test_scales_starts_and_fixed_parameters(tmp_path):
    rows = [
        "a | log | 1 | 2 | | 1",
        "b | lin | -1 | 1 | 5 | 1",
        "rounded | lin | 0 | 1000 | 1000.0000001 | 1",
        "fixed | log10 | | | 0 | 0",
        "pinned | lin | 3 | 3 | 3 | 1",
    ]
    spec = read(tmp_path, parameters=[PARAMETERS, K, *rows])
    assert spec.parameters == (
        Parameter("k", 0.01, 10, start=0.5, scale="log"),
        Parameter("a", 1, 2, scale="log"),
        Parameter("b", -1, 1),
        Parameter("rounded", 0, 1000, start=1000),
    )
    assert spec.constants == {"cell": 1, "fixed": 0, "pinned": 3}
    assert [note.rpartition(": ")[2] for note in spec.notes] == ["pinned.", "b.", "a, b, rounded."]


@pytest.mark.parametrize(
    ("name", "label"),
    [("decay rate", "decay rate"), ("k_{on,1}", r"$\mathrm{k}_{\mathrm{on,1}}$"), (r"$\broken{", None), ("", None)],
)
def test_labels(tmp_path, name, label):
    assert read(tmp_path, parameters=[f"{PARAMETERS} | parameterName", f"{K} | {name}"]).parameters[0].label == label


def test_initialisation_priors_get_a_note_and_flat_objective_priors_are_none(tmp_path):
    header = f"{PARAMETERS} | initializationPriorType | objectivePriorType | objectivePriorParameters"
    spec = read(tmp_path, parameters=[header, f"{K} | normal | parameterScaleUniform | -2;1"])
    assert spec.notes == ("Initialisation priors affect only the starts of a fit, and are not used: k.",)


def test_tables_may_be_spread_over_files(tmp_path):
    problem = PROBLEM.replace("parameters.tsv", "[parameters.tsv, more_parameters.tsv]")
    for table in ("conditions", "observables", "measurements"):
        problem = problem.replace(f"[{table}.tsv]", f"[{table}.tsv, more_{table}.tsv]")
    spec = read(
        tmp_path,
        problem=problem,
        more_parameters=[PARAMETERS, K, "g | lin | 0 | 5 | 3 | 1"],
        more_conditions=["\ufeffA | conditionId", "", "g | d"],
        more_observables=[OBSERVABLES, "z | 2 * A | 1"],
        more_measurements=[MEASUREMENTS, "z | d | 0 | 1", "z | d | 1 | NaN", "z | c | 0 | 1"],
    )
    assert len(spec.files) == 10
    assert simulated(spec)[1:] == close_to([6, 4])
    assert spec.notes == ("1 row(s) of the measurement table have no measurement, and are left out.",)


@pytest.mark.parametrize("package", ["petab", "libsbml"])
def test_without_the_extra_the_error_says_how_to_install_it(tmp_path, monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(StudyError, match=r'pip install "\.\[petab\]"'):
        read_petab(tmp_path / "problem.yaml")


def test_only_reading_imports_libsbml_and_it_does_not_import_petab(tmp_path):
    script = (
        "import sys; from profilewise.study.petab import read_petab; print('libsbml' in sys.modules); "
        "read_petab(sys.argv[1]); print('petab' in sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", script, write_problem(tmp_path)], capture_output=True, text=True)
    assert result.stdout.split() == ["False", "False"], result.stderr


def test_the_petab_validator_gives_its_opinion(tmp_path):
    assert lint_petab(write_problem(tmp_path)) == ()
    (message,) = lint_petab(write_problem(tmp_path, parameters=[PARAMETERS, K, "spare | lin | 0 | 1 | 1 | 1"]))
    assert "spare" in message

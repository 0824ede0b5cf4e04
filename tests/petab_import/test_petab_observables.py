"""Formulas, placeholders and noise. The model gives A = 2 exp(-t / 2)."""

from math import exp, log, log10

import pytest
from scipy import stats

pytest.importorskip("petab")

from petab.v1.math import sympify_petab
from petab_problems import DECAY, MEASUREMENTS, OBSERVABLES, PARAMETERS, K, close_to, observe, read, simulated, starts

from profilewise.model.build import build_model

A1 = 2 * exp(-0.5)
SCALED = [OBSERVABLES, "y | observableParameter1_y * A | noiseParameter1_y"]
OVERRIDDEN = f"{MEASUREMENTS} | observableParameters | noiseParameters"
GAINS = [PARAMETERS, K, "g | lin | 0 | 10 | 3 | 1", "h | lin | | | 5 | 0"]
TWO_CONDITIONS = ["conditionId", "c", "d"]


def loglik(spec):
    return build_model(spec).loglik_at(starts(spec))


def test_formulas_mean_what_they_do_in_the_petab_package(tmp_path):
    unary = ["log", "ln", "log2", "log10", "sign", "abs", "cot", "csch", "arctan", "arcsinh", "arctanh", "arcsech"]
    formulas = [
        *(f"{name}(k)" for name in unary),
        *("2^3^k", "-k**2", "2^-k * 3", "1 - k - 2 + k", "8 / k / 2 * 3", "1.5e1 + 5E-1*k", "log(k, 3)", "pow(k, 3)"),
        *("min(k, 1) + max(k, 1)", "piecewise(1, k > 1, 2, k > 0 && !(k == 2), 3)", "arccosh(1 + k)", "+k * -k"),
    ]
    trees = [sympify_petab(formula.replace("**", "^")) for formula in formulas]
    expected = [float(tree.subs(dict.fromkeys(tree.free_symbols, 0.5))) for tree in trees]
    assert observe(tmp_path, DECAY, formulas) == close_to(expected)


@pytest.mark.parametrize(("distribution", "density"), [("normal", stats.norm), ("laplace", stats.laplace)])
def test_transformed_noise_is_a_density_of_the_measurement(tmp_path, distribution, density):
    scales = ("lin", "log", "log10")
    spec = read(
        tmp_path,
        observables=[
            f"{OBSERVABLES} | observableTransformation | noiseDistribution",
            *(f"y_{scale} | A | 0.3 | {scale} | {distribution}" for scale in scales),
        ],
        measurements=[MEASUREMENTS, *(f"y_{scale} | c | 1 | 1.7" for scale in scales)],
    )
    expected = (
        density.logpdf(1.7, A1, 0.3)
        + (density.logpdf(log(1.7), log(A1), 0.3) - log(1.7))
        + (density.logpdf(log10(1.7), log10(A1), 0.3) - log(1.7 * log(10)))
    )
    assert loglik(spec) == close_to(expected)


def test_noise_may_name_its_observable_and_that_observables_placeholders(tmp_path):
    noise = "noiseParameter1_y * y + noiseParameter2_y * observableParameter1_y"
    spec = read(
        tmp_path,
        parameters=GAINS,
        observables=[OBSERVABLES, f"y | observableParameter1_y * A | {noise}"],
        measurements=[OVERRIDDEN, "y | c | 1 | 4 | g | 0.1; k"],
    )
    assert loglik(spec) == close_to(stats.norm.logpdf(4, 3 * A1, 0.3 * A1 + 1.5))


def test_conditions_set_placeholders_and_covariates_carry_numbers(tmp_path):
    spec = read(
        tmp_path,
        parameters=GAINS,
        conditions=TWO_CONDITIONS,
        observables=[*SCALED, "z | A | 1"],
        measurements=[
            OVERRIDDEN,
            "y | c | 1 | 4 | g | 1",
            "y | d | 1 | 4 | 7 | 2",
            "y | c | 1 | 4 | g | 3",
            "z | c | 1 | 4",
        ],
    )
    assert [observable.name for observable in spec.observables] == ["y", "z"]
    assert spec.covariates == ("noiseParameter1",)
    assert list(spec.data["noiseParameter1"].isna()) == [False, False, False, True]
    assert loglik(spec) == close_to(stats.norm.logpdf(4, [3 * A1, 7 * A1, 3 * A1, A1], [1, 2, 3, 1]).sum())


def test_parameters_that_vary_within_a_condition_split_the_observable(tmp_path):
    rows = [f"y | c | 1 | 4 | {gain} | 1" for gain in ("g", "h", "2", "g", "4")]
    spec = read(tmp_path, parameters=GAINS, observables=SCALED, measurements=[OVERRIDDEN, *rows])
    assert list(spec.data["observable"]) == ["y_1", "y_2", "y_3", "y_1", "y_3"]
    assert [observable.label for observable in spec.observables] == ["y (g)", "y (h)", "y (known values)"]
    assert any("split into y_1, y_2, y_3" in note for note in spec.notes)
    assert simulated(spec) == close_to([gain * A1 for gain in (3, 5, 2, 3, 4)])


def test_an_observable_has_parameters_also_where_it_is_not_measured(tmp_path):
    spec = read(
        tmp_path,
        parameters=GAINS,
        conditions=[*TWO_CONDITIONS, "e"],
        observables=[*SCALED, "z | A | 1"],
        measurements=[OVERRIDDEN, "y | c | 1 | 4 | g | 1", "y | d | 1 | 4 | h | 1", "z | e | 1 | 4"],
    )
    first, second, unmeasured = (condition.values for condition in spec.conditions)
    assert unmeasured == first != second

import numpy as np
import pandas as pd
import pytest

import profilewise as pw
from helpers import Parabola

TIMES = np.array([0, 1, 2, 4, 7.0])
DATA = pd.DataFrame(
    {
        "condition": ["low"] * 5 + ["high"] * 5,
        "time": [*TIMES, *TIMES],
        "y": [1.1, 0.7, 0.5, 0.2, 0.1, 3.2, 2, 1.5, 0.7, 0.2],
    }
)
SHARED = {
    "parameters": {
        "k": {"lower": 0.01, "upper": 3},
        "big": {"lower": 0.5, "upper": 9},
        "s": {"lower": 0.01, "upper": 1},
        "dose": 1,
    },
    "observables": {"y": {"value": "x", "noise": {"family": "normal", "sigma": "s"}}},
    "conditions": {"low": {"dose": 1}, "high": {"dose": "big"}},
    "predictions": {"times": [0.5, 3, 9]},
}


def python_study(tmp_path, body):
    (tmp_path / "decay.py").write_text(f"import numpy as np\ndef simulate(p, times):\n    {body}\n")
    return pw.load_study(
        SHARED | {"model": {"python": str(tmp_path / "decay.py"), "function": "simulate", "outputs": ["x"]}}, data=DATA
    )


def assert_same(first, second, columns=("lower", "upper")):
    assert first[list(columns)].to_numpy() == pytest.approx(second[list(columns)].to_numpy(), abs=2e-4)


def test_a_python_function_gives_what_its_equations_give(tmp_path):
    python = pw.fit(python_study(tmp_path, "return {'x': p['dose'] * np.exp(-p['k'] * times)}"))
    compiled = pw.fit(pw.load_study(SHARED | {"states": {"x": {"initial": "dose", "rate": "-k*x"}}}, data=DATA))
    assert python.loglik == pytest.approx(compiled.loglik, abs=1e-6)
    assert_same(pw.univariate(python).intervals, pw.univariate(compiled).intervals)
    assert_same(pw.bivariate(python, points=12).regions, pw.bivariate(compiled, points=12).regions, ["area"])
    assert_same(pw.exact_band(python), pw.exact_band(compiled))
    assert_same(
        *(pw.check_coverage(fit, 4, experiments=["interval"]).table for fit in (python, compiled)), ["coverage"]
    )


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return times[:2]", "must return a number for each"),
        ("return p['typo']", r"KeyError.*decay.py, line 3"),
        ("raise ValueError('no mesh')", "not finite.*no mesh"),
        ("return (", "cannot be imported"),
    ],
)
def test_a_faulty_function_is_named(tmp_path, body, message):
    with pytest.raises(pw.StudyError, match=message):
        pw.fit(python_study(tmp_path, body), starts=2)


@pytest.fixture(scope="module")
def bare():
    def curve(p, t):
        return p["a"] + p["b"] * t + p["c"] * t**2

    study = pw.from_loglik(
        lambda p, y: -0.5 * ((y - curve(p, Parabola.times)) ** 2).sum(),
        {name: {"lower": -50, "upper": 50} for name in "abc"},
        data=Parabola.y,
        predict=lambda p, t: {"y": curve(p, t)},
        times=[0, 1, 3],
        simulate=lambda p, rng: rng.normal(curve(p, Parabola.times)),
    )
    return pw.fit(study, starts=4)


def test_a_bare_log_likelihood_gives_what_its_study_gives(bare):
    compiled = pw.fit(Parabola.study())
    assert_same(bare.table, compiled.table, ["estimate", "standard_error"])
    assert_same(pw.univariate(bare).intervals, pw.univariate(compiled).intervals)
    assert_same(
        pw.bivariate(bare, points=12, method="radial").boundaries,
        pw.bivariate(compiled, points=12, method="radial").boundaries,
        "xy",
    )
    assert_same(pw.exact_band(bare), pw.exact_band(compiled, [0, 1, 3]).query("kind == 'trajectory'"))
    assert pw.sample(bare, 3000).accepted == pw.sample(compiled, 3000).accepted


def test_a_bare_log_likelihood_has_coverage(bare):
    table = pw.check_coverage(
        bare, 3, experiments=["interval", "trajectory", "reference"], sources=["exact"], starts=1
    ).table
    assert set(table["experiment"]) == {"interval", "trajectory"}
    assert not table["failed"].any()


def test_a_predictor_always_starts_at_the_first_time():
    study = pw.from_loglik(
        lambda p: -((p["m"] - 1) ** 2) / 2,
        {"m": {"lower": -5, "upper": 5}},
        predict=lambda p, times: {"y": p["m"] * (times - times[0])},
        times=[0, 1],
    )
    assert pw.exact_band(pw.fit(study), [2], dof=1)["upper"][0] == pytest.approx(2 * 2.959964, abs=1e-4)


def test_a_log_likelihood_alone_says_what_it_lacks():
    fit = pw.fit(pw.from_loglik(lambda p: -((p["m"] - 1) ** 2), {"m": {"lower": -5, "upper": 5}}))
    assert pw.univariate(fit).intervals["upper"][0] == pytest.approx(1 + 1.959964 / 2**0.5, abs=1e-5)
    assert pw.sample(fit, 100).accepted > 90
    with pytest.raises(pw.StudyError, match="`predict`"):
        pw.exact_band(fit)
    with pytest.raises(pw.StudyError, match="`simulate`"):
        pw.check_coverage(fit)

import pandas as pd
import pytest

import profilewise as pw
from helpers import Parabola, curve_study


@pytest.fixture(scope="module")
def fit():
    return pw.fit(Parabola.study())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.study.loglik({"a": 1, "b": 1}), "no value is given for c"),
        (lambda fit: fit.study.loglik({"a": 1, "b": 1, "cc": 1}), "'cc' is not an estimated"),
        (lambda fit: pw.fit(fit.study, starts=0), "starts"),
        (lambda fit: pw.univariate(fit, level=95), "level"),
        (lambda fit: pw.univariate(fit, level=[0.9, 0.95]), "one level"),
        (lambda fit: pw.univariate(fit, dof=2, threshold="bootstrap"), "cannot be calibrated"),
        (
            lambda _: pw.univariate(pw.fit(Parabola.study(bootstrap={"draws": 19})), 0.99, threshold="bootstrap"),
            "draws",
        ),
        (lambda fit: pw.fit("study.yaml"), "load_study"),
        (lambda fit: pw.univariate(fit.study), "takes a fit"),
        (lambda fit: fit.plot(bands=fit), "takes a table"),
        (lambda fit: fit.study.loglik([1, 2, 3]), "takes a dict"),
        (lambda fit: pw.bivariate(fit, method="radail"), "radial"),
        (lambda fit: pw.bivariate(fit, pairs=[("a", "z")]), "'z'"),
        (lambda fit: pw.sample(fit, box={"a": [0, 99]}), "bounds"),
        (lambda fit: pw.check_coverage(fit, experiment=["interval"]), "experiments"),
        (lambda fit: pw.load_results("nowhere"), "provenance.json"),
    ],
)
def test_bad_arguments_are_named(fit, call, message):
    with pytest.raises(pw.StudyError, match=message):
        call(fit)


def test_names_stay_text_in_a_notebook():
    assert "<script>" not in Parabola.study(title="<script>")._repr_html_()


def test_calendar_years_get_a_word_on_the_start_time():
    def study(**more):
        return curve_study("x", {"k": (0, 1)}, [2001, 2005], [1, 2], states={"x": {"initial": 1, "rate": "k"}}, **more)

    assert "start_time: 2001" in study().warnings[0]
    assert not study(start_time=2001).warnings


def test_a_covariate_that_bands_average_gets_a_word():
    content = {
        "parameters": {"a": {"lower": 0, "upper": 1}},
        "observables": {"y": {"value": "a*N", "noise": "poisson"}},
        "data": {"covariates": ["N"]},
    }
    study = pw.load_study(content, data=pd.DataFrame({"time": [0, 0], "N": [5, 160], "y": [2, 70]}))
    assert "use its mean" in study.warnings[0]


def test_results_open_before_there_is_a_report(tmp_path):
    (tmp_path / "data.csv").write_text("time,observable,value\n1,NA,2\n")
    assert pw.load_results(tmp_path)["data"].iloc[0].tolist() == [1, "NA", 2]

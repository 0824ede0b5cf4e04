import pytest

import profilewise as pw
from helpers import Parabola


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

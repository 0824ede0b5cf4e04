"""The bundled studies against values from fixed-step RK4 and SLSQP, and against published ones."""

import numpy as np
import pytest

import profilewise as pw
from helpers import bundled_fit, reference

FITS, INTERVALS, BANDS = reference("fits"), reference("intervals"), reference("bands")


@pytest.mark.parametrize("name", FITS["study"].unique())
def test_fit(name):
    fit, expected = bundled_fit(name), FITS[FITS["study"] == name].set_index("parameter")
    assert fit.converged
    assert fit.loglik == pytest.approx(expected["loglik"].iloc[0], abs=1e-3)
    assert fit.estimates.to_dict() == pytest.approx(expected["estimate"].to_dict(), rel=2e-3)


def test_binomial_fit():
    fit = bundled_fit("binomial")
    assert [*fit.estimates, fit.loglik] == pytest.approx([45.9028, 0.41479, -26.24317], rel=1e-4)


@pytest.mark.parametrize(("name", "dof"), list(INTERVALS.groupby(["study", "dof"]).groups))
def test_intervals(name, dof):
    found = pw.univariate(bundled_fit(name), level=0.95, dof=dof).intervals.set_index("parameter")
    for row in INTERVALS[(INTERVALS["study"] == name) & (INTERVALS["dof"] == dof)].itertuples():
        own = found.loc[row.parameter]
        assert [own["lower"], own["upper"]] == pytest.approx([row.lower, row.upper], abs=1e-3 * (row.upper - row.lower))
        assert [own["lower_status"], own["upper_status"]] == [
            "bound" if b else "found" for b in (row.lower_at_bound, row.upper_at_bound)
        ]


@pytest.mark.parametrize(("name", "dof"), list(BANDS.groupby(["study", "dof"]).groups))
def test_exact_bands(name, dof):
    expected = BANDS[(BANDS["study"] == name) & (BANDS["dof"] == dof)]
    found = pw.exact_band(bundled_fit(name), times=expected["time"].unique(), dof=dof).query("kind == 'trajectory'")
    both = expected.merge(found, on=["observable", "time"], suffixes=("", "_found"))
    assert len(both) == len(expected)
    for edge in ("lower", "upper"):
        assert (np.abs(both[edge] - both[f"{edge}_found"]) <= 2e-3 * (both["upper"] - both["lower"])).all()


@pytest.mark.parametrize("method", ["iterative", "auto"])
def test_binomial_area(method):
    region = pw.bivariate(bundled_fit("binomial"), points=200, method=method).regions.iloc[0]
    assert region["area"] == pytest.approx(16.234, rel=0.02)
    assert (region["status"], region["touches_bound"]) == ("found", True)


def test_holdout_extents():
    published = {"alpha": (0.7357, 1.0222), "beta": (0.9911, 1.2950), "x0": (0.7027, 1.0334), "y0": (0.2199, 0.4596)}
    for pair, ring in pw.bivariate(bundled_fit("lotka_volterra_holdout")).boundaries.groupby(
        ["x_parameter", "y_parameter"]
    ):
        for name, axis in zip(pair, "xy", strict=True):
            assert (ring[axis].min(), ring[axis].max()) == pytest.approx(published[name], abs=0.005)


def test_the_three_methods_agree_on_area():
    areas = np.array(
        [pw.bivariate(bundled_fit("lotka_volterra"), method=m).regions["area"] for m in ("radial", "iterative", "grid")]
    )
    assert (areas.max(axis=0) <= 1.02 * areas.min(axis=0)).all()

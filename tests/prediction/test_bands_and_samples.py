import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import profilewise as pw
from helpers import BUNDLED, Parabola, bundled_fit, curve_study
from profilewise.inference.designs import Design
from profilewise.model.screen import Screen
from profilewise.report.tables.bands import share_table

TIMES = np.linspace(0, 3, 31)


@pytest.fixture(scope="module")
def linear():
    return pw.fit(Parabola.study())


@pytest.mark.parametrize("dof", [1, 3])
def test_a_linear_model_gives_scheffe_bands(linear, dof):
    band, rows = pw.exact_band(linear, TIMES, dof=dof), np.vander(TIMES, 3, increasing=True)
    half = np.sqrt(stats.chi2.ppf(0.95, dof) * (rows @ Parabola.covariance * rows).sum(axis=1))
    for kind, noise in (("trajectory", 0), ("reference", stats.norm.ppf(0.975))):
        own = band[band["kind"] == kind]
        assert own["lower"].to_numpy() == pytest.approx(rows @ Parabola.estimate - half - noise, abs=1e-4)
        assert own["upper"].to_numpy() == pytest.approx(rows @ Parabola.estimate + half + noise, abs=1e-4)
    assert set(band["status"]) == {"found"}


def test_a_profile_band_is_the_envelope_along_the_profile(linear):
    bands = pw.univariate(linear).bands(TIMES).query("kind == 'trajectory'")
    rows, path = np.vander(TIMES, 3, increasing=True), Parabola.covariance[1] / Parabola.covariance[1, 1] ** 0.5
    expected = rows @ Parabola.estimate + stats.norm.ppf(0.975) * np.abs(rows @ path)
    assert bands.query("profile == 'b'")["upper"].to_numpy() == pytest.approx(expected, abs=1e-4)
    widest = bands.query("profile != 'union'").groupby("time")["upper"].max()
    assert bands.query("profile == 'union'")["upper"].tolist() == widest.tolist()


@pytest.mark.parametrize("name", BUNDLED)
def test_the_simultaneous_exact_band_holds_unions_and_samples_that_it_has_not_seen(name):
    fit = bundled_fit(name)
    times = fit.study._spec.prediction_times[:: 20 if "holdout" in name else 4]
    inner = [
        pw.univariate(fit, dof="p").bands(times),
        pw.bivariate(fit, dof="p").bands(times),
        pw.sample(fit, 200_000, times=times).bands(),
    ]
    exact = pw.exact_band(fit, times)
    both = pd.concat(inner).merge(exact, on=["kind", "observable", "time"], suffixes=("", "_exact"))
    slack = 1e-4 * (both["upper_exact"] - both["lower_exact"])
    assert set(both["source"]) == {"univariate", "bivariate", "full"}
    assert (both["lower"] >= both["lower_exact"] - slack).all() and (both["upper"] <= both["upper_exact"] + slack).all()
    assert share_table(pd.concat([*inner, exact]))["mean_share"].between(0.3, 1.0001).all()


def test_reference_bands_of_counts_are_whole_numbers_at_the_trajectory_band():
    fit = pw.fit(
        curve_study(
            "A*exp(-k*t)", {"A": (1, 200), "k": (0.01, 3)}, [0, 1, 2, 3, 4], [48, 33, 15, 12, 5], {"family": "poisson"}
        )
    )
    band = pw.exact_band(fit, [0.5, 2, 6]).set_index("kind")
    for mean, end in zip(band.loc["trajectory", "upper"], band.loc["reference", "upper"], strict=True):
        chances = stats.poisson.pmf(np.arange(300), mean)
        order = np.argsort(-chances)
        assert end == order[: np.searchsorted(np.cumsum(chances[order]), 0.95) + 1].max()
    assert set(band["status"]) == {"found"}


def test_a_band_before_an_estimated_lag_rests_on_its_plateau():
    states = {"x": {"initial": 1, "rate": "piecewise(t > lag, r, 0)"}}
    times = np.arange(12.0)
    fit = pw.fit(curve_study("x", {"lag": (0, 9), "r": (0.1, 5)}, times, np.maximum(times - 3.3, 1), states=states))
    band = pw.exact_band(fit, np.linspace(0, 8, 33)).query("kind == 'trajectory'")
    assert set(band["status"]) == {"found"}
    assert (band["lower"][band["time"] <= 5] == 1).all() and (band["upper"][band["time"] >= 4] > 1).all()


def test_a_band_over_many_islands_against_brute_force():
    times, y = np.arange(10.0), 2 * np.sin(1.1 * np.arange(10.0))
    fit = pw.fit(curve_study("A*sin(w*t)", {"A": (0, 5), "w": (0.2, 40)}, times, y), starts=300)
    at = np.linspace(0.1, 12, 40)
    size, w = np.meshgrid(np.linspace(0, 5, 400), np.linspace(0.2, 40, 8000), sparse=True)
    shape = np.sin(w * times)
    drop = 0.5 * (y @ y - 2 * size * (shape @ y)[:, None] + size**2 * (shape**2).sum(axis=1, keepdims=True))
    rows, columns = np.nonzero(drop <= stats.chi2.ppf(0.95, 1) / 2)
    curves = size[0, columns, None] * np.sin(w[rows] * at)
    band = pw.exact_band(fit, at, dof=1).query("kind == 'trajectory'")
    assert band["upper"].to_numpy() == pytest.approx(curves.max(axis=0), abs=0.05)
    assert any("7 separate optima" in warning for warning in fit.warnings)


def test_a_band_past_a_blow_up_is_marked():
    states = {"x": {"initial": 1, "rate": "k*x^2"}}
    fit = pw.fit(curve_study("x", {"k": (0.01, 0.4)}, [0.5, 1, 2], [1.1, 1.2, 1.7], states=states))
    with pytest.warns(UserWarning, match="not certain"):
        band = pw.exact_band(fit, [1, 4]).query("kind == 'trajectory'")
    assert band["status"].tolist() == ["found", "failed"]


@pytest.mark.parametrize("design", ["latin", "uniform", "grid"])
@pytest.mark.parametrize("names", ["abc", "ac", "b"])
def test_a_sample_accepts_the_volume_of_its_ellipsoid(linear, design, names):
    own, size = ["abc".index(name) for name in names], len(names)
    covariance, count = Parabola.covariance[np.ix_(own, own)], {3: 100**3, 2: 200**2, 1: 1000}[size]
    ball = np.pi ** (size / 2) / special.gamma(size / 2 + 1)
    share = ball * np.sqrt(np.linalg.det(covariance) / np.diag(covariance).prod()) / 2**size
    sample = pw.sample(linear, count, parameters=list(names), design=design)
    assert sample.accepted / count == pytest.approx(share, rel=0.04)
    assert sample.points["normalised_loglik"].min() >= -stats.chi2.ppf(0.95, size) / 2
    assert not sample.warnings


def test_a_box_that_cuts_the_set_off_or_misses_it_gives_the_mend(linear):
    cut, missed = (pw.sample(linear, 100_000, box={"a": box}) for box in ([Parabola.estimate[0], 4], [40, 50]))
    half = np.sqrt(stats.chi2.ppf(0.95, 3) * Parabola.covariance[0, 0])
    assert f"a: [{Parabola.estimate[0] - half:.4g}, {Parabola.estimate[0] + half:.4g}]" in cut.warnings[0]
    assert missed.accepted == 0 and missed.bands().empty
    assert "none of its" in missed.warnings[0] and "Remove `box`" in missed.warnings[0]


def test_a_box_whose_sides_did_not_converge_says_so():
    unsolvable = curve_study("0.001*sqrt(2 - a) + b", {"a": (0, 5), "b": (-5, 5)}, TIMES, np.sin(7 * TIMES))
    assert "extent in a" in " ".join(pw.sample(pw.fit(unsolvable), 2000).warnings)
    assert not pw.sample(pw.fit(Parabola.study()), 20_000).warnings


@pytest.mark.parametrize("count", [1, 2, 1000, 4097])
def test_a_latin_hypercube_has_a_point_in_each_stratum_however_it_is_cut(count):
    design = Design("latin", count, 3, np.random.default_rng(0))
    points = design.points()
    assert (np.sort(np.floor(points * count), axis=0) == np.arange(count)[:, None]).all()
    assert np.array_equal(np.vstack([design.points(slice(0, 1)), design.points(slice(1, None))]), points)


def test_the_columns_of_a_latin_hypercube_are_independent():
    points = Design("latin", 100_000, 5, np.random.default_rng(0)).points()
    counts = np.histogramdd(points, bins=5)[0]
    assert stats.chisquare(counts.ravel()).pvalue > 1e-3


def test_the_rough_screen_loses_no_accepted_point():
    fits = bundled_fit("lotka_volterra")._fits
    model, x = fits.likelihood.model, fits.x + 0.15 * np.random.default_rng(0).uniform(-1, 1, (20_000, 4))
    accepted = fits.likelihood.loglik(x, np.zeros(len(x), dtype=int)) >= fits.loglik - 4.7
    passed = model.screen(model.observed, fits.loglik - 4.7)(x)[:, 0]
    assert passed[accepted].all() and 0 < passed.sum() < 2 * accepted.sum()


def test_a_screen_gives_up_rough_solves_that_would_lose_accepted_points():
    x = np.linspace(0, 1, 1000)[:, None]
    screen = Screen(lambda x, rough: -10 * x - 3.0 * rough, np.array([-2.0]), rough=True)
    assert np.array_equal(screen(x), x <= 0.3)
    assert screen(x[:1]).all()

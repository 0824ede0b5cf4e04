import numpy as np
import pytest
import shapely
from scipy import integrate, optimize, special, stats

import profilewise as pw
from helpers import Parabola, bundled_fit, curve_study

DROP = stats.chi2.ppf(0.95, 2) / 2
METHODS = ("auto", "radial", "iterative", "grid")
TIMES = np.linspace(0.5, 6, 12)
NOISE = np.random.default_rng(3).normal(0, 1, 12)


@pytest.mark.parametrize("method", [*METHODS, "ellipse"])
def test_a_linear_model_gives_its_ellipses(method):
    result = pw.bivariate(pw.fit(Parabola.study()), points=60, method=method)
    for (pair, ring), area in zip(
        result.boundaries.groupby(["x_parameter", "y_parameter"]), result.regions["area"], strict=True
    ):
        own = ["abc".index(name) for name in pair]
        offset, covariance = ring[["x", "y"]].to_numpy() - Parabola.estimate[own], Parabola.covariance[np.ix_(own, own)]
        assert (offset @ np.linalg.inv(covariance) * offset).sum(axis=1) / 2 == pytest.approx(DROP, abs=1e-4)
        assert area == pytest.approx(2 * np.pi * DROP * np.linalg.det(covariance) ** 0.5, rel=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_a_region_follows_the_bounds_and_their_corner(method):
    fit = pw.fit(curve_study("a + b*(t - 3.25)", {"a": (-5, 1.1), "b": (0.9, 5)}, TIMES, 1 + (TIMES - 3.25)))
    result = pw.bivariate(fit, points=60, method=method)
    ring, radii = result.boundaries, np.sqrt(2 * DROP / np.array([12, ((TIMES - 3.25) ** 2).sum()]))
    ellipse = shapely.transform(shapely.Point(0, 0).buffer(1, quad_segs=200), lambda xy: 1 + xy * radii)
    assert ((ring["x"] == 1.1) & (ring["y"] == 0.9)).sum() == 1
    assert result.regions["area"][0] == pytest.approx((ellipse & shapely.box(-5, 0.9, 1.1, 5)).area, rel=0.005)


def test_an_estimate_in_a_corner():
    fit = pw.fit(curve_study("a + b*(t - 3.25)", {"a": (0, 5), "b": (0, 5)}, TIMES, np.zeros(12)))
    radii = np.sqrt(2 * DROP / np.array([12, ((TIMES - 3.25) ** 2).sum()]))
    assert pw.bivariate(fit).regions["area"][0] == pytest.approx(np.pi * radii.prod() / 4, rel=0.01)


def test_the_default_follows_the_ridge_of_a_singular_model():
    result = pw.bivariate(pw.fit(curve_study("a*b*t", {"a": (0.1, 10), "b": (0.1, 10)}, TIMES, 4 * TIMES)))
    low, high = 4 + np.array([-1, 1]) * np.sqrt(2 * DROP / (TIMES @ TIMES))
    area = integrate.quad(lambda a: min(high / a, 10) - min(low / a, 10), 0.1, 10, points=[low / 10, high / 10])[0]
    assert result.regions.loc[0, ["area", "status"]].tolist() == [pytest.approx(area, rel=0.02), "found"]


def test_an_outline_that_misses_part_of_its_region_says_so():
    result = pw.bivariate(bundled_fit("binomial"), method="radial")
    assert result.regions["status"][0] == "incomplete"
    assert "short of their region" in result.warnings[0]


@pytest.mark.parametrize("method", ["grid", "auto"])
def test_islands(method):
    result = pw.bivariate(
        pw.fit(curve_study("a^2*t + b", {"a": (-2, 2), "b": (-4, 4)}, TIMES, TIMES + NOISE)), method=method
    )
    sides = result.boundaries.groupby("ring")["x"].agg(lambda x: np.sign(x).mean())
    assert sorted(sides) == [-1, 1]


def test_the_grid_method_keeps_its_surface():
    surface = pw.bivariate(pw.fit(Parabola.study()), pairs=[("a", "b")], method="grid").surfaces
    offset = surface[["x", "y"]].to_numpy() - Parabola.estimate[:2]
    expected = -(offset @ np.linalg.inv(Parabola.covariance[:2, :2]) * offset).sum(axis=1) / 2
    assert len(surface) > 400
    assert surface["normalised_loglik"].to_numpy() == pytest.approx(expected, abs=1e-3)


def test_the_default_does_not_bridge_the_islands_of_a_model_whose_terms_can_swap():
    rate = {"lower": 1e-3, "upper": 100, "scale": "log"}
    y = 5 * np.exp(-TIMES) + 3 * np.exp(-0.1 * TIMES)
    parameters, noise = {"a": (0, 20), "b": (0, 20), "j": rate, "k": rate}, {"family": "normal", "sigma": 0.03}
    regions = pw.bivariate(pw.fit(curve_study("a*exp(-j*t) + b*exp(-k*t)", parameters, TIMES, y, noise))).regions
    assert (regions["rings"][1:] == 2).all()


def test_a_hole():
    result = pw.bivariate(
        pw.fit(curve_study("(a^2 + b^2)*t", {"a": (-2, 2), "b": (-2, 2)}, TIMES, TIMES)), method="grid"
    )
    assert result.boundaries.groupby("ring")["hole"].first().tolist() == [False, True]
    assert result.regions["area"][0] == pytest.approx(2 * np.pi * np.sqrt(2 * DROP / (TIMES @ TIMES)), rel=0.01)


def test_points_inside_are_accepted_and_uniform():
    points = pw.bivariate(pw.fit(Parabola.study()), pairs=[("c", "a")], inside=2000).points
    assert (points["x"] == points["c"]).all() and points["normalised_loglik"].min() >= -DROP
    assert points["normalised_loglik"].mean() == pytest.approx(-DROP / 2, abs=0.1)


def coral_loglik(theta, data, logit):
    a, b, delta, capacity, first, second, sigma = theta

    def rates(c, t):
        room = 1 - (c[0] + c[1]) / capacity
        return a * c[0] * room, b * c[1] * room - delta * c[0] * c[1] / capacity

    cover = integrate.odeint(rates, [first, second], data.index, rtol=1e-10, atol=1e-12)
    if logit:
        return stats.norm.logpdf(special.logit(data / 100), special.logit(cover / 100), sigma).sum()
    return stats.norm.logpdf(data, cover, sigma).sum()


@pytest.mark.parametrize("name", ["coral_logitnormal", "coral_gaussian"])
def test_boundaries_against_an_independent_scipy_profile(name):
    fit = bundled_fit(name)
    names, limits, logit = list(fit.estimates.index), fit.study.parameters, name == "coral_logitnormal"
    data, lower, upper = (
        fit.study.data.pivot(index="time", columns="observable", values="value"),
        limits["lower"],
        limits["upper"],
    )
    top, boundaries = coral_loglik(fit.estimates, data, logit), pw.bivariate(fit).boundaries
    assert set(boundaries["status"]) == {"found", "bound"}
    for _, point in boundaries.iterrows():
        height = coral_loglik(point[names].astype(float), data, logit) - top + DROP
        on_bound = any(point[own] in (lower[own], upper[own]) for own in (point["x_parameter"], point["y_parameter"]))
        assert abs(height) <= 1e-4 if point["status"] == "found" else on_bound and height > 0

    for _, point in boundaries.query("status == 'found'").iloc[::45].iterrows():
        free = [own for own in names if own not in (point["x_parameter"], point["y_parameter"])]
        theta, index = point[names].to_numpy(float), [names.index(own) for own in free]
        origin, width = lower[free].to_numpy(), (upper - lower)[free].to_numpy()

        def cost(unit, theta=theta, index=index, origin=origin, width=width):
            moved = theta.copy()
            moved[index] = origin + unit * width
            return top - coral_loglik(moved, data, logit)

        start = (theta[index] - origin) / width
        assert optimize.minimize(cost, start, method="SLSQP", bounds=[(0, 1)] * 5, tol=1e-8).fun >= DROP - 1e-4

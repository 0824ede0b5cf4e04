"""Tables of univariate profiles and of derived quantities."""

import numpy as np
import pandas as pd

from profilewise.inference.derived import derived_ends, derived_probes
from profilewise.inference.fit import Fits
from profilewise.inference.optimiser import Optima
from profilewise.inference.points import TOLERANCE
from profilewise.inference.singularity import singular
from profilewise.inference.thresholds import Calibration, Level
from profilewise.inference.univariate import Profiles
from profilewise.model.arrays import Booleans, Floats
from profilewise.report.tables.common import describe, level_columns, listed, natural_coordinates, vector_columns
from profilewise.study.spec import StudySpec

_SIDES = ("lower", "upper")
_DIP = "The profile dips below the threshold between the ends."
_VERDICTS = ("identifiable", "bounded on one side", "flat", "not converged")


def _describe(
    fits: Fits, ends: Optima, at_bound: Booleans, others: Booleans, on_ridge: Booleans, gaps: Booleans
) -> dict[str, list[str]]:
    """Each interval's statuses, verdict and note. `others` marks, for each end, the parameters that were free."""
    names, good = fits.likelihood.model.space.names, ends.converged & fits.converged[0]
    statuses = np.where(good, np.where(at_bound, "bound", "found"), "failed").tolist()
    pressed = ((ends.x == 0) | (ends.x == 1)) & others & (good & ~at_bound)[:, None]
    shaped = pressed.any(axis=1)
    notes: list[list[str]] = [[] for _ in gaps]
    for end in np.flatnonzero(shaped):
        bounds = (f"the {_SIDES[int(ends.x[end, k])]} bound of {names[k]}" for k in np.flatnonzero(pressed[end]))
        notes[end // 2].append(f"The {_SIDES[end % 2]} end is shaped by {' and '.join(bounds)}.")
    for interval in np.flatnonzero(gaps):
        notes[interval].append(_DIP)
    # A derived quantity may stop at a limit of its own, as a square does at 0, with no bound involved.
    stopped = at_bound & ((ends.x == 0) | (ends.x == 1)).any(axis=1)
    open_ends = (stopped | (on_ridge & shaped)).reshape(-1, 2).sum(axis=1)
    return {
        "lower_status": statuses[::2],
        "upper_status": statuses[1::2],
        "verdict": [_VERDICTS[count] for count in np.where(good[::2] & good[1::2], open_ends, -1)],
        "note": [" ".join(sentences) for sentences in notes],
    }


def _intervals(
    names: list[str],
    levels: list[Level],
    limits: Floats,
    estimates: Floats,
    drops: Floats,
    text: dict[str, list[str]],
    derived: bool,
) -> pd.DataFrame:
    level, column = np.indices((len(levels), len(names))).reshape(2, -1)
    return pd.DataFrame(
        {
            "parameter": [names[k] for k in column],
            **level_columns(levels, level),
            "lower": limits[::2],
            "upper": limits[1::2],
            **{name: text.pop(name) for name in ("lower_status", "upper_status")},
            "estimate": estimates[column],
            "cutoff": -drops.ravel(),
            "derived": derived,
            **text,
        }
    )


def _interval_table(fits: Fits, levels: list[Level], profiles: Profiles) -> pd.DataFrame:
    space, points, cutoffs = fits.likelihood.model.space, profiles.points, profiles.cutoffs.ravel()
    own, on_ridge = np.tile(profiles.parameters, len(levels)), singular(fits.information[0])
    dips = points.converged & (points.loglik < cutoffs[points.group] - 10 * TOLERANCE)
    gaps = np.zeros(len(own), dtype=bool)
    if dips.any():
        gaps[points.group[dips & (_roles(fits, profiles) == "inside")]] = True
    others = np.arange(fits.size) != own.repeat(2)[:, None]
    at_bound = profiles.ends.x[~others] == np.arange(2 * len(own)) % 2
    text = _describe(fits, profiles.ends, at_bound, others, _set_by_bounds(fits, profiles, others, on_ridge[own]), gaps)
    limits = natural_coordinates(space, own.repeat(2), profiles.ends.x[~others])
    names, estimates = [space.names[k] for k in profiles.parameters], space.natural(fits.x[0])[profiles.parameters]
    return _intervals(names, levels, limits, estimates, fits.loglik[0] - cutoffs, text, derived=False)


def _set_by_bounds(fits: Fits, profiles: Profiles, others: Booleans, on_ridge: Booleans) -> Booleans:
    """The ends on a ridge that would move by over a tenth if the bounds that they press on were a range further out."""
    if not on_ridge.any():
        return on_ridge.repeat(2)
    x, space, zeros = profiles.ends.x, fits.likelihood.model.space, np.zeros(len(others), dtype=np.int64)
    gradient, theta = np.abs(fits.likelihood.derivatives(x, zeros, zeros, None).gradient), space.natural(x)
    pressure = (gradient * (others & ((x == 0) | (x == 1)))).sum(axis=1)
    size = np.minimum(np.abs(theta / space.slope(theta))[~others], np.diff(profiles.limits).ravel().repeat(2))
    return on_ridge.repeat(2) & (pressure > 0.1 * size * gradient[~others])


def _derived_table(
    spec: StudySpec, fits: Fits, levels: list[Level], calibration: Calibration, profiles: Profiles
) -> pd.DataFrame:
    """Intervals of the study's derived quantities, searched from the estimate and the parameters' own ends."""
    names, likelihood = [quantity.name for quantity in spec.derived], fits.likelihood
    drops, trusted = calibration.drops(fits, levels, names)
    probes = derived_probes(fits, np.tile(np.arange(len(names)), len(levels)), spec.start_time)
    cutoffs, own_ends = fits.loglik[0] - drops.ravel(), profiles.ends.x[: 2 * len(profiles.parameters)]
    ends = derived_ends(fits, probes, cutoffs, own_ends, profiles.points)
    ends.converged[~trusted.repeat(2)] = False
    first = np.zeros(len(names), dtype=np.int64)
    *_, estimates, slopes = likelihood.derivatives(fits.x[first], first, first, probes.take(slice(len(names))))
    on_ridge = singular(fits.information[0], slopes)
    at_bound, every = ends.loglik > cutoffs.repeat(2) + TOLERANCE, np.ones(fits.size, dtype=bool)
    text = _describe(
        fits, ends, at_bound, every, np.tile(on_ridge, len(levels)).repeat(2), np.zeros(len(cutoffs), dtype=bool)
    )
    limits = np.where(np.isfinite(ends.value), ends.value * np.tile([-1, 1], len(cutoffs)), np.nan)
    return _intervals(names, levels, limits, estimates, drops, text, derived=True)


def all_intervals(
    spec: StudySpec, fits: Fits, levels: list[Level], calibration: Calibration, profiles: Profiles
) -> pd.DataFrame:
    table = _interval_table(fits, levels, profiles)
    if not spec.derived:
        return table
    return pd.concat([table, _derived_table(spec, fits, levels, calibration, profiles)], ignore_index=True)


def _roles(fits: Fits, profiles: Profiles) -> np.ndarray:
    points = profiles.points
    own = profiles.parameters[points.group % len(profiles.parameters)]
    position, (lower, upper) = points.x[np.arange(len(points)), own], profiles.limits.reshape(-1, 2)[points.group].T
    cases = [
        position == fits.x[0, own],
        (position == lower) | (position == upper),
        (lower < position) & (position < upper),
    ]
    return np.select(cases, ["estimate", "end", "inside"], "outside")


def profile_table(fits: Fits, levels: list[Level], profiles: Profiles) -> pd.DataFrame:
    space, points = fits.likelihood.model.space, profiles.points
    level, column = np.divmod(points.group, len(profiles.parameters))
    own = profiles.parameters[column]
    table = pd.DataFrame(
        {
            "profile": np.array(space.names)[own],
            **level_columns(levels, level),
            "role": _roles(fits, profiles),
            "value": space.natural(points.x)[np.arange(len(points)), own],
            "converged": points.converged,
            **vector_columns(fits, points),
        }
    )
    # Points crowd on to a bound when an end lies on it.
    best = table.sort_values("normalised_loglik", ascending=False, kind="stable")
    return best.drop_duplicates(["profile", *Level._fields, "value"]).sort_index().reset_index(drop=True)


def interval_warnings(intervals: pd.DataFrame) -> list[str]:
    failed = intervals[intervals["verdict"] == "not converged"]
    warnings = [
        f"The interval of {row.parameter} ({describe(Level(row.level, row.dof, row.threshold))}) did not "
        "converge: it may be wider than shown, or have no end. Narrow the bounds, "
        "or put wide positive ranges on a log scale."
        for row in failed.itertuples()
    ]
    first = intervals.drop_duplicates("parameter")
    for verdict, meaning in (("bounded on one side", "on one side only"), ("flat", "on neither side")):
        if len(names := first.loc[first["verdict"] == verdict, "parameter"]):
            warnings.append(f"The data limit {listed(names)} {meaning}: open ends come from its own or others' bounds.")
    if len(names := first.loc[first["note"].str.contains(_DIP), "parameter"]):
        warnings.append(f"Not all values within the interval of {listed(names)} are accepted.")
    return warnings

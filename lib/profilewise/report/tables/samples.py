"""Tables of sampled confidence sets."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from profilewise.inference.fit import Fits
from profilewise.prediction.sampled import Sample
from profilewise.report.tables.common import (
    LEVEL_COLUMNS,
    higher_than_the_fit,
    listed,
    natural_coordinates,
    stacked,
    vector_columns,
)

_COLUMNS = ["sample", "source", "design", *LEVEL_COLUMNS, "count", "accepted", "failed", "cut_off", "note"]
# With fewer accepted points than this for each dimension, a sample's band is far too narrow.
_FEW = 50


def sample_source(fits: Fits, sample: Sample) -> str:
    return "full" if len(sample.parameters) == fits.size else "sample"


def sample_names(fits: Fits, samples: Sequence[Sample]) -> list[str]:
    """`union` for a full sample, else its parameters; numbered where several would share a name and a level."""
    names, seen = np.array(fits.likelihood.model.space.names), []
    for sample in samples:
        seen.append(
            ("union" if sample_source(fits, sample) == "full" else ":".join(names[sample.parameters]), sample.level)
        )
    return [
        name if not (before := seen[:i].count(seen[i])) else f"{name} ({before + 1})"
        for i, (name, _) in enumerate(seen)
    ]


def _needed_box(fits: Fits, sample: Sample) -> str:
    """The ranges that the box would need where it cuts the set off, as a study file writes them."""
    space, slack = fits.likelihood.model.space, 1e-3 * (sample.extent[1] - sample.extent[0])
    cut = (sample.box[0] > sample.extent[0] + slack) | (sample.box[1] < sample.extent[1] - slack)
    lower, upper = (natural_coordinates(space, sample.parameters, corner) for corner in sample.extent)
    return ", ".join(
        f"{space.names[sample.parameters[k]]}: [{lower[k]:.4g}, {upper[k]:.4g}]" for k in np.flatnonzero(cut)
    )


def _note(fits: Fits, sample: Sample) -> str:
    notes, needed = [], _needed_box(fits, sample)
    if sample.accepted < _FEW * len(sample.parameters):
        outcome = (
            f"only {sample.accepted} of {sample.count:,} points, so its band is too narrow"
            if sample.accepted
            else f"none of its {sample.count:,} points"
        )
        notes.append(
            f"The sample accepted {outcome}." + ("" if needed else " Raise its `count`, or rely on the exact band.")
        )
    if needed:
        notes.append(f"The sampling box cuts the confidence set off. Remove `box`, or widen it to {needed}.")
    if len(unsure := sample.parameters[~sample.extent_converged]):
        notes.append(
            f"The search for the set's extent in {listed(np.array(fits.likelihood.model.space.names)[unsure])} did not "
            "converge, so any box but `box: bounds` may cut the set off."
        )
    if sample.failed:
        notes.append(f"At {sample.failed:,} sampled points the solve or the profile failed.")
    return " ".join(notes)


def sample_table(fits: Fits, samples: Sequence[Sample]) -> pd.DataFrame:
    rows = [
        (
            name,
            sample_source(fits, one),
            one.design,
            *one.level,
            one.count,
            one.accepted,
            one.failed,
            bool(_needed_box(fits, one)),
            _note(fits, one),
        )
        for name, one in zip(sample_names(fits, samples), samples, strict=True)
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def sample_point_table(fits: Fits, samples: Sequence[Sample]) -> pd.DataFrame:
    tables = (
        pd.DataFrame({"sample": name, **sample.level._asdict(), **vector_columns(fits, sample.points)})
        for name, sample in zip(sample_names(fits, samples), samples, strict=True)
    )
    return stacked(tables, ["sample", *LEVEL_COLUMNS, "normalised_loglik"])


def sample_warnings(fits: Fits, samples: Sequence[Sample]) -> list[str]:
    higher = [warning for sample in samples for warning in higher_than_the_fit(fits, sample.points, "a sample")]
    return higher + [note for sample in samples if (note := _note(fits, sample))]

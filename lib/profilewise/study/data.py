"""The `data` section."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from profilewise.study import limits
from profilewise.study.entry import Entry
from profilewise.study.equations import named_file
from profilewise.study.scope import Scope
from profilewise.study.spec import StudySpec


def declare_covariates(section: Entry, scope: Scope) -> None:
    for entry in section["covariates"].elements():
        scope.declare(entry.text(), "covariate", entry)


def with_data(spec: StudySpec, study: Entry, scope: Scope, folder: Path, table: pd.DataFrame | None) -> StudySpec:
    section = study["data"]
    if table is None:
        path, _ = named_file(section["file"], folder, limits.DATA_BYTES)
        table, spec = pd.read_csv(path), replace(spec, files=(*spec.files, path))
    if "condition" not in table:
        table = table.assign(condition=spec.conditions[0].name)
    if "observable" not in table:
        table = table.melt(["time", "condition", *spec.covariates], var_name="observable")
    data = table.dropna(subset="value").astype({"time": float, "value": float}).reset_index(drop=True)
    data["fitted"] = data["time"] <= (section["fit_until"].number() if section["fit_until"].given else float("inf"))
    return replace(spec, data=data[["time", "condition", "observable", "value", "fitted", *spec.covariates]])

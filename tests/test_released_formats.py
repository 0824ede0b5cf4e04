"""A study and its results in each released format open whole, and mean what they meant."""

import json
import shutil

import pandas as pd
import pytest

import profilewise as pw
from helpers import ROOT

FORMATS = sorted((ROOT / "tests" / "formats").iterdir())
each = pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)


@each
def test_stored_results_open_whole(folder):
    tables = pw.load_results(folder / "results")
    for path in (folder / "results").glob("*.csv"):
        stored = pd.read_csv(path)
        assert len(tables[path.stem]) == len(stored)
        assert set(stored) <= set(tables[path.stem])


@each
def test_a_stored_study_gives_its_stored_intervals(folder):
    stored = pw.load_results(folder / "results")["intervals"].query("dof == 1 and threshold == 'chi2'")
    found = pw.univariate(pw.fit(pw.load_study(folder / "decay.yaml"))).intervals
    assert found["parameter"].tolist() == stored["parameter"].tolist()
    assert found[["lower", "upper"]].to_numpy() == pytest.approx(stored[["lower", "upper"]].to_numpy(), rel=1e-4)
    assert set(stored) <= set(found)


def test_results_of_a_later_format_are_refused(tmp_path):
    shutil.copytree(FORMATS[-1] / "results", tmp_path, dirs_exist_ok=True)
    (tmp_path / "provenance.json").write_text(json.dumps({"format": 999}))
    with pytest.raises(pw.StudyError, match="Upgrade"):
        pw.load_results(tmp_path)

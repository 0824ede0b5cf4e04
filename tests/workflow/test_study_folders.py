"""Which steps a change outdates, and which studies may share a results folder."""

import pytest
from projects import STUDY, edit, write_study

from profilewise.stages import costs
from profilewise.stages.folder import StudyFolder, open_studies
from profilewise.stages.sources import _text
from profilewise.stages.steps import SAMPLES, Step
from profilewise.study.errors import StudyError

PAGES = {"figures", "report"}
COVERAGE = {"replicates", "gather", *PAGES}


def fingerprints(study):
    _text.cache_clear()
    folder = StudyFolder(study, {}, study.parent / "results")
    return {step: folder.fingerprints[step] for step in folder.graph}


def changed_stages(before, after):
    return {step.stage for step in after if after[step] != before.get(step)}


@pytest.mark.parametrize(
    ("old", "new", "stages"),
    [
        ("title: Decay", "title: Loss", PAGES),
        ("label: Amount", "label: Dose", PAGES),
        ("unit: 1/h", "unit: 1/day", PAGES),
        ("dpi: 50", "dpi: 60", PAGES),
        ("title:", "time: {unit: h}\ntitle:", PAGES),
        ("points: 8", "points: 9", {"bivariate", "bands", *COVERAGE}),
        ("title:", "exact: {dofs: 1}\ntitle:", {"bands", *COVERAGE}),
        ("replicates: 6", "replicates: 3", {"gather", *PAGES}),
        ("replicates: 6", "replicates: 6, starts: 3", COVERAGE),
        ("title:", "threshold: bootstrap\ntitle:", {"calibration", "univariate", "bivariate", "bands", *COVERAGE}),
        (
            "title:",
            "univariate: {points: 5}\ntitle:",
            {"fit", "univariate", "bivariate", "samples", "bands", *COVERAGE},
        ),
    ],
)
def test_a_setting_outdates_just_its_readers(tmp_path, old, new, stages):
    study = write_study(tmp_path, "decay")
    before = fingerprints(study)
    edit(study, old, new)
    assert changed_stages(before, fingerprints(study)) == stages


@pytest.mark.parametrize(
    ("old", "new"),
    [("title:", "seed: 2\ntitle:"), ("upper: 30", "upper: 31"), ("sigma: 0.5", "sigma: 0.6"), ("[0, 2, 5]", "[0, 2]")],
)
def test_the_model_outdates_everything(tmp_path, old, new):
    study = write_study(tmp_path, "decay")
    before = fingerprints(study)
    edit(study, old, new)
    assert changed_stages(before, fingerprints(study)) == {step.stage for step in before}


@pytest.mark.parametrize(("file", "counts"), [("model.py", True), ("parts/rates.py", True), ("unused.py", False)])
def test_a_python_model_counts_with_the_files_that_it_imports(tmp_path, file, counts):
    text = STUDY.replace("a * exp(-k * t)", "amount") + "model: {python: model.py, function: solve, outputs: [amount]}"
    study = write_study(tmp_path, "decay", text)
    (tmp_path / "parts").mkdir()
    (tmp_path / "model.py").write_text("from parts import rates\n\ndef solve(parameters, times): return 1\n")
    for name in ("parts/rates.py", "unused.py"):
        (tmp_path / name).write_text("RATE = 1\n")
    before = fingerprints(study)
    edit(tmp_path / file, "1", "2")
    assert ("fit" in changed_stages(before, fingerprints(study))) == counts


def test_studies_of_one_name_are_refused(tmp_path):
    files = [write_study(tmp_path / "a", "problem"), write_study(tmp_path / "b", "Problem")]
    with pytest.raises(StudyError, match="have the same name"):
        open_studies(files, {}, tmp_path / "results")


def test_a_folder_belongs_to_one_study_for_as_long_as_that_exists(tmp_path):
    first, second = (write_study(tmp_path / folder, "problem") for folder in "ab")
    StudyFolder(first, {}, tmp_path / "results").claim()
    with pytest.raises(StudyError, match="holds the results of"):
        StudyFolder(second, {}, tmp_path / "results")
    first.unlink()
    assert StudyFolder(second, {}, tmp_path / "results").name == "problem"


@pytest.mark.parametrize("name", ["a;b", "$(date)", "it's", "{study}", "-rf", "a,b", "paper"])
def test_awkward_names_are_refused(tmp_path, name):
    study = write_study(tmp_path, "decay").rename(tmp_path / f"{name}.yaml")
    with pytest.raises(StudyError, match="Rename"):
        StudyFolder(study, {}, tmp_path / "results")


def test_results_never_land_on_the_studys_own_files(tmp_path):
    with pytest.raises(StudyError, match="written over"):
        StudyFolder(write_study(tmp_path / "decay", "decay"), {}, tmp_path)


def test_requests_grow_with_the_work(tmp_path):
    small = StudyFolder(write_study(tmp_path, "small"), {}, tmp_path / "results")
    large = StudyFolder(write_study(tmp_path, "large", STUDY.replace("count: 500", "count: 1e10")), {}, tmp_path / "r")
    assert costs.minutes(large, SAMPLES) > 5 * costs.minutes(small, SAMPLES)
    few, many = (Step("replicates", ("coverage", "0", stop)) for stop in ("3", "100000"))
    assert costs.minutes(small, many) > costs.minutes(small, few)
    assert costs.urgency(large)[SAMPLES] > costs.urgency(small)[SAMPLES]

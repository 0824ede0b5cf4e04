import re
from pathlib import Path

import pytest
from study_samples import TEXT, from_text, refusal

from profilewise.study import settings as sections

REFERENCE = Path(__file__).parents[2] / "docs" / "study-file.md"


def settings_of(folder, extra, defaults=None):
    return from_text(folder, TEXT + extra, defaults=defaults).settings


def test_short_forms(tmp_path):
    settings = settings_of(
        tmp_path,
        """
univariate: {level: 0.9, dofs: p, whole_range: yes}
bivariate: {pairs: [rate, x0]}
samples: {count: 1e7, level: 0.8, parameters: rate}
exact: none
threshold: Bootstrap
solver: {rtol: 1e-6}
predictions: {reference_level: 0.5}
coverage: {times: {start: 0, stop: 1, count: 3}, experiments: interval}
""",
    )
    assert settings.univariate == sections.UnivariateSettings(levels=(0.9,), dofs=("p",), whole_range=True)
    assert (settings.bivariate.pairs, settings.threshold) == ((("rate", "x0"),), "bootstrap")
    assert settings.samples == (sections.SampleSettings(count=10**7, level=0.8, parameters=("rate",)),)
    assert (settings.exact.dofs, settings.solver.rtol, settings.reference_level) == ((), 1e-6, 0.5)
    assert (settings.coverage.times, settings.coverage.experiments) == ((0, 0.5, 1), ("interval",))


def test_sections_switch_off(tmp_path):
    settings = settings_of(tmp_path, "samples: none\nbivariate: none\ncoverage: none")
    assert (settings.samples, settings.bivariate.pairs, settings.coverage.replicates) == ((), "none", 0)


def test_paper_lies_over_coverage_which_lies_over_the_defaults(tmp_path):
    defaults = {"coverage": {"replicates": 5, "starts": 3}, "univariate": {"levels": [0.8], "points": 7}}
    extra = "univariate: {level: 0.9}\ncoverage: {replicates: 9, chunk: 2}\npaper: {replicates: 1000}"
    settings = settings_of(tmp_path, extra, defaults)
    assert (settings.univariate.levels, settings.univariate.points, settings.coverage.replicates) == ((0.9,), 7, 9)
    assert settings.paper == sections.CoverageSettings(replicates=1000, chunk=2, starts=3)


def test_a_fault_in_the_defaults_is_placed_there(tmp_path):
    assert refusal(settings_of, tmp_path, "", {"fit": {"starts": 0}}).startswith("the shared defaults, fit.starts")


@pytest.mark.parametrize(
    ("extra", "place", "phrase"),
    [
        ("univariate: {level: 95}", "univariate.level", "Expected: less than 1."),
        ("univariate: {dofs: [1, q]}", "univariate.dofs[2]", "'p'"),
        ("univariate: {pionts: 3}", "univariate.pionts", "Did you mean 'points'"),
        ("univariate: {level: 0.9, levels: [0.8]}", "univariate.levels", "Keep one"),
        ("bivariate: {method: radail}", "bivariate.method", "Did you mean 'radial'"),
        ("bivariate: {pairs: [[rate, dose]]}", "bivariate.pairs", "not an estimated parameter"),
        ("bivariate: {pairs: [[rate, rate]]}", "bivariate.pairs[1]", "two different"),
        ("samples: {count: 1.5}", "samples.count", "a whole number"),
        ("samples: {count: 1e30}", "samples.count", "does not fit"),
        ("samples: [{parameters: [x1]}]", "samples[1].parameters", "not an estimated parameter"),
        ("samples: {box: {rate: [0, 1]}}", "samples.box.rate", "outside the bounds"),
        ("samples: {box: {rate: [1, one]}}", "samples.box.rate[2]", "number"),
        ("paper: {box: {rate: [1, 0.5]}}", "paper.box.rate", "empty"),
        ("coverage: {truth: {rate: 5, x0: 1}}", "coverage.truth.rate", "outside the bounds"),
        ("coverage: {truth: {rate: 1}}", "coverage.truth", "No truth is given for x0"),
        ("coverage: {times: [-1]}", "coverage.times", "before the model starts"),
        ("bootstrap: {draws: 98}\nunivariate: {level: 0.99, threshold: bootstrap}", "bootstrap.draws", "at least 99"),
    ],
)
def test_refusal(tmp_path, extra, place, phrase):
    message = refusal(settings_of, tmp_path, extra)
    assert f"line 11, {place}: " in message and phrase in message


def test_the_reference_has_every_setting():
    text = REFERENCE.read_text(encoding="utf-8")
    keys = {key for section in sections.Section.__subclasses__() for key in section.model_fields}
    assert {key for key in keys if f"`{key}`" not in text} == set()


def test_the_first_example_of_the_reference_is_a_study(tmp_path):
    example = re.search(r"```yaml\n(.*?)```", REFERENCE.read_text(encoding="utf-8"), re.DOTALL)[1]
    assert from_text(tmp_path, example, "time,cells\n0,5\n1,9\n").names == ("r", "K", "N0", "sigma")

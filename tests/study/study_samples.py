"""Small studies for the tests of the readers."""

import copy
from pathlib import Path

import pytest

from profilewise.study.errors import StudyError
from profilewise.study.load import read_study, study_from_mapping

TEXT = """\
parameters:
  rate: {lower: 0.1, upper: 2}
  x0: {lower: 0.1, upper: 10}
  dose: {value: 1}
states:
  x: {initial: x0 * dose, rate: -rate * x}
observables:
  prey: {value: x, noise: {family: normal, sigma: 0.2}}
  predator: {value: 2 * x, noise: {family: normal, sigma: 0.2}}
data: {file: data.csv}
"""
MAPPING = {
    "parameters": {"rate": {"lower": 0.1, "upper": 2}, "x0": {"lower": 0.1, "upper": 10}, "dose": {"value": 1}},
    "states": {"x": {"initial": "x0 * dose", "rate": "-rate * x"}},
    "observables": {
        "prey": {"value": "x", "noise": {"family": "normal", "sigma": 0.2}},
        "predator": {"value": "2 * x", "noise": {"family": "normal", "sigma": 0.2}},
    },
    "data": {"file": "data.csv"},
}
CSV = "time,prey,predator\n0,1.5,3\n0.5,1.25,2.5\n2,0.75,1250.5\n"
ROWS = [
    *((0, "prey", 1.5), (0.5, "prey", 1.25), (2, "prey", 0.75)),
    *((0, "predator", 3), (0.5, "predator", 2.5), (2, "predator", 1250.5)),
]


def rows(spec):
    return list(spec.data[["time", "observable", "value"]].itertuples(index=False, name=None))


def from_text(folder: Path, text=TEXT, data=CSV, defaults=None):
    for name, content in (("decay.yaml", text), ("data.csv", data)):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_study(folder / "decay.yaml", defaults)


def from_data(folder: Path, content, options=None, **sections):
    """The sample study with this data file, these options under `data` and these sections replaced."""
    (folder / "data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    mapping = copy.deepcopy(MAPPING) | sections
    mapping["data"] |= options or {}
    return study_from_mapping(mapping, folder=folder)


def refusal(function, *arguments, **keywords) -> str:
    with pytest.raises(StudyError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)

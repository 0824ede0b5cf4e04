"""The problem's YAML file, which lists the model and the tables."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from profilewise.study.errors import StudyError

URL = re.compile(r"\s*[A-Za-z][A-Za-z0-9+.-]+:(//|:)")
FORMAT_2_KEYS = ("model_files", "mapping_files", "experiment_files")


@dataclass(frozen=True)
class Problem:
    path: Path
    model: Path
    parameters: tuple[Path, ...]
    conditions: tuple[Path, ...]
    observables: tuple[Path, ...]
    measurements: tuple[Path, ...]
    has_visualizations: bool

    @property
    def files(self) -> tuple[Path, ...]:
        tables = (*self.parameters, *self.conditions, *self.observables, *self.measurements)
        return (self.path, self.model, *tables)


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise StudyError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None
    except UnicodeError:
        raise StudyError(f"{path}: is not UTF-8 text. Save it with that encoding.") from None


def read_problem(path: Path) -> Problem:
    document = _read_document(path)
    problems = document.get("problems")
    if not isinstance(problems, list) or not problems or not isinstance(problems[0], dict):
        raise StudyError(f"{path}, problems: expected a list with one entry that names the model and the tables.")
    if len(problems) > 1:
        raise StudyError(f"{path}, problems: several problems in one file are not supported. Give each its own file.")
    listed = problems[0]
    for key in FORMAT_2_KEYS:
        if listed.get(key) or document.get(key):
            raise StudyError(
                f"{path}, {key}: this belongs to PEtab format 2, which is not supported, nor are non-SBML models. "
                "Write the problem in format 1, with its model under sbml_files."
            )
    models = _files(path, listed, "sbml_files")
    if len(models) > 1:
        raise StudyError(f"{path}, sbml_files: several models are not supported. List one.")
    return Problem(
        path=path,
        model=models[0],
        parameters=_files(path, document, "parameter_file"),
        conditions=_files(path, listed, "condition_files"),
        observables=_files(path, listed, "observable_files"),
        measurements=_files(path, listed, "measurement_files"),
        has_visualizations=bool(listed.get("visualization_files") and _names(path, listed, "visualization_files")),
    )


def _read_document(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        document = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError) as error:
        raise StudyError(f"{path}: is not valid YAML. Mend this: {error}") from None
    if not isinstance(document, dict) or not isinstance(version := document.get("format_version"), int | float | str):
        raise StudyError(f"{path}: a PEtab problem file needs format_version, parameter_file and problems. Add them.")
    if (major := str(version).partition(".")[0]) != "1":
        raise StudyError(
            f"{path}, format_version: PEtab format {major} is not supported. Write the problem in format 1."
        )
    if document.get("extensions"):
        raise StudyError(f"{path}, extensions: PEtab extensions are not supported. Write the problem without them.")
    return document


def _names(path: Path, section: dict[str, Any], key: str) -> list[str]:
    entry = section.get(key)
    names = [entry] if isinstance(entry, str) else entry
    if not isinstance(names, list) or not names or not all(isinstance(name, str) for name in names):
        raise StudyError(f"{path}, {key}: expected a file name or a list of them. Name at least one file.")
    for name in names:
        if URL.match(name):
            raise StudyError(f"{path}, {key}: {name} is a URL, and only local files are read. Download it first.")
    return names


def _files(path: Path, section: dict[str, Any], key: str) -> tuple[Path, ...]:
    files = tuple(path.parent / name for name in _names(path, section, key))
    for file in files:
        try:
            found = file.is_file()
        except OSError:
            found = False
        if not found:
            raise StudyError(f"{path}, {key}: there is no file {file}. Give its path relative to the problem file.")
    return files

"""A study and the folder of its results: whose they are, which are current, and who may write them."""

import contextlib
import os
import re
import shutil
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any

from profilewise.stages.fingerprints import Fingerprints
from profilewise.stages.job import STATE
from profilewise.stages.steps import CALIBRATION, PAPER_COVERAGE, PAPER_FIGURES, REPORT, TARGETS, Step
from profilewise.study.errors import StudyError
from profilewise.study.load import read_study
from profilewise.study.plan import plan

OUTDATED = ".outdated"
INDEX = "index.html"
COMPARISON = tuple(f"paper/comparison.{suffix}" for suffix in ("csv", "md", "png", "pdf"))
# A name becomes a folder, a Snakemake wildcard and part of the commands that cluster plugins put together.
_NAME = re.compile(r"\w([\w .+()-]*[\w+)-])?")
_RESERVED = ("paper", "logs", "benchmarks", INDEX, "readme.md")
_RENAME = "Rename one. A PEtab problem takes the name of a study file that holds the line `petab: PROBLEM.yaml`."


def check_name(file: Path) -> None:
    if not _NAME.fullmatch(file.stem):
        raise StudyError(
            f"{file}: the file's name becomes that of its results folder. Rename it, with only letters, digits, "
            "spaces and . _ + - ( ), and a letter or digit first and last."
        )
    if file.stem.casefold() in _RESERVED:
        raise StudyError(f"{file}: the workflow uses the name {file.stem} in the results folder. Rename the file.")


class StudyFolder:
    def __init__(self, file: Path, defaults: Mapping[str, Any], results: Path) -> None:
        self.spec = read_study(file, defaults)
        self.file, self.name, self.plan = file, self.spec.name, plan(self.spec)
        self.path = results / self.name
        self.fingerprints = Fingerprints(self.spec)
        self.graph = self.fingerprints.graph
        self._lock: IO[str] | None = None
        check_name(file)
        self._check_owner()

    def steps_of(self, target: str) -> list[Step]:
        """All that a target needs."""
        needed = set(TARGETS[target])
        for step in reversed(self.graph):
            if step in needed:
                needed.update(self.graph[step])
        return [step for step in self.graph if step in needed]

    def is_current(self, step: Step) -> bool:
        try:
            return step in self.graph and (self.path / step.stamp).read_text() == self.fingerprints[step]
        except (OSError, UnicodeError):
            return False

    def is_outdated(self, step: Step) -> bool:
        """Whether the step left files that the study, as it is now, would not give."""
        return not self.is_current(step) and any((self.path / path).exists() for path in step.outputs)

    def claim(self) -> None:
        """Keep other runs out until this process ends. The system lifts the lock even after a kill."""
        (self.path / STATE).mkdir(parents=True, exist_ok=True)
        if sys.platform != "win32":
            import fcntl

            self._lock = (self.path / STATE / "lock").open("w")
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise StudyError(f"{self.path}: another run is writing here. Wait for it, or stop it.") from None
            except OSError:
                pass  # some network file systems have no locks
        # Relative, so that a study and its results can move together.
        owner = os.path.relpath(self.file.resolve(), self.path.resolve())
        (self.path / STATE / "owner").write_bytes(os.fsencode(owner))

    def set_aside_outdated(self) -> None:
        """Move outdated results out of sight, so that a partial or failed run leaves none beside current ones."""
        for step in {*self.graph, CALIBRATION, PAPER_COVERAGE, PAPER_FIGURES}:
            if step.stage == "replicates" or self.is_current(step) or not (self.path / step.stamp).exists():
                continue
            for path in step.results:
                _move(self.path / path, self.path / OUTDATED / path)
            summaries = {REPORT: (INDEX,), PAPER_COVERAGE: COMPARISON}.get(step, ())
            for file in (*(self.path.parent / path for path in summaries), *(self.path / path for path in step.state)):
                file.unlink(missing_ok=True)
            (self.path / step.stamp).unlink()

    def _check_owner(self) -> None:
        folder = self.path.resolve()
        if inside := [file for file in self.spec.files if file.resolve().is_relative_to(folder)]:
            raise StudyError(f"{inside[0]}: results would be written over this file's folder. Put them elsewhere.")
        try:
            owner = (folder / os.fsdecode((folder / STATE / "owner").read_bytes())).resolve()
        except OSError:
            return
        if owner.is_file() and not owner.samefile(self.file):
            raise StudyError(
                f"{self.file}: {self.path} holds the results of {owner}, which has the same name. {_RENAME} "
                "Or put the results elsewhere."
            )


def _move(source: Path, target: Path) -> None:
    shutil.rmtree(target, ignore_errors=True)
    target.parent.mkdir(parents=True, exist_ok=True)
    with contextlib.suppress(FileNotFoundError):
        source.replace(target)


def open_studies(files: Iterable[str], defaults: Mapping[str, Any], results: Path) -> dict[str, StudyFolder]:
    """Read and validate every study, by name."""
    studies: dict[str, StudyFolder] = {}
    seen: dict[str, Path] = {}
    for file in map(Path, files):
        # Some file systems ignore letter case.
        if (key := file.stem.casefold()) in seen:
            raise StudyError(f"{seen[key]} and {file} have the same name, and so one results folder. {_RENAME}")
        seen[key] = file
        studies[file.stem] = StudyFolder(file, defaults, results)
    return studies

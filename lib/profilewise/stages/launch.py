"""The commands that run stages, and what the workflow does before its first job."""

import json
import os
import shlex
import subprocess
import sys
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from profilewise.stages.folder import StudyFolder
from profilewise.stages.sources import PACKAGE
from profilewise.stages.steps import COMPILE
from profilewise.study.errors import StudyError

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def command(stage: str, arguments: Sequence[str] = (), **options: object) -> str:
    """A shell command. It runs this very interpreter and this very copy of the library, on one thread."""
    variables = {**dict.fromkeys(_THREAD_COUNTS, "1"), "PYTHONUTF8": "1"}
    if PACKAGE.parent.name == "lib":  # a checkout, which need not be installed
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, (str(PACKAGE.parent), os.environ.get("PYTHONPATH"))))
    return shlex.join(
        [
            *("env", *(f"{name}={value}" for name, value in variables.items())),
            *(sys.executable, "-P", "-m", "profilewise.stages"),
            *(f"--{name}={value}" for name, value in options.items() if value is not None),
            *(stage, *arguments),
        ]
    )


def study_command(
    study: StudyFolder, defaults: Mapping[str, Any], folder: object, stage: str, arguments: Sequence[str] = ()
) -> str:
    shared = json.dumps(defaults) if defaults else None
    return command(stage, arguments, study=study.file, defaults=shared, folder=folder)


def require_starts(studies: Collection[StudyFolder], defaults: Mapping[str, Any], cores: int) -> None:
    """Check that each new or changed model is finite somewhere. A process each keeps Python models apart."""

    def fault(study: StudyFolder) -> str:
        words = shlex.split(study_command(study, defaults, study.path, "check"))
        done = subprocess.run(words, capture_output=True, encoding="utf-8", errors="replace", check=False)
        if not done.returncode:
            return ""
        return done.stderr.strip().removeprefix("Error: ") or f"{study.file}: its check ended with {done.returncode}."

    if not (changed := [study for study in studies if not study.is_current(COMPILE)]):
        return
    names = ", ".join(study.name for study in changed)
    print(f"Compiling and checking {names}. The first time on a machine takes about half a minute.", flush=True)
    with ThreadPoolExecutor(cores) as pool:
        if faults := list(filter(None, pool.map(fault, changed))):
            raise StudyError("\n".join(faults))

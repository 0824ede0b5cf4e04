"""What a set of results came from. It names no path, machine or time, so equal runs give equal files."""

import contextlib
import hashlib
import platform
from collections import Counter
from importlib import metadata
from typing import Any

from profilewise import __version__
from profilewise.report.results import RESULTS_FORMAT
from profilewise.study.spec import StudySpec

_PACKAGES = (
    *("numpy", "scipy", "pandas", "numba", "llvmlite", "sympy", "shapely", "contourpy"),
    *("matplotlib", "seaborn", "pydantic", "snakemake", "petab", "python-libsbml"),
)


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "profilewise": __version__}
    for name in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _hashes(spec: StudySpec) -> dict[str, str]:
    hashes, seen = {}, Counter[str]()
    for path in dict.fromkeys(spec.files):
        seen[path.name] += 1
        with path.open("rb") as file:
            name = path.name if seen[path.name] == 1 else f"{path.name} ({seen[path.name]})"
            hashes[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return hashes


def provenance_of(spec: StudySpec) -> dict[str, Any]:
    return {
        "format": RESULTS_FORMAT,
        "study": spec.name,
        "title": spec.title,
        "seed": spec.seed,
        "versions": _versions(),
        "sha256": _hashes(spec),
    }

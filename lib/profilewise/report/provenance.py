"""What a set of results came from. It names no path, machine or time, so equal runs give equal files."""

import hashlib
import platform
from collections import Counter
from importlib import metadata
from typing import Any

from profilewise.report.results import RESULTS_FORMAT
from profilewise.study.spec import StudySpec

_PACKAGES = (
    *("profilewise", "numpy", "scipy", "pandas", "numba", "llvmlite", "sympy", "shapely", "contourpy"),
    *("matplotlib", "seaborn", "pydantic", "snakemake", "petab", "python-libsbml"),
)


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _PACKAGES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            if name == "profilewise":
                versions[name] = "not installed"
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

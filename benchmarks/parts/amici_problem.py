"""A PEtab problem in pyPESTO with AMICI, which builds it in C++ around SUNDIALS' CVODES."""

import logging
import tempfile
import time
from pathlib import Path
from typing import Any

import pypesto.petab

_BUILDS = tempfile.TemporaryDirectory()


def amici_problem(folder: Path, name: str) -> tuple[Any, Any, float]:
    """The problem, its nominal parameters, and the wall time of the build."""
    logging.disable(logging.WARNING)
    began = time.perf_counter()
    build = str(Path(_BUILDS.name) / name)
    importer = pypesto.petab.PetabImporter.from_yaml(str(folder / name / f"{name}.yaml"), output_folder=build)
    problem = importer.create_problem()
    return problem, importer.petab_problem.x_nominal_free_scaled, time.perf_counter() - began

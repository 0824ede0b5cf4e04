"""The default run of the six studies, from an empty cache."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from parts.common import ROOT, Table, duration


def snakemake(scratch: Path, cores: int, *targets: str) -> float:
    """The wall time of a run, with its results and its compiled code under `scratch`."""
    if not (scratch / "config").exists():
        (scratch / "config").symlink_to(ROOT / "config")
    places = ["--snakefile", str(ROOT / "Snakefile"), "--directory", str(scratch)]
    command = [sys.executable, "-m", "snakemake", *targets, *places, "--cores", str(cores)]
    began = time.perf_counter()
    done = subprocess.run(command, env=os.environ | {"PROFILEWISE_CACHE": str(scratch / "cache")}, capture_output=True)
    if done.returncode:
        raise SystemExit(done.stderr.decode())
    return time.perf_counter() - began


def table() -> Table:
    with tempfile.TemporaryDirectory() as scratch:
        cold, again = snakemake(Path(scratch), 2), snakemake(Path(scratch), 2)
    return [
        ["run on two cores", "wall time", "target"],
        ["the default, with nothing compiled", duration(cold), "4 min"],
        ["again, with nothing to do", duration(again), "5 s"],
    ]

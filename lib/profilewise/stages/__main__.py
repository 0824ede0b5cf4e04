"""Run one job of the workflow: python -m profilewise.stages --folder DIR [--study FILE] STAGE [ARGUMENT ...]."""

import argparse
import gc
import json
import sys
from importlib import import_module
from pathlib import Path

from profilewise.study.errors import StudyError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m profilewise.stages")
    parser.add_argument("--folder", type=Path, required=True, help="of the study's results, or of all results")
    parser.add_argument("--study", type=Path)
    parser.add_argument("--defaults", type=json.loads, default={}, help="shared settings, as JSON")
    parser.add_argument("--published", type=Path, help="the table for the stage `comparison`")
    parser.add_argument("stage")
    parser.add_argument("arguments", nargs="*")
    return parser


def _run_for_study(options: argparse.Namespace) -> None:
    from profilewise.report.results import atomic
    from profilewise.stages.fingerprints import Fingerprints
    from profilewise.stages.job import Job
    from profilewise.stages.steps import STAGES, Step
    from profilewise.study.load import read_study

    spec, step = read_study(options.study, options.defaults), Step(options.stage, tuple(options.arguments))
    job = Job(spec, options.folder, step.arguments)
    if step.stage == "check":
        import_module("profilewise.stages.compilation").check(job)
        return
    fingerprints = Fingerprints(spec)
    if step not in fingerprints.graph:
        raise StudyError(f"{options.study}: the study changed while the workflow ran. Run it again.")
    # Taken here, not from the workflow, so that it is true even of a study that was edited in the meantime.
    fingerprint = fingerprints[step]
    function = getattr(import_module(f"profilewise.stages.{STAGES[step.stage].module}"), step.stage)
    _collect_garbage_again()
    function(job)
    with atomic(options.folder / step.stamp) as scratch:
        scratch.write_text(fingerprint)


def _collect_garbage_again() -> None:
    gc.freeze()
    gc.enable()


def main() -> None:
    options = _parser().parse_args()
    # Imports make many objects and no garbage, and every job pays for them.
    gc.disable()
    try:
        if options.stage == "index":
            import_module("profilewise.stages.report").index(options.folder, options.arguments)
        elif options.stage == "comparison":
            import_module("profilewise.stages.paper").comparison(options.folder, options.arguments, options.published)
        else:
            _run_for_study(options)
    except StudyError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    # Spares the interpreter a last search for cycles through all that is loaded.
    gc.freeze()


if __name__ == "__main__":
    main()

"""The configuration, the studies, and the functions from which each rule takes its files, command and resources."""

import os
import re
import sys
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from snakemake.settings.enums import RerunTrigger
from snakemake.utils import validate

# A checkout runs its own library, installed or not.
LIBRARY = Path(os.path.abspath(workflow.current_basedir.get_path_or_uri(secret_free=True))).parent.parent / "lib"
if (LIBRARY / "profilewise").is_dir():
    sys.path.insert(0, str(LIBRARY))

from profilewise.stages import costs, launch, steps
from profilewise.stages.fingerprints import digest
from profilewise.stages.folder import COMPARISON, INDEX, open_studies
from profilewise.stages.sources import stage_code
from profilewise.stages.steps import Step
from profilewise.study.errors import StudyError


@contextmanager
def plain_errors():
    """A fault in a study is the user's to mend, so it ends the run with its message and no traceback."""
    try:
        yield
    except StudyError as error:
        sys.exit(f"Error: {error}")


validate(config, "../schemas/config.schema.yaml")
RESULTS, DEFAULTS = Path(config.get("results", "results")), config.get("defaults") or {}
PUBLISHED = config.get("published_coverage")
ENVIRONMENT = "../../environment.yml"

with plain_errors():
    STUDIES = open_studies(config["studies"], DEFAULTS, RESULTS)
PAPER_STUDIES = [name for name, study in STUDIES.items() if study.plan.paper]


wildcard_constraints:
    study="|".join(map(re.escape, STUDIES)),
    run="|".join(steps.RUNS),
    parameter=r"\d+",
    first=r"\d+",
    stop=r"\d+",


def in_results(*parts):
    return RESULTS.joinpath(*parts).as_posix()


def files_of(name, paths):
    return [in_results(name, path) for path in paths]


def target_files(target):
    def files(wildcards):
        with plain_errors():
            if target == "paper" and not PAPER_STUDIES:
                raise StudyError("No study has a `paper` section. Add one, such as `paper: {replicates: 1000}`.")
        names = PAPER_STUDIES if target == "paper" else STUDIES
        return [file for name in names for step in STUDIES[name].steps_of(target) for file in files_of(name, step.results)]

    return files


def follows_fingerprints():
    """False if the user has chosen to keep results, by --rerun-triggers or --touch."""
    return RerunTrigger.PARAMS in workflow.rerun_triggers and not workflow.touch


def prepare_run():
    with plain_errors():
        for study in STUDIES.values():
            study.claim()
        launch.require_starts(STUDIES.values(), DEFAULTS, workflow.cores if workflow.local_exec else 1)
        if follows_fingerprints():
            for study in STUDIES.values():
                study.set_aside_outdated()


@cache
def urgency(name):
    return costs.urgency(STUDIES[name])


class StudyRule:
    """The directives of a rule that runs one step of a study. The step's arguments may be wildcards."""

    def __init__(self, step, caption=None):
        self.step, self.caption = step, caption
        self.message = f"{{study}}: {step.name}".replace("{", "{wildcards.")
        self.log = in_results("{study}", "logs", f"{step.name}.log")
        self.benchmark = in_results("{study}", "benchmarks", f"{step.name}.tsv")

    def job(self, wildcards):
        arguments = tuple(argument.format(**wildcards) for argument in self.step.arguments)
        return STUDIES[wildcards.study], Step(self.step.stage, arguments)

    @property
    def output(self):
        """The first result goes into `snakemake --report`, if it has a caption. The stamp comes last."""
        files = [file if Path(file).suffix else directory(file) for file in files_of("{study}", self.step.results)]
        if self.caption:
            is_folder = not Path(files[0]).suffix
            files[0] = report(
                files[0],
                caption=f"../report/{self.caption}.rst",
                category="{study}",
                subcategory=self.caption.replace("_", " ").capitalize(),
                labels={"name": "{name}" if is_folder else Path(files[0]).name},
                patterns=["{name}.png"] if is_folder else [],
            )
        return [*files, *files_of("{study}", (*self.step.state, self.step.stamp))]

    def input(self, wildcards):
        study, step = self.job(wildcards)
        if step not in study.graph:
            raise ValueError(f"The settings of {study.name} call for no step {step.name}.")
        # Snakemake compares params with its records in .snakemake/. The stamp also holds where those are lost.
        if workflow.is_main_process and follows_fingerprints() and study.is_outdated(step):
            workflow.dag.forcefiles.add(in_results(study.name, step.stamp))
        return [file for earlier in study.graph[step] for file in files_of(study.name, earlier.outputs)]

    def fingerprint(self, wildcards):
        study, step = self.job(wildcards)
        return study.fingerprints[step]

    def command(self, wildcards, output):
        """Snakemake does not track params that take `output`, so moving a study or Python reruns nothing."""
        study, step = self.job(wildcards)
        folder = Path(output[-1]).parents[step.stamp.count("/")]
        return launch.study_command(study, DEFAULTS, folder, step.stage, step.arguments)

    def priority(self, wildcards):
        study, step = self.job(wildcards)
        return urgency(study.name)[step]

    def mem_mb(self, wildcards, attempt):
        return costs.megabytes(*self.job(wildcards)) * 2 ** (attempt - 1)

    def runtime(self, wildcards, attempt):
        return costs.minutes(*self.job(wildcards)) * 3 ** (attempt - 1)


def indexed_studies():
    """Those of this run, then those that other runs have finished in the same folder."""
    finished = sorted(path.parent.name for path in RESULTS.glob("*/provenance.json"))
    return [*STUDIES, *(name for name in finished if name not in STUDIES)]


def index_command(wildcards, output):
    return launch.command("index", indexed_studies(), folder=Path(output[0]).parent)


def comparison_command(wildcards, output):
    return launch.command("comparison", PAPER_STUDIES, folder=Path(output[0]).parent.parent, published=PUBLISHED)

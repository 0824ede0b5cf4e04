"""profilewise run: the Snakemake workflow for one study, from any folder.

Snakemake works inside the results folder, so its records travel with the results and litter nowhere else.
"""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

from profilewise.commands import SHIPPED
from profilewise.commands.summary import print_summary
from profilewise.report.text_files import write_text
from profilewise.stages.folder import StudyFolder
from profilewise.stages.steps import FIT, TARGETS
from profilewise.study.errors import StudyError
from profilewise.study.suggestions import quoted, suggestion

# With these options Snakemake's own output is the answer, and no job runs.
_QUESTION = re.compile(
    r"-[pFkq]*n[pFkq]*|-[lSD]|--(dry-?run|dag|rulegraph|filegraph|d3dag|(detailed-)?summary|list.*|lint|unlock"
    r"|report|cleanup-metadata|delete-all-output|version)(=.*)?"
)
_TALKATIVE = ("--verbose", "--printshellcmds", "-p")
_PROGRESS = re.compile(r"\d+ of \d+ steps|Job \S+ has been submitted|Trying to restart|Nothing to be done|Will exit")
_FAILED_LOG = re.compile(r"^\s*log: (.+?\.log)\b.* \(check log", re.MULTILINE)
_FIRST_ERROR = re.compile(r"^(?!\s).*(Error|Exception|error:)", re.MULTILINE)
_TAIL = 15


def _check_targets(passed_on: list[str]) -> None:
    """Past the first option a word may be that option's value, and Snakemake judges it."""
    for word in passed_on:
        if word.startswith("-"):
            return
        if word not in (*TARGETS, "all"):
            raise StudyError(f"There is no target {quoted(word)}. {suggestion(word, TARGETS)}")


def _command(study: StudyFolder, cores: str | None, slurm: bool, passed_on: list[str]) -> list[str]:
    results = study.path.parent.resolve()
    config = results / ".snakemake" / "profilewise" / f"{study.name}.json"
    write_text(config, json.dumps({"studies": [str(study.file.absolute())], "results": "."}))
    # The user's options come last, and so have the last word.
    return [
        *(sys.executable, "-P", "-m", "snakemake", "--configfile", str(config), "--replace-workflow-config"),
        *("--workflow-profile", str(SHIPPED / "workflow" / "profiles" / ("slurm" if slurm else "default"))),
        *(() if slurm and cores is None else ("--local-cores" if slurm else "--cores", cores or "all")),
        *("--directory", str(results), "--rerun-incomplete", "--snakefile", str(SHIPPED / "Snakefile")),
        *passed_on,
    ]


def _environment() -> dict[str, str]:
    environment = {**os.environ, "PYTHONUTF8": "1"}
    if cache := environment.get("PROFILEWISE_CACHE"):
        environment["PROFILEWISE_CACHE"] = os.path.abspath(cache)  # the jobs run in another folder
    return environment


def _follow(command: list[str], talkative: bool) -> tuple[int, str]:
    """Run Snakemake, and return its exit status and what it said. The jobs speak on standard output, untouched."""
    lines = []
    with subprocess.Popen(
        command, env=_environment(), stderr=subprocess.PIPE, encoding="utf-8", errors="replace"
    ) as snakemake:
        # Snakemake has jobs to stop or cancel, so it must end first. A terminal sends it Ctrl-C itself.
        handlers = {
            signal.SIGINT: signal.signal(signal.SIGINT, lambda *_: None),
            signal.SIGTERM: signal.signal(signal.SIGTERM, lambda *_: snakemake.terminate()),
        }
        try:
            for line in snakemake.stderr or ():
                lines.append(line)
                if talkative:
                    print(line, end="", file=sys.stderr)
                elif _PROGRESS.match(line):
                    print(line.partition(" (log: ")[0].rstrip(), file=sys.stderr)
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
    return snakemake.returncode, "".join(lines)


def _cause(said: str, results: Path) -> str:
    """The end of each failed job's log; or else Snakemake's own complaint."""
    logs = [results / name for name in dict.fromkeys(_FAILED_LOG.findall(said)) if (results / name).is_file()]
    ends = {log: log.read_text(encoding="utf-8", errors="replace").splitlines()[-_TAIL:] for log in logs}
    # SLURM's logs are mostly Snakemake's chatter, but they alone tell of a job that ran out of time or memory.
    own = {log: lines for log, lines in ends.items() if "slurm_logs" not in log.parts and "Error" in "".join(lines)}
    if causes := [[f"A job failed. Its log, {log}, ends:", *lines] for log, lines in (own or ends).items() if lines]:
        return "\n".join("\n  ".join(cause) for cause in causes)
    if first := _FIRST_ERROR.search(said):
        return said[first.start() :].rstrip().replace("__main__.py: error:", "Error: Snakemake says:")
    return "The run stopped early. The same command takes it up again."


def run(file: Path, results: Path, cores: str | None, slurm: bool, passed_on: list[str]) -> int:
    _check_targets(passed_on)
    if results.exists() and not results.is_dir():
        raise StudyError(f"{results}: this is a file. Give --results a folder.")
    study = StudyFolder(file, {}, results)
    command = _command(study, cores, slurm, passed_on)
    if any(_QUESTION.fullmatch(word) for word in passed_on):
        return subprocess.run(command, env=_environment(), check=False).returncode
    status, said = _follow(command, talkative=any(word in _TALKATIVE for word in passed_on))
    if status:
        print(f"\n{_cause(said, results)}", file=sys.stderr)
        if (study.path / "fit.csv").exists() and not study.is_current(FIT):
            print(f"The results in {study.path} are those of an earlier version of the study.", file=sys.stderr)
        return 1
    if "Nothing to be done" in said and not any(word.startswith(("--touch", "--rerun-triggers")) for word in passed_on):
        # The workflow does this before its first job, and there was none.
        study.claim()
        study.set_aside_outdated()
    print_summary(study)
    return 0

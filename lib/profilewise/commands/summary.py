"""What a run ends with: the estimates, the intervals, the warnings and where the rest is."""

import pandas as pd

from profilewise.commands.terminal import print_list, print_table, printable
from profilewise.report.results import Results, read_table
from profilewise.report.summary import quoted_intervals
from profilewise.report.wording import digits_between, level_name
from profilewise.stages.folder import StudyFolder
from profilewise.stages.steps import FIT, PAPER_COVERAGE, REPORT, UNIVARIATE


def _end(row: pd.Series, side: str) -> str:
    status = row[f"{side}_status"]
    return f"{row[side]:.{digits_between(row['lower'], row['upper'])}g}" + ("" if status == "found" else f" ({status})")


def _print_estimates(study: StudyFolder) -> None:
    fit = read_table(study.path / "fit.csv")
    heading = f"{printable(study.spec.title)}: log-likelihood {fit['loglik'].iloc[0]:.4f}"
    tables = {"intervals": read_table(study.path / "intervals.csv")} if study.is_current(UNIVARIATE) else {}
    if (intervals := quoted_intervals(Results(study.spec, tables))) is None:
        rows = [(row["parameter"], f"{row['estimate']:.6g}") for _, row in fit.iterrows()]
        print_table(heading, ("parameter", "estimate"), rows)
        return
    print_table(
        f"{heading}; profile intervals at {level_name(*intervals.iloc[0][['level', 'dof', 'threshold']])}",
        ("parameter", "estimate", "lower", "upper", "verdict"),
        [
            (
                row["parameter"],
                f"{row['estimate']:.{digits_between(row['lower'], row['upper'])}g}",
                *(_end(row, "lower"), _end(row, "upper"), row["verdict"]),
            )
            for _, row in intervals.iterrows()
        ],
    )


def _warnings(study: StudyFolder) -> list[str]:
    files = [
        study.path / path
        for step in study.graph
        for path in step.state
        if path.endswith(".warnings.csv") and study.is_current(step)
    ]
    return [message for file in files for message in read_table(file)["message"]]


def print_summary(study: StudyFolder) -> None:
    """Only of results that are current."""
    if not study.is_current(FIT):
        return
    _print_estimates(study)
    print_list("Notes", (*study.spec.notes, *study.plan.notes))
    print_list("Warnings", _warnings(study))
    print(f"\nResults: {study.path}")
    if study.is_current(PAPER_COVERAGE):
        print(f"Coverage at full size: {study.path / 'paper'}")
    if study.is_current(REPORT):
        print(f"Report: {study.path / 'report.html'}")

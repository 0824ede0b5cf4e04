"""The jobs of one study: the function that each runs, the files that it writes and the jobs that it follows."""

from dataclasses import dataclass

from profilewise.stages.job import STATE
from profilewise.study.plan import Plan, chunks

RUNS = ("coverage", "paper")
_COVERAGE_TABLES = ("coverage", "coverage_unions", "coverage_pointwise")
_FIGURES_OF_EVERY_STUDY = ("figures/index.csv", "figures/fit.png", "figures/profiles.png")


@dataclass(frozen=True)
class Stage:
    """A function in a module of this package. Paths start at the study's folder, and `{0}` is the first argument."""

    module: str
    results: tuple[str, ...] = ()
    state: tuple[str, ...] = ()


def _tables(*names: str) -> tuple[str, ...]:
    return tuple(f"{name}.csv" for name in names)


def _value_and_warnings(name: str) -> tuple[str, ...]:
    return f"{name}.pickle", f"{name}.warnings.csv"


STAGES = {
    "compile_model": Stage("compilation"),
    "data": Stage("data", _tables("data")),
    "search": Stage("fit", state=("search.pickle",)),
    "profile": Stage("fit", state=("profile-{0}.pickle",)),
    "fit": Stage(
        "fit",
        _tables("fit", "correlations", "starts", "curves", "residuals"),
        (*_value_and_warnings("fit"), "profiles.pickle"),
    ),
    "calibration": Stage("calibration", state=_value_and_warnings("calibration")),
    "univariate": Stage("univariate", _tables("intervals", "profiles"), _value_and_warnings("univariate")),
    "bivariate": Stage(
        "bivariate",
        _tables("boundaries", "regions", "ellipses", "surfaces", "region_points"),
        _value_and_warnings("bivariate"),
    ),
    "samples": Stage("samples", _tables("samples", "sample_points"), _value_and_warnings("samples")),
    "bands": Stage("bands", _tables("bands", "band_shares"), ("bands.warnings.csv",)),
    "replicates": Stage("coverage", state=("{0}/{1}-{2}.pickle",)),
    "gather": Stage("coverage", _tables(*_COVERAGE_TABLES), ("{0}.warnings.csv",)),
    "figures": Stage("figures", ("figures", *_FIGURES_OF_EVERY_STUDY)),
    "report": Stage("report", ("report.html", "warnings.csv", "provenance.json", "intervals.tex")),
    "paper_figures": Stage("paper", ("paper/figures", "paper/figures/index.csv")),
}


@dataclass(frozen=True)
class Step:
    """A stage with its arguments. These may be Snakemake wildcards, and the paths are then a rule's patterns."""

    stage: str
    arguments: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return "-".join((self.stage, *self.arguments))

    @property
    def results(self) -> tuple[str, ...]:
        subfolder = "paper/" if self == PAPER_COVERAGE else ""
        return tuple(subfolder + path for path in STAGES[self.stage].results)

    @property
    def state(self) -> tuple[str, ...]:
        return tuple(f"{STATE}/{path.format(*self.arguments)}" for path in STAGES[self.stage].state)

    @property
    def stamp(self) -> str:
        """Written last. It holds the fingerprint of all that the step read."""
        return f"{STATE}/stamps/{self.name}"

    @property
    def outputs(self) -> tuple[str, ...]:
        return *self.results, *self.state, self.stamp


COMPILE, DATA, SEARCH, FIT = Step("compile_model"), Step("data"), Step("search"), Step("fit")
CALIBRATION, UNIVARIATE, BIVARIATE = Step("calibration"), Step("univariate"), Step("bivariate")
SAMPLES, BANDS, FIGURES, REPORT = Step("samples"), Step("bands"), Step("figures"), Step("report")
COVERAGE, PAPER_COVERAGE = Step("gather", ("coverage",)), Step("gather", ("paper",))
PAPER_FIGURES = Step("paper_figures")

# The last steps of each target of the workflow.
TARGETS = {
    "fit": (DATA, FIT),
    "univariate": (DATA, UNIVARIATE),
    "bivariate": (DATA, BIVARIATE),
    "predictions": (DATA, BANDS),
    "coverage": (DATA, COVERAGE),
    "figures": (FIGURES,),
    "report": (REPORT,),
    "paper": (PAPER_FIGURES,),
}


def graph(plan: Plan, parameters: int) -> dict[Step, tuple[Step, ...]]:
    """Every step of a study, in order, with the steps that it follows."""
    reads: dict[Step, tuple[Step, ...]] = {COMPILE: (), DATA: (COMPILE,)}
    profiles = [Step("profile", (str(index),)) for index in range(parameters)]
    if plan.scatter:
        reads |= {SEARCH: (COMPILE,), **dict.fromkeys(profiles, (SEARCH,))}
    reads[FIT] = (SEARCH, *profiles) if plan.scatter else (COMPILE,)
    if plan.calibrated:
        reads[CALIBRATION] = (FIT,)
    thresholds = (FIT, CALIBRATION) if plan.calibrated else (FIT,)
    reads |= {UNIVARIATE: thresholds, BIVARIATE: thresholds, SAMPLES: (FIT,)}
    reads[BANDS] = (*thresholds, UNIVARIATE, BIVARIATE, SAMPLES)
    for run in RUNS:
        if (settings := getattr(plan, run)) is not None:
            parts = [Step("replicates", (run, str(chunk.start), str(chunk.stop))) for chunk in chunks(settings)]
            reads |= {**dict.fromkeys(parts, (FIT,)), Step("gather", (run,)): (FIT, *parts)}
    reads[FIGURES] = (DATA, *reads[BANDS], BANDS, COVERAGE)
    reads[REPORT] = (*reads[FIGURES], FIGURES)
    if plan.paper is not None:
        reads[PAPER_FIGURES] = (PAPER_COVERAGE,)
    return reads

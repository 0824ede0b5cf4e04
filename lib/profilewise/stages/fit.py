"""The fit. It is final only once no univariate profile finds a higher likelihood, so those are part of it.

For a model that is dear to solve, `search` and a `profile` job for each parameter do the work beforehand.
"""

from profilewise.inference import analysis
from profilewise.inference import fit as fitting
from profilewise.inference.univariate import Profiles, join_parameters, reconciled
from profilewise.report.tables import fit as tables
from profilewise.stages.job import Job


def _search(job: Job) -> fitting.Fits:
    fits = analysis.search(job.spec, job.model)
    job.say(f"log-likelihood {fits.loglik[0]:.6f} from {fits.start_loglik.size} starts")
    return fits


def _profiles(job: Job, fits: fitting.Fits, parameters: list[int] | None = None) -> Profiles:
    levels = [level for level in analysis.levels_for(job.plan.univariate, fits.size) if level.threshold == "chi2"]
    return analysis.univariate(fits, levels, job.plan.univariate, parameters=parameters)


def search(job: Job) -> None:
    job.save_fits("search", _search(job))


def profile(job: Job) -> None:
    """Argument: the parameter's index."""
    index = int(job.arguments[0])
    job.save(f"profile-{index}", _profiles(job, job.load_fits("search"), [index]))


def fit(job: Job) -> None:
    if job.plan.scatter:
        fits = job.load_fits("search")
        scattered = join_parameters([job.load(f"profile-{index}") for index in range(fits.size)])
        first: Profiles | None = reconciled(fits, scattered, job.plan.univariate)
    else:
        fits, first = _search(job), None
    fits, profiles = fitting.settle(fits, lambda better: _profiles(job, better), first)
    job.save_fits("fit", fits)
    job.save("profiles", profiles)
    job.warn("fit", tables.fit_warnings(job.spec, fits))
    job.write(
        {
            "fit": tables.fit_table(fits),
            "correlations": tables.correlation_table(fits),
            "starts": tables.start_table(fits),
            "curves": tables.curve_table(job.spec, fits),
            "residuals": tables.residual_table(job.spec, fits),
        }
    )

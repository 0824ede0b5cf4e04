"""Intervals and profiles: the fit's own, the calibrated ones, and those of derived quantities."""

from profilewise.inference import analysis
from profilewise.inference.univariate import join_levels
from profilewise.report.tables.common import higher_than_the_fit
from profilewise.report.tables.profiles import all_intervals, interval_warnings, profile_table
from profilewise.stages.calibration import load_calibration
from profilewise.stages.job import Job


def univariate(job: Job) -> None:
    fits, profiles, calibration = job.load_fits(), job.load("profiles"), load_calibration(job)
    levels = analysis.levels_for(job.plan.univariate, fits.size)
    if calibrated := [level for level in levels if level.threshold == "bootstrap"]:
        profiles = join_levels(profiles, analysis.univariate(fits, calibrated, job.plan.univariate, calibration))
    intervals = all_intervals(job.spec, fits, levels, calibration, profiles)
    job.save("univariate", profiles)
    job.warn("univariate", higher_than_the_fit(fits, profiles.points, "a profile") + interval_warnings(intervals))
    job.write({"intervals": intervals, "profiles": profile_table(fits, levels, profiles)})

"""Regions of pairs of parameters."""

import pandas as pd

from profilewise.inference import analysis
from profilewise.report.tables.regions import COLUMNS, RegionTables
from profilewise.stages.calibration import load_calibration
from profilewise.stages.job import Job


def bivariate(job: Job) -> None:
    if not job.plan.pairs:
        job.save("bivariate", None)
        job.warn("bivariate", [])
        job.write({name: pd.DataFrame(columns=columns) for name, columns in COLUMNS.items()})
        return
    fits = job.load_fits()
    levels = analysis.levels_for(job.plan.bivariate, fits.size)
    regions = analysis.bivariate(fits, levels, job.plan.bivariate, job.plan.pairs, load_calibration(job))
    tables = RegionTables(fits, levels, regions)
    job.save("bivariate", regions)
    job.warn("bivariate", tables.warnings())
    job.write({name: getattr(tables, name)() for name in COLUMNS})

"""Sampled confidence sets."""

import numpy as np

from profilewise.prediction.sampled import sample
from profilewise.report.tables.samples import sample_point_table, sample_table, sample_warnings
from profilewise.stages.job import Job
from profilewise.study.plan import sample_count


def samples(job: Job) -> None:
    fits, times = job.load_fits(), np.array(job.spec.prediction_times)
    drawn = [sample(fits, settings, sample_count(job.spec, settings), times, job.say) for settings in job.plan.samples]
    job.save("samples", drawn)
    job.warn("samples", sample_warnings(fits, drawn))
    job.write({"samples": sample_table(fits, drawn), "sample_points": sample_point_table(fits, drawn)})

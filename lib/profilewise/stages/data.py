"""The data as read, or as simulated at the truth."""

from profilewise.stages.job import Job


def data(job: Job) -> None:
    spec = job.model.spec if job.spec.simulated else job.spec
    job.write({"data": spec.data})

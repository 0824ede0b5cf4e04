"""Profile-wise analysis of the studies in config/config.yaml. docs/workflow.md describes the targets."""

import os

from snakemake.utils import min_version

min_version("9.27")


# `profilewise run` and other workflows bring their own configuration.
if os.path.exists("config/config.yaml"):

    configfile: "config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/compile.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/calibration.smk"
include: "workflow/rules/univariate.smk"
include: "workflow/rules/bivariate.smk"
include: "workflow/rules/predictions.smk"
include: "workflow/rules/coverage.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/paper.smk"


onstart:
    prepare_run()


rule all:
    """Every study, through to its figures and report."""
    default_target: True
    input:
        target_files("report"),
        in_results(INDEX),

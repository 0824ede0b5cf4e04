rule univariate:
    """Univariate profiles and intervals."""
    input:
        target_files("univariate"),


UNIVARIATE = StudyRule(steps.UNIVARIATE, caption="intervals")


rule find_intervals:
    """Intervals of the parameters and of derived quantities."""
    input:
        UNIVARIATE.input,
    output:
        UNIVARIATE.output,
    log:
        UNIVARIATE.log,
    benchmark:
        UNIVARIATE.benchmark
    params:
        fingerprint=UNIVARIATE.fingerprint,
        command=UNIVARIATE.command,
    message:
        UNIVARIATE.message
    priority: UNIVARIATE.priority
    resources:
        mem_mb=UNIVARIATE.mem_mb,
        runtime=UNIVARIATE.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"

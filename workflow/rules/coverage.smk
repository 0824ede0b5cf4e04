rule coverage:
    """Coverage by simulation."""
    input:
        target_files("coverage"),


REPLICATES = StudyRule(Step("replicates", ("{run}", "{first}", "{stop}")))


rule simulate_replicates:
    """One chunk of replicates, for the target `coverage` or `paper`."""
    input:
        REPLICATES.input,
    output:
        REPLICATES.output,
    log:
        REPLICATES.log,
    benchmark:
        REPLICATES.benchmark
    params:
        fingerprint=REPLICATES.fingerprint,
        command=REPLICATES.command,
    message:
        REPLICATES.message
    priority: REPLICATES.priority
    resources:
        mem_mb=REPLICATES.mem_mb,
        runtime=REPLICATES.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"


COVERAGE = StudyRule(steps.COVERAGE, caption="coverage")


rule gather_coverage:
    """Add up the chunks."""
    localrule: True
    input:
        COVERAGE.input,
    output:
        COVERAGE.output,
    log:
        COVERAGE.log,
    benchmark:
        COVERAGE.benchmark
    params:
        fingerprint=COVERAGE.fingerprint,
        command=COVERAGE.command,
    message:
        COVERAGE.message
    priority: COVERAGE.priority
    resources:
        mem_mb=COVERAGE.mem_mb,
        runtime=COVERAGE.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"

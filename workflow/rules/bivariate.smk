rule bivariate:
    """Bivariate profiles and regions."""
    input:
        target_files("bivariate"),


BIVARIATE = StudyRule(steps.BIVARIATE, caption="regions")


rule find_regions:
    """Regions of pairs of parameters."""
    input:
        BIVARIATE.input,
    output:
        BIVARIATE.output,
    log:
        BIVARIATE.log,
    benchmark:
        BIVARIATE.benchmark
    params:
        fingerprint=BIVARIATE.fingerprint,
        command=BIVARIATE.command,
    message:
        BIVARIATE.message
    priority: BIVARIATE.priority
    resources:
        mem_mb=BIVARIATE.mem_mb,
        runtime=BIVARIATE.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"

CALIBRATION = StudyRule(steps.CALIBRATION)


rule calibrate_thresholds:
    """Bootstrap thresholds, for a study that asks for them."""
    input:
        CALIBRATION.input,
    output:
        CALIBRATION.output,
    log:
        CALIBRATION.log,
    benchmark:
        CALIBRATION.benchmark
    params:
        fingerprint=CALIBRATION.fingerprint,
        command=CALIBRATION.command,
    message:
        CALIBRATION.message
    priority: CALIBRATION.priority
    resources:
        mem_mb=CALIBRATION.mem_mb,
        runtime=CALIBRATION.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"

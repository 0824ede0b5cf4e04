rule predictions:
    """Prediction bands."""
    input:
        target_files("predictions"),


SAMPLES = StudyRule(steps.SAMPLES, caption="samples")


rule draw_samples:
    """Sampled confidence sets."""
    input:
        SAMPLES.input,
    output:
        SAMPLES.output,
    log:
        SAMPLES.log,
    benchmark:
        SAMPLES.benchmark
    params:
        fingerprint=SAMPLES.fingerprint,
        command=SAMPLES.command,
    message:
        SAMPLES.message
    priority: SAMPLES.priority
    resources:
        mem_mb=SAMPLES.mem_mb,
        runtime=SAMPLES.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"


BANDS = StudyRule(steps.BANDS, caption="bands")


rule build_bands:
    """Bands of every profile and sample, their unions, and the exact bands."""
    input:
        BANDS.input,
    output:
        BANDS.output,
    log:
        BANDS.log,
    benchmark:
        BANDS.benchmark
    params:
        fingerprint=BANDS.fingerprint,
        command=BANDS.command,
    message:
        BANDS.message
    priority: BANDS.priority
    resources:
        mem_mb=BANDS.mem_mb,
        runtime=BANDS.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"

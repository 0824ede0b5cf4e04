COMPILE = StudyRule(steps.COMPILE)


rule compile_model:
    """Compile the model and the solvers once, for all later jobs."""
    input:
        COMPILE.input,
    output:
        COMPILE.output,
    log:
        COMPILE.log,
    benchmark:
        COMPILE.benchmark
    params:
        fingerprint=COMPILE.fingerprint,
        command=COMPILE.command,
    message:
        COMPILE.message
    priority: COMPILE.priority
    resources:
        mem_mb=COMPILE.mem_mb,
        runtime=COMPILE.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"

DATA = StudyRule(steps.DATA, caption="data")


rule write_data:
    """The data as read, or as simulated at the truth."""
    localrule: True
    input:
        DATA.input,
    output:
        DATA.output,
    log:
        DATA.log,
    benchmark:
        DATA.benchmark
    params:
        fingerprint=DATA.fingerprint,
        command=DATA.command,
    message:
        DATA.message
    priority: DATA.priority
    resources:
        mem_mb=DATA.mem_mb,
        runtime=DATA.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"

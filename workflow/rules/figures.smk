rule figures:
    """Figures, as PNG and PDF."""
    input:
        target_files("figures"),


FIGURES = StudyRule(steps.FIGURES, caption="figures")


rule draw_figures:
    """Every figure of a study."""
    input:
        FIGURES.input,
    output:
        FIGURES.output,
    log:
        FIGURES.log,
    benchmark:
        FIGURES.benchmark
    params:
        fingerprint=FIGURES.fingerprint,
        command=FIGURES.command,
    message:
        FIGURES.message
    priority: FIGURES.priority
    resources:
        mem_mb=FIGURES.mem_mb,
        runtime=FIGURES.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"

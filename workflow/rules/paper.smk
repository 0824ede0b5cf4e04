rule paper:
    """Coverage at full size, for the studies with a `paper` section."""
    input:
        target_files("paper"),
        [in_results(path) for path in COMPARISON],


PAPER_COVERAGE = StudyRule(steps.PAPER_COVERAGE, caption="paper_coverage")


rule gather_paper_coverage:
    """Add up the chunks."""
    localrule: True
    input:
        PAPER_COVERAGE.input,
    output:
        PAPER_COVERAGE.output,
    log:
        PAPER_COVERAGE.log,
    benchmark:
        PAPER_COVERAGE.benchmark
    params:
        fingerprint=PAPER_COVERAGE.fingerprint,
        command=PAPER_COVERAGE.command,
    message:
        PAPER_COVERAGE.message
    priority: PAPER_COVERAGE.priority
    resources:
        mem_mb=PAPER_COVERAGE.mem_mb,
        runtime=PAPER_COVERAGE.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"


PAPER_FIGURES = StudyRule(steps.PAPER_FIGURES, caption="paper_figures")


rule draw_paper_figures:
    """Figures of the coverage at full size."""
    input:
        PAPER_FIGURES.input,
    output:
        PAPER_FIGURES.output,
    log:
        PAPER_FIGURES.log,
    benchmark:
        PAPER_FIGURES.benchmark
    params:
        fingerprint=PAPER_FIGURES.fingerprint,
        command=PAPER_FIGURES.command,
    message:
        PAPER_FIGURES.message
    priority: PAPER_FIGURES.priority
    resources:
        mem_mb=PAPER_FIGURES.mem_mb,
        runtime=PAPER_FIGURES.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"


rule compare_coverage:
    """The simulated coverage beside the published figures."""
    localrule: True
    input:
        [file for name in PAPER_STUDIES for file in files_of(name, steps.PAPER_COVERAGE.outputs)],
        [local(PUBLISHED)] if PUBLISHED else [],
    output:
        report(in_results(COMPARISON[0]), caption="../report/comparison.rst", category="Comparison"),
        [in_results(path) for path in COMPARISON[1:]],
    log:
        in_results("logs", "comparison.log"),
    benchmark:
        in_results("benchmarks", "comparison.tsv")
    params:
        fingerprint=lambda wildcards: stage_code("paper"),
        command=comparison_command,
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"

rule report:
    """A report for each study, and a page that links them."""
    input:
        target_files("report"),
        in_results(INDEX),


REPORT = StudyRule(steps.REPORT, caption="report")


rule write_report:
    """One self-contained page, with the warnings and the provenance."""
    input:
        REPORT.input,
    output:
        REPORT.output,
    log:
        REPORT.log,
    benchmark:
        REPORT.benchmark
    params:
        fingerprint=REPORT.fingerprint,
        command=REPORT.command,
    message:
        REPORT.message
    priority: REPORT.priority
    resources:
        mem_mb=REPORT.mem_mb,
        runtime=REPORT.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"


rule write_index:
    """The page that links the reports."""
    localrule: True
    input:
        [file for name in STUDIES for file in files_of(name, steps.REPORT.outputs)],
    output:
        in_results(INDEX),
    log:
        in_results("logs", "index.log"),
    benchmark:
        in_results("benchmarks", "index.tsv")
    params:
        fingerprint=lambda wildcards: digest(sorted(indexed_studies()), stage_code("report")),
        command=index_command,
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"

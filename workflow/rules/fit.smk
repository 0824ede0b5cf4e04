rule fit:
    """Maximum likelihood estimates."""
    input:
        target_files("fit"),


SEARCH = StudyRule(steps.SEARCH)


rule search_starts:
    """For a slow model: the best of many starts, from which its profiles set out."""
    input:
        SEARCH.input,
    output:
        SEARCH.output,
    log:
        SEARCH.log,
    benchmark:
        SEARCH.benchmark
    params:
        fingerprint=SEARCH.fingerprint,
        command=SEARCH.command,
    message:
        SEARCH.message
    priority: SEARCH.priority
    resources:
        mem_mb=SEARCH.mem_mb,
        runtime=SEARCH.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"


PROFILE = StudyRule(Step("profile", ("{parameter}",)))


rule profile_parameter:
    """For a slow model: one parameter's profile."""
    input:
        PROFILE.input,
    output:
        PROFILE.output,
    log:
        PROFILE.log,
    benchmark:
        PROFILE.benchmark
    params:
        fingerprint=PROFILE.fingerprint,
        command=PROFILE.command,
    message:
        PROFILE.message
    priority: PROFILE.priority
    resources:
        mem_mb=PROFILE.mem_mb,
        runtime=PROFILE.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"


FIT = StudyRule(steps.FIT, caption="fit")


rule fit_model:
    """The fit, which is final once no univariate profile finds a higher likelihood."""
    input:
        FIT.input,
    output:
        FIT.output,
    log:
        FIT.log,
    benchmark:
        FIT.benchmark
    params:
        fingerprint=FIT.fingerprint,
        command=FIT.command,
    message:
        FIT.message
    priority: FIT.priority
    resources:
        mem_mb=FIT.mem_mb,
        runtime=FIT.runtime,
    conda:
        ENVIRONMENT
    shell:
        "{params.command} 2>&1 | tee {log:q}"

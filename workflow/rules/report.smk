# Queries over stored runs, as rows.
use rule build_simulate as build_table with:
    output:
        f"{BUILT}.table",
    message:
        "Tabulating {wildcards.study}/tables/{wildcards.name}"


# What a study expects, beside what it computes.
use rule build_simulate as build_claims with:
    output:
        f"{BUILT}.claims",
    message:
        "Checking {wildcards.study}/claims"


rule report_page:
    """One offline page for all studies."""
    input:
        unpack(jobs.to_report),
    output:
        "results/index.html",
    log:
        "results/.store/logs/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Writing {output}"
    shell:
        f"{JOB} report {{input.order:q}} {TO_LOG}"

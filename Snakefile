# Builds every study in config/studies/. The name of a study is a target, and so is any output.


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/sweep.smk"
include: "workflow/rules/control.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/publish.smk"


rule all:
    default_target: True
    input:
        jobs.outputs(),
        "results/index.html",


include: "workflow/rules/studies.smk"

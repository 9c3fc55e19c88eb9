# Each study's name is a target, unless a rule already has that name.
for study in jobs.studies:
    if not workflow.is_rule(study):

        rule:
            name:
                study
            input:
                jobs.outputs(study),

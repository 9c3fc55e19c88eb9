# Best plans and policies.
use rule build_simulate as build_control with:
    output:
        f"{BUILT}.control",
    message:
        "Optimising {wildcards.study}/{wildcards.name}"

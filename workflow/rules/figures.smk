# Panels over stored runs, as PNG and PDF.
use rule build_simulate as build_figure with:
    output:
        f"{BUILT}.figure",
    message:
        "Drawing {wildcards.study}/figures/{wildcards.name}"

# Long-run behaviour over grids: regimes, basins, equilibria, bifurcations, fits.
use rule build_simulate as build_sweep with:
    output:
        f"{BUILT}.sweep",
    message:
        "Sweeping {wildcards.study}/{wildcards.name}"

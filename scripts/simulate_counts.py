"""Print the simulated counts of the study counts_to_plan.

    python scripts/simulate_counts.py > config/data/simulated_counts.csv

The equations are written out here, apart from pestcore, so that the fit is a real check of it.
"""

import numpy as np

r, K, a, c = 1.8, 500, 0.008, 0.5
WEATHER = 0.08
"""The standard deviation of the random factor, on a log scale, that each season brings."""
SEASONS = 30
NOT_COUNTED = {11, 19}


def main() -> None:
    random = np.random.RandomState(1)  # Its stream is the same in every version of numpy.
    shoots, caterpillars = 320.0, 60.0
    print("Simulated counts, not field data. Made by scripts/simulate_counts.py")
    print("season,shoots,caterpillars")
    for season in range(SEASONS):
        print(f"{season},{shoots:.0f},{'NA' if season in NOT_COUNTED else f'{caterpillars:.0f}'}")
        grown = shoots * np.exp(r * (1 - shoots / K))
        spared = np.exp(-a * caterpillars)
        expected = np.array([grown * spared, c * grown * (1 - spared)])
        shoots, caterpillars = np.round(expected * random.lognormal(0, WEATHER, 2))


if __name__ == "__main__":
    main()

"""CPU time of fitting a host and its parasitoid, with intervals, on one core with a warm cache.

    python -m benchmarks.fit [FILE]

FILE is a CSV of the `burnett` whitefly counts of the R package epimdr, which pestcore does not
ship. Without it, 22 generations are simulated from the estimates that those counts give.
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import pestcore

MODEL = {
    "state": ["H", "P"],
    "parameters": {"R": 2, "a": 0.1},
    "map": {"H": "R * H * exp(-a * P)", "P": "R * H * (1 - exp(-a * P))"},
}
KEYS = {
    "time": "Generation",
    "observe": {"H": "NumberofHostsUnparasitized", "P": "NumberofHostsParasitized"},
    "estimate": {"R": [1.1, 4], "a": [0.01, 0.2]},
}
FITS = {
    "trajectory, linear": {},
    "one step, log": {"match": "one_step", "scale": "log", "zeros": "missing"},
}
SEEDS = 10


def simulated(path: Path) -> Path:
    random, (H, P) = np.random.default_rng(0), (10.1, 11.9)
    lines = [",".join([KEYS["time"], *KEYS["observe"].values()])]
    for generation in range(22):
        lines.append(f"{generation},{H:.4g},{P:.4g}")
        spared = np.exp(-0.067 * P)
        H, P = 2 * H * np.array([spared, 1 - spared]) * random.lognormal(0, 0.08, 2)
    path.write_text("\n".join(lines))
    return path


def main() -> None:
    with TemporaryDirectory() as folder:
        data = Path(sys.argv[1]) if sys.argv[1:] else simulated(Path(folder, "simulated.csv"))
        pestcore.run(MODEL, "fit", data=data, cores=1, **KEYS)
        for name, keys in FITS.items():
            seconds, losses = [], []
            for seed in range(SEEDS):
                start = time.process_time()
                found = pestcore.run(MODEL, "fit", data=data, cores=1, seed=seed, **KEYS, **keys)
                seconds.append(time.process_time() - start)
                losses.append(found.loss.item())
            agreeing = np.isclose(losses, min(losses), rtol=1e-6).sum()
            print(
                f"{data.name}, {name}: at most {max(seconds):.2f} s; R = {found.R.item():.6f}, "
                f"a = {found.a.item():.7f}, loss {min(losses):.7g} for {agreeing} of {SEEDS} seeds"
            )


if __name__ == "__main__":
    main()

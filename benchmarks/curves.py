"""CPU time of the curves in Figure 2 of kang2008, on one core with a warm kernel cache.

python -m benchmarks.curves
"""

import time
from pathlib import Path

from ruamel.yaml import YAML

import pestcore

STUDY = Path(__file__).parents[1] / "config" / "studies" / "kang2008.yaml"
TARGET_SECONDS = 30


def main() -> None:
    study = YAML(typ="safe").load(STUDY)
    total = 0.0
    for name, keys in study["runs"].items():
        if keys["kind"] == "crisis" or (keys["kind"] == "branches" and len(keys["vary"]) == 2):
            for _ in ("compiling", "timed"):
                start = time.process_time()
                pestcore.run(study["model"], cores=1, **keys)
            seconds = time.process_time() - start
            total += seconds
            print(f"{name:<20}{keys['kind']:<10}{seconds:6.2f} s")
    print(f"{'all':<30}{total:6.2f} s, against a target of {TARGET_SECONDS} s")


if __name__ == "__main__":
    main()

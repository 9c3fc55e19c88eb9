"""Keeps the tables of docs/findings.md in step with the built claims.

After `make run`: `python -m scripts.findings` rewrites them, and `--check` fails if they are stale.
"""

import csv
import math
import re
import sys
from pathlib import Path

from pestcore.study.project import load_project

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "findings.md"
MARK = "<!-- Below this line, scripts/findings.py writes the page. -->"
_DECIMAL = re.compile(r"\d+\.\d+(?:e[-+]\d+)?")
_DRIFT = 0.02
"""Averages over chaos differ a little between processors."""


def _row(claim: dict[str, str]) -> str:
    computed = _DECIMAL.sub(lambda found: f"{float(found[0]):.6g}", claim["computed"])
    printed = " ± ".join(filter(None, [claim["expected"], claim["tolerance"]]))
    said = f"{claim['says']} (`{claim['claim']}`)"
    cells = [claim["source"], said, printed, computed, claim["note"]]
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def tables() -> str:
    lines = []
    for name, study in load_project(ROOT).studies.items():
        path = ROOT / "results" / name / "claims.csv"
        if not path.is_file():
            sys.exit(f'{path} is not built. Run "make run" first.')
        with path.open(encoding="utf-8", newline="") as file:
            claims = list(csv.DictReader(file))
        if differing := [claim for claim in claims if claim["verdict"] == "differs"]:
            holding = len(claims) - len(differing)
            lines += ["", f"## {study.title}", ""]
            lines += [f"In `{name}`, {holding} of {len(claims)} claims hold. The others:", ""]
            lines += ["| Source | Claim | Expected | Computed | Note |", "|---|---|---|---|---|"]
            lines += map(_row, differing)
    return "\n".join(lines) + "\n"


def agree(one: str, other: str) -> bool:
    numbers = zip(_DECIMAL.findall(one), _DECIMAL.findall(other), strict=False)
    return _DECIMAL.split(one) == _DECIMAL.split(other) and all(
        math.isclose(float(a), float(b), rel_tol=_DRIFT, abs_tol=1e-9) for a, b in numbers
    )


if __name__ == "__main__":
    opening, _, written = PAGE.read_text(encoding="utf-8").partition(f"{MARK}\n")
    if "--check" not in sys.argv:
        PAGE.write_text(f"{opening}{MARK}\n{tables()}", encoding="utf-8")
    elif not agree(written, tables()):
        sys.exit('docs/findings.md is out of step with results/. Run "python -m scripts.findings".')

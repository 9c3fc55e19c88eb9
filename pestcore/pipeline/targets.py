"""An item with the hash of its code, and the places that it has in a project."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pestcore.store.entry import Entry
from pestcore.store.files import Checksums
from pestcore.study.items import Item, key_of

# Paths start at the project's folder, which is where Snakemake and the commands work.
RESULTS = Path("results")
ENTRIES = RESULTS / ".store"
RECEIPTS = RESULTS / ".receipts"
SCRATCH = Path(".snakemake", "pestcore")

RUN = "run"
_OUTPUTS = {
    RUN: ["{study}/{name}.zarr"],
    "figure": ["{study}/figures/{name}.png", "{study}/figures/{name}.pdf"],
    "table": ["{study}/tables/{name}.csv", "{study}/tables/{name}.csv.json"],
    "claims": ["{study}/claims.csv", "{study}/claims.csv.json"],
    "report": ["index.html"],
}


def form_of(item: Item) -> str:
    return item.stage if item.stage in _OUTPUTS else RUN


def outputs_of(form: str, study: str, name: str) -> list[str]:
    """Paths under `results/`."""
    return [pattern.format(study=study, name=name) for pattern in _OUTPUTS[form]]


@dataclass(frozen=True)
class Target:
    item: Item
    code_hash: str
    sources: Checksums
    """The files that the code hash covers, as they were when it was taken."""
    upstream: dict[str, str]
    """The key of each run that it reads."""
    depth: int
    """The length of the longest chain of runs that it waits for."""

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Target":
        return cls(**{**data, "item": Item(**data["item"])})

    @property
    def form(self) -> str:
        return form_of(self.item)

    @cached_property
    def key(self) -> str:
        """Equal runs share one entry. Other files record their own names, so do not."""
        names = [] if self.form == RUN else [self.item.study, self.item.name]
        return key_of(self.item.config_hash, self.code_hash, *names)

    @property
    def edition(self) -> str:
        """What decides the published files, which hold labels as well."""
        return key_of(self.key, self.item.labels)

    @property
    def entry(self) -> Entry:
        return Entry(ENTRIES.absolute() / self.key)

    @property
    def outputs(self) -> list[str]:
        return outputs_of(self.form, self.item.study, self.item.name)

    @property
    def paths(self) -> list[Path]:
        return [RESULTS / output for output in self.outputs]

    @property
    def inputs(self) -> dict[str, Path]:
        return {run: RESULTS / outputs_of(RUN, self.item.study, run)[0] for run in self.upstream}

    @property
    def mark(self) -> Path:
        """The empty file that tells Snakemake that the entry has been built."""
        return ENTRIES / self.key / self.item.study / f"{self.item.name}.{self.item.stage}"

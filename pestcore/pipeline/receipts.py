"""What was published, and whether it is still so. This alone decides what is built again."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from pestcore.pipeline.targets import RECEIPTS, RESULTS, RUN, Target
from pestcore.store.files import Checksums, damaged, files_under, read_json, remove, write_json
from pestcore.store.opening import store_attributes
from pestcore.study.items import key_of

State = Literal["current", "missing", "stale", "damaged"]


@dataclass(frozen=True)
class Receipt:
    outputs: list[str] = field(default_factory=list)
    """Paths under `results/`, as are the keys of `checksums`."""
    key: str = ""
    edition: str = ""
    checksums: Checksums = field(default_factory=dict)
    stamp: str = ""
    """The sizes and times of a store's files, when they last matched the checksums."""

    @classmethod
    def read(cls, output: str) -> "Receipt":
        """An empty one, if there is none."""
        return cls(**read_json(RECEIPTS / f"{output}.json") or {})

    def write(self) -> None:
        write_json(RECEIPTS / f"{self.outputs[0]}.json", self)

    def faults(self) -> list[str]:
        """Each file that is missing, altered or added, by reading them all."""
        added = sorted(set(self._stored_files()) - set(self.checksums))
        return damaged(RESULTS, self.checksums) + added

    def stamp_now(self) -> str:
        stats = ((name, (RESULTS / name).stat()) for name in self._stored_files())
        return key_of([[name, stat.st_size, stat.st_mtime_ns] for name, stat in stats])

    def withdraw(self) -> None:
        for output in self.outputs:
            remove(RESULTS / output)
        remove(RECEIPTS / f"{self.outputs[0]}.json")
        with suppress(OSError):
            for folder in list(Path(self.outputs[0]).parents)[:-1]:
                (RESULTS / folder).rmdir()

    def _stored_files(self) -> list[str]:
        store = self.outputs[0]
        return [
            f"{store}/{name}" for name in files_under(RESULTS / store) if "/." not in f"/{name}"
        ]


def issue_receipt(target: Target, checksums: Checksums) -> None:
    receipt = Receipt(target.outputs, target.key, target.edition, checksums)
    replace(receipt, stamp=receipt.stamp_now()).write()


def all_receipts(study: str = "") -> Iterator[Receipt]:
    for name in files_under(RECEIPTS / study):
        output = Path(study, name.removesuffix(".json")).as_posix()
        receipt = Receipt.read(output)
        # Receipts say what may be deleted, so one that points elsewhere is not believed.
        own = {output, f"{output}.json", f"{output.removesuffix('.png')}.pdf"}
        if receipt.outputs[:1] == [output] and own.issuperset(receipt.outputs):
            yield receipt


def state_of(target: Target, thorough: bool = False) -> State:
    """A store is read in full only if `thorough`, or if a file of it has a new size or time."""
    if not any(path.exists() for path in target.paths):
        return "missing"
    if target.form == RUN:
        store_attributes(target.paths[0])  # Refuses to go on over a newer format.
    receipt = Receipt.read(target.outputs[0])
    if receipt.edition != target.edition:
        return "stale"
    if target.form != RUN:
        return "damaged" if receipt.faults() else "current"
    stamp = receipt.stamp_now()
    if stamp == receipt.stamp and not thorough:
        return "current"
    stamp = "" if receipt.faults() else stamp
    if stamp != receipt.stamp:
        replace(receipt, stamp=stamp).write()
    return "current" if stamp else "damaged"

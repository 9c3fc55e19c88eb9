"""`pestcore verify` and `pestcore clean`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rich.filesize import decimal

from pestcore.errors import InputError
from pestcore.pipeline.owners import is_held, sign_in
from pestcore.pipeline.plan import Plan, load_plan
from pestcore.pipeline.receipts import Receipt, all_receipts, state_of
from pestcore.pipeline.targets import ENTRIES, RESULTS, SCRATCH
from pestcore.store.entry import Entry
from pestcore.store.files import DRAFT, files_under, remove
from pestcore.study.shipped import yaml_files

_FAULTS_SHOWN = 5


def verify_results(overrides: Mapping[str, Any]) -> bool:
    """Whether all that has been built is current. What was never built is not a fault."""
    plan = load_plan(overrides)
    counts: Counter[str] = Counter()
    for target in plan.targets:
        receipt = Receipt.read(target.outputs[0])
        state: str = state_of(target, thorough=True)
        if state == "missing" and not receipt.outputs:
            state = "not built"
        counts[state] += 1
        if state not in ("current", "not built"):
            print(f"{state}: {target.paths[0]}")
        faults = receipt.faults() if state == "damaged" else []
        for name in faults[:_FAULTS_SHOWN]:
            problem = "altered" if name in receipt.checksums else "added"
            print(f"  {problem if (RESULTS / name).exists() else 'missing'}: {RESULTS / name}")
        if len(faults) > _FAULTS_SHOWN:
            print(f"  and {len(faults) - _FAULTS_SHOWN} more files")
    for receipt in _unwanted(plan):
        print(f'no study asks for {RESULTS / receipt.outputs[0]}: "pestcore clean" removes it')
    print("Outputs: " + ", ".join(f"{count} {state}" for state, count in counts.items()) + ".")
    sound = counts.keys() <= {"current", "not built"}
    if not sound:
        print('"pestcore run" repairs them.')
    return sound


def clean_results(overrides: Mapping[str, Any], dry_run: bool) -> None:
    plan = load_plan(overrides)
    lock, alone = sign_in()
    if not alone:
        raise InputError("A build is running in this project. Clean when it has finished.")
    unwanted = _unwanted(plan)
    needed = {target.key for target in plan.targets}
    needed |= {receipt.key for receipt in all_receipts() if receipt not in unwanted}
    entries = [Entry(folder) for folder in sorted(ENTRIES.glob("*")) if folder.name not in needed]
    unused = [
        entry.folder
        for entry in entries
        if entry.folder.name != "logs" and entry.folder.is_dir() and not is_held(entry.lock_file)
    ]
    unused += sorted(RESULTS.glob(f"[!.]*/.*{DRAFT}")) + sorted(RESULTS.glob(f"[!.]*/*/.*{DRAFT}"))
    paths = unused + [RESULTS / output for receipt in unwanted for output in receipt.outputs]
    freed = _bytes_freed(paths)
    for path in paths:
        print(f"{'would remove' if dry_run else 'removing'} {path}")
    if not dry_run:
        for receipt in unwanted:
            receipt.withdraw()
        for path in (*unused, SCRATCH / "orders"):
            remove(path)
    print(
        f"{'It would free' if dry_run else 'Freed'} {decimal(freed)}."
        if paths
        else "Nothing to free."
    )
    lock.release()


def _unwanted(plan: Plan) -> list[Receipt]:
    """What was published for an item that is gone. A study left out of `studies` keeps its own."""
    resting = {path.stem for path in yaml_files(Path("config", "studies"))} - set(plan.studies)
    wanted = [target.outputs for target in plan.targets]
    return [
        receipt
        for receipt in all_receipts()
        if receipt.outputs not in wanted and Path(receipt.outputs[0]).parts[0] not in resting
    ]


def _bytes_freed(paths: Iterable[Path]) -> int:
    """A file's space comes free only when its last hard link goes."""
    files = [
        file for path in paths for file in [path, *(path / name for name in files_under(path))]
    ]
    stats = [file.stat() for file in files if file.is_file()]
    links = Counter((stat.st_ino, stat.st_nlink, stat.st_size) for stat in stats)
    return sum(size for (_, all_links, size), removed in links.items() if removed >= all_links)

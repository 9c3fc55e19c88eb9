"""The job that gives a finished entry its place in `results/`. It loads no numerical library."""

from pestcore.errors import InputError
from pestcore.pipeline.orders import Order
from pestcore.pipeline.receipts import issue_receipt
from pestcore.pipeline.targets import RUN
from pestcore.store.files import write_bytes
from pestcore.store.placing import place_store


def publish(order: Order) -> None:
    target, entry = order.target, order.target.entry
    if not (sealed := entry.sealed().checksums):
        raise InputError(f"{entry.folder} was emptied during this build. Run the command again.")
    if target.form == RUN:
        placed = place_store(entry, target.paths[0], target.item.labels)
        checksums = {f"{target.outputs[0]}/{name}": sha for name, sha in placed.items()}
    else:
        checksums = {}
        for output, path in zip(target.outputs, target.paths, strict=True):
            write_bytes(path, (entry.out / path.name).read_bytes())
            checksums[output] = sealed[path.name]
    issue_receipt(target, checksums)

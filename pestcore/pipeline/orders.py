"""The file that tells a job all that it needs, so that no job reads the project's config."""

import os
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pestcore.pipeline.targets import SCRATCH, Target
from pestcore.store.files import read_json, write_json


def order_path(study: str, name: str, key: str) -> Path:
    return SCRATCH / "orders" / study / f"{name}.{key}.json"


@dataclass(frozen=True)
class Order:
    target: Target
    config: dict[str, Any]
    on_cluster: bool
    """Whether Snakemake submits its jobs, and does not run them itself."""
    forced: bool
    """Whether to compute it anew, even if it is stored."""

    @classmethod
    def read(cls, path: Path) -> "Order":
        data = read_json(path)["order"]
        return cls(**{**data, "target": Target.from_json(data["target"])})

    @property
    def path(self) -> Path:
        return order_path(self.target.item.study, self.target.item.name, self.target.key)

    @property
    def uses_dask_cluster(self) -> bool:
        dask, item = self.config["dask"], self.target.item
        return dask["cluster"] != "none" and item.cells > 0 and item.seconds >= dask["min_seconds"]

    def write(self, due: bool) -> None:
        """If it is due, Snakemake must see a new file: newer than the outputs, with new content."""
        order = asdict(self)
        if due or (read_json(self.path) or {}).get("order") != order:
            write_json(self.path, {"order": order, "issue": os.urandom(8).hex()})
        # A copy from a machine whose clock is ahead would hide that, or be taken for a fault.
        latest = self.path.stat().st_mtime if due else time.time()
        output = self.target.paths[0]
        for path in (*self.target.paths, output / ".snakemake_timestamp", self.target.mark):
            if path.exists() and path.stat().st_mtime >= latest:
                os.utime(path, (latest - 2, latest - 2))

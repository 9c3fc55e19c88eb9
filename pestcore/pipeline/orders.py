"""The file that tells a job all that it needs, so that no job reads the project's config."""

import os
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
        issued = self.path.stat().st_mtime
        for output in self.target.paths if due else ():
            for path in (output, output / ".snakemake_timestamp"):
                if path.exists() and path.stat().st_mtime >= issued:
                    os.utime(path, (issued - 2, issued - 2))

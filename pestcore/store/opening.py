"""Opening a stored result, in a format that this version knows."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pestcore.errors import InputError
from pestcore.store.files import read_json

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
METADATA = "zarr.json"


def check_format(path: Path, provenance: Mapping[str, Any]) -> None:
    if (version := int(provenance.get("format_version", 0))) > FORMAT_VERSION:
        raise InputError(
            f"{path} is in format {version}, and this pestcore reads formats up to "
            f"{FORMAT_VERSION}. Upgrade pestcore, or move the result away to build it anew."
        )


def store_attributes(path: Path) -> dict[str, Any]:
    """Empty if there is no store, or if it cannot be read. A newer format is refused."""
    node = read_json(path / METADATA)
    attributes = node.get("attributes", {}) if isinstance(node, dict) else {}
    check_format(path, attributes)
    return attributes


def open_result(path: str | Path) -> "xr.Dataset":
    """A stored run. Its values stay on disk until they are used."""
    import xarray as xr

    path = Path(path)
    if "config_hash" not in store_attributes(path):
        raise InputError(f"{path} is not a finished result of pestcore.")
    return xr.open_dataset(path.absolute(), engine="zarr", chunks=None, cache=False)

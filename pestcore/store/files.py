"""Files that appear whole or not at all, and their checksums."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

Checksums = dict[str, str]
"""The SHA-256 of each file, by its path under some folder."""
DRAFT = ".draft"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A hidden draft to write, which takes the file's place if nothing goes wrong."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.urandom(8).hex()}{DRAFT}")
    try:
        yield draft
        draft.replace(path)
    finally:
        remove(draft)


def write_bytes(path: Path, content: bytes) -> str:
    """Returns the checksum."""
    with replacing(path) as draft:
        draft.write_bytes(content)
    return hashlib.sha256(content).hexdigest()


def to_json(data: Any) -> bytes:
    """A dataclass is written as its fields, without the deep copy that `asdict` makes."""
    text = json.dumps(data, default=lambda it: {f.name: getattr(it, f.name) for f in fields(it)})
    return text.encode()


def write_json(path: Path, data: Any) -> str:
    return write_bytes(path, to_json(data))


def read_json(path: Path) -> Any:
    """None for a file that is missing or damaged, which only means that work is done again."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def checksum(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def files_under(folder: Path) -> list[str]:
    """Paths from the folder, hidden files included."""
    start = len(str(folder)) + 1
    return sorted(
        f"{parent}/{name}"[start:].replace(os.sep, "/")
        for parent, _, names in os.walk(folder)
        for name in names
    )


def checksums_under(folder: Path) -> Checksums:
    return {name: str(checksum(folder / name)) for name in files_under(folder)}


def damaged(folder: Path, checksums: Mapping[str, str]) -> list[str]:
    """The files that are missing or altered."""
    return [name for name, wanted in checksums.items() if checksum(folder / name) != wanted]

"""Provenance inside PNG and PDF files. Reading it needs no imaging library."""

import json
import re
import struct
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_KEY = "provenance"


def _as_json(provenance: Mapping[str, Any]) -> str:
    return json.dumps(dict(provenance), sort_keys=True, separators=(",", ":"))


def png_metadata(title: str, provenance: Mapping[str, Any]) -> dict[str, Any]:
    own = {key: value for key, value in provenance.items() if key.endswith("_hash")}
    return {"Software": "pestcore", "Title": title or None, _KEY: _as_json(provenance)} | own


def pdf_metadata(title: str, provenance: Mapping[str, Any]) -> dict[str, Any]:
    """Matplotlib writes only the standard keys. With no date, the same figure is the same bytes."""
    return {
        "Creator": "pestcore",
        "Title": title or None,
        "Subject": f"config_hash={provenance.get('config_hash', '')}",
        "Keywords": _as_json(provenance),
        "CreationDate": None,
    }


def read_provenance(path: Path) -> dict[str, Any]:
    """The provenance of a PNG or a PDF. It is empty if the file is missing or damaged."""
    try:
        content = Path(path).read_bytes()
        found = json.loads(_in_pdf(content) if content.startswith(b"%PDF") else _in_png(content))
    except (OSError, ValueError, struct.error):
        return {}
    return found if isinstance(found, dict) else {}


def png_size(path: Path) -> tuple[int, int]:
    with path.open("rb") as file:
        return struct.unpack(">II", file.read(24)[16:])


def _in_png(content: bytes) -> bytes:
    position, found = 8, b""
    while True:
        length, kind = struct.unpack_from(">I4s", content, position)
        body = content[position + 8 : position + 8 + length]
        if struct.unpack_from(">I", content, position + 8 + length)[0] != zlib.crc32(kind + body):
            return b""
        if kind == b"IEND":
            return found
        key, _, text = body.partition(b"\0")
        if kind == b"tEXt" and key == _KEY.encode():
            found = text
        position += length + 12


def _in_pdf(content: bytes) -> bytes:
    found = re.findall(rb"/Keywords\s*\(((?:[^\\()]|\\.)*)\)", content, re.DOTALL)
    whole = found and content.rstrip().endswith(b"%%EOF")
    return re.sub(rb"\\(.)", rb"\1", found[-1]) if whole else b""

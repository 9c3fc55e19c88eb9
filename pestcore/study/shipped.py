"""Where the files that come with pestcore are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped(name: str) -> Path:
    """The "config" or "workflow" folder: inside an installed wheel, or beside a checkout's code."""
    in_wheel = _PACKAGE / "shipped" / name
    return in_wheel if in_wheel.is_dir() else _PACKAGE.parent / name


def yaml_files(folder: Path) -> list[Path]:
    """Hidden files and the drafts that editors leave are not input."""
    return sorted(
        path
        for path in (folder.iterdir() if folder.is_dir() else ())
        if path.suffix.lower() in (".yaml", ".yml") and path.name[0] not in ".#~"
    )

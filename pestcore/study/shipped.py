"""Where the files that come with pestcore are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
IS_CHECKOUT = not (_PACKAGE / "shipped").is_dir()


def shipped(name: str) -> Path:
    """A path such as "config" or "Snakefile": beside a checkout's code, or inside a wheel's."""
    return (_PACKAGE.parent if IS_CHECKOUT else _PACKAGE / "shipped") / name


def yaml_files(folder: Path) -> list[Path]:
    """Hidden files and the drafts that editors leave are not input."""
    return sorted(
        path
        for path in (folder.iterdir() if folder.is_dir() else ())
        if path.suffix.lower() in (".yaml", ".yml") and path.name[0] not in ".#~"
    )

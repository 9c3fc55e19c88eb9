"""A project folder to its checked studies."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pestcore.errors import InputError, Mistake, suggest
from pestcore.schema import check_item_name
from pestcore.study.config import Config
from pestcore.study.document import Document
from pestcore.study.items import Study
from pestcore.study.reader import read_study
from pestcore.study.sources import Sources
from pestcore.study.validation import validated


@dataclass(frozen=True)
class Project:
    root: Path
    config: Config
    studies: dict[str, Study]
    sources: dict[str, str | None]
    """The checksum of every file that was read, and None for those that were looked for."""


def load_project(root: Path, overrides: dict[str, Any] | None = None) -> Project:
    """Raises InputError with every mistake that can be seen. `overrides` go over config.yaml."""
    sources = Sources(root.resolve())
    found = sources.by_name(sources.root / "config" / "studies")
    if not found:
        raise InputError(
            f"There is no study in {sources.root / 'config' / 'studies'}.\n"
            'Go to the folder of a project, or start one with "pestcore init DIR".'
        )
    config = _config(sources, overrides or {}, list(found))
    studies = {}
    for name, path in found.items():
        if config.studies is not None and name not in config.studies:
            continue
        if document := sources.read(path):
            try:
                check_item_name(name)
                if name.casefold() == "index.html":
                    raise ValueError("the report has this name. Rename the file")
            except ValueError as error:
                document.mistakes.append(Mistake((), f"{error}."))
            if study := read_study(name, document, sources, config.resolution):
                studies[name] = study
    sources.raise_mistakes()
    return Project(sources.root, config, studies, sources.checksums)


def check_models(root: Path) -> None:
    """Raises InputError with the mistakes of each model file, also one that no study uses yet."""
    sources = Sources(root.resolve())
    for path in sources.by_name(sources.root / "config" / "models").values():
        sources.model_at(path)
    sources.raise_mistakes()


def _merged(base: Any, over: Any) -> Any:
    if isinstance(base, dict) and isinstance(over, dict):
        return base | {key: _merged(base.get(key), value) for key, value in over.items()}
    return over


def _config(sources: Sources, overrides: dict[str, Any], studies: list[str]) -> Config:
    path = sources.by_name(sources.root / "config").get("config")
    file = sources.read(path) if path else None
    layers = [file] if file else []
    if overrides:
        layers.append(Document("--config", _merged(file.data if file else {}, overrides)))
        sources.documents.append(layers[-1])
    config = Config()
    for document in layers:
        config = validated(Config, document.data, document) or config
        for name in (name for name in config.studies or () if name not in studies):
            hint = suggest(name, studies, "The studies are")
            document.mistakes.append(Mistake(("studies",), f'there is no study "{name}".\n{hint}'))
        if document.mistakes:
            break
    return config

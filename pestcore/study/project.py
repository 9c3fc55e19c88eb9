"""A project folder to its checked studies."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pestcore.errors import InputError, Mistake, suggest
from pestcore.schema import check_item_name
from pestcore.study.config import Config
from pestcore.study.document import Document
from pestcore.study.items import Study
from pestcore.study.reader import read_study
from pestcore.study.sources import Read, Sources
from pestcore.study.validation import validated


@dataclass(frozen=True)
class Project:
    root: Path
    config: Config
    studies: dict[str, Study]
    read: dict[str, Read]
    """For each study, the files that decided it."""

    @property
    def sources(self) -> Read:
        return {path: checksum for read in self.read.values() for path, checksum in read.items()}


def load_project(
    root: Path,
    overrides: dict[str, Any] | None = None,
    unchanged: Mapping[str, tuple[Study, Read]] | None = None,
) -> Project:
    """Raises InputError with every mistake that can be seen.

    `overrides` go over config.yaml. A study in `unchanged` is taken from there and not read again.
    """
    shared = Sources(root.resolve())
    found = shared.by_name(shared.root / "config" / "studies")
    if not found:
        raise InputError(
            f"There is no study in {shared.root / 'config' / 'studies'}.\n"
            'Go to the folder of a project, or start one with "pestcore init DIR".'
        )
    project = Project(shared.root, _config(shared, overrides or {}, list(found)), {}, {})
    messages = shared.messages()
    for name in (name for name in found if name in (project.config.studies or found)):
        if unchanged and name in unchanged:
            project.studies[name], project.read[name] = unchanged[name]
            continue
        sources = Sources(shared.root)
        if study := _study(name, found[name], sources, project.config.resolution):
            project.studies[name], project.read[name] = study, shared.checksums | sources.checksums
        messages += sources.messages()
    if messages:
        raise InputError(*dict.fromkeys(messages))
    return project


def _study(name: str, path: Path, sources: Sources, resolution: float) -> Study | None:
    if (document := sources.read(path)) is None:
        return None
    try:
        check_item_name(name)
    except ValueError as error:
        document.mistakes.append(Mistake((), f"{error}."))
    if name.casefold() == "index.html":
        document.mistakes.append(Mistake((), "the report has this name. Rename the file."))
    return read_study(name, document, sources, resolution)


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

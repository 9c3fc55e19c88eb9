"""Generated kernels on disk, named by their source, so that each is compiled once per machine.

A kernel package is a copy of a folder of loops with a generated `equations.py` beside them. numba
keeps the machine code there too.
"""

import hashlib
import importlib
import importlib.util
import json
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from pestcore.model.definition import Model

_KERNELS = Path(__file__).parent
_loading = threading.RLock()


def load_kernels(loops: str, writer: str, model: Model, **options: Any) -> ModuleType:
    """The module named `loops`, bound to the text of `write(model, **options)` in module `writer`.

    Modules are given by name so that a warm cache imports neither the writer nor sympy.
    """
    request = json.dumps([model.config(), options], sort_keys=True)
    with _loading:
        return _load(loops, writer, request)


@cache
def cache_folder() -> Path:
    """`PESTCORE_CACHE`, or the user's cache folder, or a temporary one if that is read-only."""
    home = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    folder = Path(os.environ.get("PESTCORE_CACHE") or Path(home, "pestcore")).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="pestcore-kernels-"))
    return folder


@cache
def _load(loops: str, writer: str, request: str) -> ModuleType:
    package, _, module = loops.rpartition(".")
    templates = sorted(_file_of(package).parent.glob("*.py"))
    equations = _equations(writer, request)
    # numba does not notice a change to an inlined helper, so the helpers are in the name.
    name = "pestcore_kernel_" + _digest(equations, [*templates, *_KERNELS.glob("vector/*.py")])
    folder = cache_folder() / name
    if not folder.exists():
        draft = Path(tempfile.mkdtemp(dir=cache_folder()))
        for template in templates:
            shutil.copyfile(template, draft / template.name)
        (draft / "equations.py").write_text(equations, encoding="utf-8")
        try:
            draft.rename(folder)
        except OSError:  # Another process was first.
            shutil.rmtree(draft)
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, folder / "__init__.py")
        assert spec is not None
        sys.modules[name] = importlib.util.module_from_spec(spec)
    return importlib.import_module(f"{name}.{module}")


def _equations(writer: str, request: str) -> str:
    sources = [
        _file_of(writer),
        *_KERNELS.glob("writers/*.py"),
        *_KERNELS.parent.glob("model/*.py"),
    ]
    path = cache_folder() / f"equations_{_digest(request, sources)}.txt"
    if not path.exists():
        config, options = json.loads(request)
        text = importlib.import_module(writer).write(Model.from_config(config), **options)
        handle, draft = tempfile.mkstemp(dir=cache_folder())
        with os.fdopen(handle, "w", encoding="utf-8") as file:
            file.write(text)
        Path(draft).replace(path)
    return path.read_text(encoding="utf-8")


def _file_of(module: str) -> Path:
    spec = importlib.util.find_spec(module)
    assert spec is not None and spec.origin is not None
    return Path(spec.origin)


def _digest(text: str, files: Iterable[Path]) -> str:
    digest = hashlib.sha256(text.encode())
    for file in sorted(files):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:24]

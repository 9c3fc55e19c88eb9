import pytest

from pestcore.errors import InputError
from pestcore.study.project import load_project

MODEL = """\
title: Räuber und Beute
state: {x: Blätter, y: Käfer}
parameters: {r: 2.5, a: 1e-3}
map:
  x: x * exp(r * (1 - x) - a * y)
  y: x * (1 - exp(-a * y))
"""
STUDY = """\
model: pair
runs:
  series:
    kind: simulate
    start: {x: 1, y: 1.5}
    until: 50
"""


class Files:
    """A model and a study to change, read in this process."""

    def __init__(self, root):
        self.root, self.model, self.study = root, MODEL, STUDY

    def load(self, encode=str.encode, suffix=".yaml", **overrides):
        for path, text in (("models/pair", self.model), ("studies/mine", self.study)):
            file = self.root / "config" / f"{path}{suffix}"
            file.parent.mkdir(parents=True, exist_ok=True)
            for earlier in file.parent.glob(f"{file.stem}.*"):
                earlier.unlink()
            file.write_bytes(encode(text))
        return load_project(self.root, overrides)

    def item(self, name="series", **options):
        return next(
            item for item in self.load(**options).studies["mine"].items if item.name == name
        )

    def replace(self, old, new):
        assert old in self.model + self.study
        self.model, self.study = self.model.replace(old, new), self.study.replace(old, new)

    def mistakes(self):
        with pytest.raises(InputError) as caught:
            self.load()
        return caught.value.messages


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)

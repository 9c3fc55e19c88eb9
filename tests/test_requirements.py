"""pyproject.toml, the pins and the conda environment ask for the same packages."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from ruamel.yaml import YAML

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def specifiers(lines):
    return {canonicalize_name(r.name): r.specifier for r in map(Requirement, lines)}


def test_conda_environment_lists_the_dependencies():
    *conda, from_pip = YAML(typ="safe").load(ROOT / "environment.yml")["dependencies"]
    expected = [*PROJECT["dependencies"], "pip", "python" + PROJECT["requires-python"]]
    assert specifiers(conda + from_pip["pip"]) == specifiers(expected)


def test_every_requirement_has_a_pin_that_satisfies_it():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = specifiers(line for line in lines if not line.startswith("#"))
    extras = [line for extra in PROJECT["optional-dependencies"].values() for line in extra]
    for name, allowed in specifiers(PROJECT["dependencies"] + extras).items():
        (pin,) = pins[name]
        assert pin.operator == "=="
        assert allowed.contains(pin.version, prereleases=True), name

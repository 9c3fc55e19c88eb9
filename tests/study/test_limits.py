"""Input past a limit is refused clearly, within a cap on memory and on processor time."""

import resource

import pytest

RUN = "model: growth\nruns: {a: {kind: simulate, start: {x: 1}, until: 1, %s}}\n"
EQUATION = "runs: {a: {kind: simulate, start: {x: 1}, until: 1, model: {state: x, %s}}}\n"
ALIASES = "".join(f"  - &n{i + 1} [{', '.join([f'*n{i}'] * 9)}]\n" for i in range(12))
DOUBLING = ", ".join(f"a{i + 1}: a{i} * a{i}" for i in range(60))
WIDE = "{from: 0, to: 1, points: 9000000}"
STUDIES = {
    "size": ("# " + "x" * 2_000_000, "limit of 1,000,000 bytes"),
    "nesting": ("runs: " + "[" * 100_000, "nests deeper"),
    "aliases": (f"shared:\n  - &n0 [1]\n{ALIASES}", "aliases written out"),
    "own alias": ("runs: &r [*r]", "nests deeper"),
    "constant power": (EQUATION % "map: {x: x * 9^9^9^9}", "not a finite number"),
    "power": (EQUATION % "map: {x: ((x + 1)^900)^900}", "limit of 10000 on its power"),
    "terms": (EQUATION % f"let: {{a0: x, {DOUBLING}}}, map: {{x: a60}}", "written out in full"),
    "brackets": (EQUATION % f"map: {{x: {'(' * 4000}x{')' * 4000}}}", "operations deep"),
    "digits": (RUN % f"parameters: {{r: {'9' * 100_000}}}", "expected"),
    "points": (RUN % "over: {r: {from: 0, to: 1, points: 1e12}}", "10000000"),
    "cells": (RUN % f"over: {{r: {WIDE}, x_start: {WIDE}}}", "cells pass the limit"),
    "steps": (RUN.replace("until: 1", "until: 1e13") % "", "until"),
    "name": (RUN.replace("{a:", "{" + "a" * 500 + ":") % "", "cannot be the name"),
}


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))


@pytest.fixture(scope="module")
def messages(new_project):
    project = new_project()
    project.environment["OPENBLAS_NUM_THREADS"] = "1"
    for name, (text, _) in STUDIES.items():
        project.write(f"config/studies/{name}.yaml", text)
    output = project.pestcore("check", fails=True, preexec_fn=cap)
    assert not project.results.exists()
    return output.split("\n\n")


@pytest.mark.parametrize("name", STUDIES)
def test_past_a_limit(messages, name):
    own = [text for text in messages if text.startswith(f"config/studies/{name}.yaml:")]
    assert any(STUDIES[name][1] in text for text in own), own

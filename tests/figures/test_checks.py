"""Mistakes in figures, tables and claims are found when the study is read."""

import re

import pytest

from pestcore.errors import InputError
from pestcore.study.project import load_project
from pestcore.study.shipped import shipped

RUNS = """\
model: plant_herbivore
start: {x: 1, y: 1}
runs:
  series: {kind: simulate, until: 5, over: {r: {from: 2, to: 3, points: 70}}}
  chart: {kind: longrun, over: {r: [2, 3], a: [1, 2], u: [0, 1]}}
  basins: {kind: basins, over: {r: [2, 3], x_start: [1, 2], y_start: [1, 2]}}
"""


def panel(keys):
    return f"figures:\n  one:\n    panels:\n      - {{{keys}}}"


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (panel("run: series"), 'a panel needs a "kind"'),
        (panel("kind: serie, run: series"), 'Did you mean "series"'),
        (panel("kind: orbit, run: chart, sise: 2"), 'Did you mean "size"'),
        (panel("kind: series"), 'Add "run: NAME"'),
        (panel("kind: series, run: seris"), 'Did you mean "series"'),
        (panel("kind: series, run: series, y: [x, yy]"), 'Did you mean "y"'),
        (panel("kind: series, run: series, y: max(y)"), "is one number"),
        (panel("kind: series, run: series, at: {tim: 2}"), 'Did you mean "time"'),
        (panel("kind: series, run: series, at: {time: {from: 9}}"), "no time from 9"),
        (panel("kind: series, run: series, each: case"), 'no dimension "case"'),
        (panel("kind: series, run: series, color: bleu"), 'Did you mean "blue"'),
        (panel("kind: series, run: series, overlays: [{kind: lines, y: b}]"), 'has no "b"'),
        (panel("kind: regimes, run: chart"), 'Fix the others with "at"'),
        (panel("kind: regimes, run: series"), 'needs "regime"'),
        (panel("kind: orbit, run: chart"), 'Add "keep: 200"'),
        (panel("kind: attractors, run: basins"), 'Add "each: r"'),
        ("figures:\n\n\n  one: {panels: {kind: series, run: series, each: r}}", "70 panels"),
        ("tables:\n  one:\n    run: chart\n    columns: [regim]", 'Did you mean "regime"'),
        ("claims:\n  one:\n    value: chart.regime\n    expected: chaos", 'mean "chaotic"'),
    ],
)
def test_a_mistake_gets_its_line_and_a_fix(new_project, text, advice):
    with pytest.raises(InputError) as caught:
        load_project(new_project(f"{RUNS}{text}\n").folder)
    (message,) = caught.value.messages
    assert message.startswith("config/studies/small.yaml:10: ")
    assert advice in message


def test_the_manuals_example_builds(new_project):
    manual = (shipped("config").parent / "docs" / "figures.md").read_text(encoding="utf-8")
    project = new_project(re.search(r"```yaml\n(.*?)```", manual, re.DOTALL)[1])
    assert project.build() == {"series", "overview", "peaks", "claims"}
    assert ",holds," in (project.results / "small" / "claims.csv").read_text()

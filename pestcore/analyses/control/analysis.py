"""`kind: control`: the best plan found, beside no control and any given plans."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from pestcore.analyses.base import STATUS, Analysis, Arrays, Coordinate, Output
from pestcore.analyses.control.checks import expressions_of, mistakes_in
from pestcore.analyses.control.options import ControlOptions
from pestcore.analyses.control.results import plan_outputs, sample_times
from pestcore.analyses.control.statement import Pace, Statement
from pestcore.analyses.stacking import stacked
from pestcore.errors import Mistake
from pestcore.kernels.cells import Cells


class Control(Analysis):
    Options = ControlOptions
    stage = "control"
    releases_gil = False

    @cached_property
    def statement(self) -> Statement:
        return Statement(self.model, self.options)

    def check(self) -> Iterator[Mistake]:
        return mistakes_in(self.statement, self.grid.dims)

    def expressions(self) -> list[str]:
        return [text for _, text in expressions_of(self.statement)]

    def coordinates(self) -> list[Coordinate]:
        statement, is_flow = self.statement, self.model.is_flow
        found = [Coordinate("time", "time" if is_flow else "step", sample_times(statement))]
        if is_flow and statement.paced(Pace.STAGE):
            found.append(Coordinate("interval", "start of the interval", statement.stage_times))
        if self.options.given:
            found.append(Coordinate("given", "given plan", np.array(sorted(self.options.given))))
        return found

    def outputs(self) -> list[Output]:
        best = list(plan_outputs(self.statement))
        outputs = [
            *best,
            Output("cost_uncontrolled", f"{best[0].long_name} without control"),
            Output("converged", "whether the method came to rest", dtype="bool"),
            Output("optimality", "share of the cost that one value could save, to first order"),
        ]
        for state in self.model.states:
            outputs.append(
                Output(f"{state}_uncontrolled", f"{{{state}}} without control", ("time",))
            )
            outputs.append(Output(f"{state}_adjoint", f"adjoint of {{{state}}}", ("time",)))
        for output in best if self.options.given else ():
            outputs.append(
                replace(output, name=f"{output.name}_given", dims=("given", *output.dims))
            )
        return [*outputs, STATUS]

    def seconds_per_cell(self) -> float:
        if not (self.options.controls or self.options.pulses):
            return 0.05
        searching = self.options.effort if self.options.method == "global" else 0.2
        return searching * (3.0 if self.model.is_flow else 1.0)

    def compute(self, cells: Cells) -> Arrays:
        from pestcore.analyses.control.solving import solved

        own = {coordinate.name: len(coordinate.values) for coordinate in self.coordinates()}
        each = [solved(self.statement, cells.take([index])) for index in range(len(cells))]
        return stacked(self.outputs(), own, each)

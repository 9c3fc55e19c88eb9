"""Any expressions of a model, with their derivatives, for `formula_loops`."""

from pestcore.kernels.writers.source import KernelSource
from pestcore.model.calculus import jacobian
from pestcore.model.definition import Model
from pestcore.model.expressions import TIME
from pestcore.model.symbolic import Symbolic


def write(model: Model, expressions: list[str], by: list[str]) -> str:
    symbolic = Symbolic(model)
    values = symbolic.expressions(expressions)
    slopes = jacobian(values, [(symbolic.symbols | {TIME: symbolic.time})[name] for name in by])
    source = KernelSource(symbolic.parameters, width=8)
    source.shape("STATE", len(model.states))
    source.function(
        "formulas",
        {"state": symbolic.states, "time": [symbolic.time]},
        [*values, *(slope for row in slopes for slope in row)],
    )
    return source.text()

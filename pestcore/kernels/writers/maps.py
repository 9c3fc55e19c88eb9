"""The equations of a map, for `map_loops`."""

import sympy as sp

from pestcore.kernels.writers.source import KernelSource
from pestcore.model.calculus import derivative_along
from pestcore.model.definition import Model
from pestcore.model.symbolic import Symbolic


def lanes_for(model: Model) -> int:
    """Several vectors in flight hide each other's latency, until the registers run out."""
    return 32 if len(model.states) <= 3 else 16 if len(model.states) <= 6 else 8


def write(model: Model) -> str:
    symbolic = Symbolic(model)
    states, equations = symbolic.states, symbolic.equations
    direction = [sp.Symbol(f"d_{state}d") for state in states]
    change = derivative_along(dict(zip(states, direction, strict=True)))
    switches = symbolic.expressions(sorted(model.switches))

    source = KernelSource(symbolic.parameters, lanes_for(model))
    source.shape("STATE", len(states))
    source.shape("SWITCHES", len(switches))
    point = {"state": states, "time": [symbolic.time]}
    source.function("step", point, equations)
    source.function(
        "step_with_tangent",
        {"direction": direction, **point},
        equations,
        [change(equation) for equation in equations],
        switches,
    )
    return source.text()

"""The default figures of the kinds that make and test plans."""

from typing import Any

from pestcore.figures.layouts import Panels, numeric_dims, over_grid, repeated
from pestcore.query.shape import RunShape

_MOST_PLANS = 6


def control(shape: RunShape) -> dict[str, Any]:
    swept = numeric_dims(shape)
    if len(swept) > 1 or (swept and len(shape.coordinates[swept[0]] or ()) > _MOST_PLANS):
        constants = [n for n in shape.config["options"]["controls"] if _is_per_cell(shape, n)]
        return over_grid(shape, ["cost", *constants[:2]])
    panels: Panels = [
        {
            "kind": "series",
            "y": [
                {"value": state, "label": "with the plan"},
                {"value": f"{state}_uncontrolled", "label": "no control", "color": "grey"},
            ],
        }
        for state in shape.states[:5]
    ]
    panels += [{"kind": "plan", "controls": n} for n in shape.config["options"]["controls"]][:4]
    return repeated(shape, panels, []) | {"columns": 2 if len(panels) == 4 else min(len(panels), 3)}


def _is_per_cell(shape: RunShape, name: str) -> bool:
    return shape.variables[name] == tuple(shape.grid_dims)

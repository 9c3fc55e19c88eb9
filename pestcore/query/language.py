"""What checking a query and evaluating it agree on."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from pestcore.errors import InputError, suggest
from pestcore.model.expressions import LOGIC as CONDITION_LOGIC
from pestcore.model.syntax import Name, Node
from pestcore.schema import Number, Section, Text

ARITHMETIC: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "mod": np.mod,
    "abs": np.absolute,
    **{
        name: getattr(np, name)
        for name in ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "tanh", "floor", "ceil")
    },
    "round": np.rint,
}
LOGIC: dict[str, np.ufunc] = {**CONDITION_LOGIC, "missing": np.isnan}
REDUCTIONS = ("min", "max", "mean", "median", "std", "sum", "count", "any", "all")
"""Over the dimensions named after the first argument, or else over all."""
ALONG_ONE = ("first", "last", "argmin", "argmax", "integral")
FUNCTIONS = (
    *REDUCTIONS,
    *ALONG_ONE,
    *(name for name in (*ARITHMETIC, "missing") if name.isalnum() and name != "neg"),
)


class QueryError(InputError):
    """A query that has no meaning for the runs that it reads."""


class Between(Section):
    """A stretch of a dimension, with both ends included."""

    first: Number | None = Field(None, alias="from")
    """The lower end. By default there is none."""
    to: Number | None = None
    """The upper end. By default there is none."""


def _form(value: Any) -> str:
    if isinstance(value, dict | Between):
        return "<stretch>"
    return "<several>" if isinstance(value, list) else "<one>"


Choice = Annotated[
    Annotated[float | str, Tag("<one>")]
    | Annotated[list[float | str], Field(min_length=1), Tag("<several>")]
    | Annotated[Between, Tag("<stretch>")],
    Discriminator(_form),
]
Selection = dict[Text, Choice]
"""For each dimension: one value, a list of them, or a stretch."""


def named_dims(arguments: Sequence[Node], dims: Sequence[Any]) -> list[str] | None:
    """The dimensions that a reduction's later arguments name, or None if they are values."""
    names = [node.name for node in arguments if isinstance(node, Name) and node.name in dims]
    return names if len(names) == len(arguments) else None


def is_range(config: Mapping[str, Any], dim: str) -> bool:
    return isinstance(config.get("over", {}).get(dim), dict)


def spelled(value: Any) -> str:
    """A coordinate as it would be written: the case 132 is not "132.0"."""
    return value if isinstance(value, str) else f"{value:.10g}"


def position(dim: str, values: Sequence[Any] | np.ndarray, wanted: Any, nearest: bool) -> int:
    """Where a value is. Only along a range, whose points the user never wrote, will near do."""
    axis = np.asarray(values)
    if axis.dtype.kind not in "fiu":
        names = [str(name) for name in axis]
        if spelled(wanted) not in names:
            raise QueryError(f'there is no {dim} "{spelled(wanted)}".\n{suggest(wanted, names)}')
        return names.index(spelled(wanted))
    if isinstance(wanted, str):
        raise QueryError(f'"{dim}" takes a number, not "{wanted}".')
    if not axis.size:
        raise QueryError(f"there is nothing along {dim}.")
    index = int(np.abs(axis - wanted).argmin())
    inside = axis.min() <= wanted <= axis.max()
    if (nearest and inside) or math.isclose(axis[index], wanted, rel_tol=1e-9):
        return index
    raise QueryError(
        f"there is no {dim} = {spelled(wanted)}. The nearest is {spelled(axis[index])}."
    )


def positions(
    dim: str, values: Sequence[Any] | np.ndarray, choice: Any, nearest: bool
) -> int | list[int] | slice:
    if isinstance(choice, list):
        return list(dict.fromkeys(position(dim, values, one, nearest) for one in choice))
    if not isinstance(choice, Between):
        return position(dim, values, choice, nearest)
    axis = np.asarray(values)
    if axis.dtype.kind not in "fiu":
        raise QueryError(f'"{dim}" holds names, so it takes a list and not a stretch.')
    low = -math.inf if choice.first is None else choice.first - 1e-12 * abs(choice.first)
    high = math.inf if choice.to is None else choice.to + 1e-12 * abs(choice.to)
    kept = np.flatnonzero((axis >= low) & (axis <= high))
    if not kept.size:
        raise QueryError(f"there is no {dim} from {low:g} to {high:g}.")
    whole = kept[-1] - kept[0] + 1 == kept.size
    return slice(int(kept[0]), int(kept[-1]) + 1) if whole else kept.tolist()


def settings_of(config: Mapping[str, Any]) -> dict[str, list[float]]:
    """Each parameter and `STATE_start` that is a plain number: one value, or one for each case."""
    cases = [
        setting["parameters"] | {f"{state}_start": v for state, v in setting["start"].items()}
        for setting in config.get("settings", [])
    ]
    found = {}
    for name in cases[0] if cases else ():
        values = [case.get(name) for case in cases]
        numbers = [float(v) if isinstance(v, int | float) else math.nan for v in values]
        if not all(map(math.isnan, numbers)):
            found[name] = numbers[:1] if len(set(numbers)) == 1 else numbers
    return found

"""Operators and functions on lanes. One row, or a plain number, is spread over many rows."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from pestcore.kernels.vector import maths
from pestcore.kernels.vector.instructions import Vector
from pestcore.kernels.vector.types import Lanes, packed, rows_of


def _register(key: Any, emit: Callable[..., Vector], truths: bool, across: bool = False) -> None:
    """Teach numba `key` on lanes. `across` folds all the rows into one."""

    def generic(self: Any, arguments: Any, keywords: Any) -> Any:
        lanes = [kind for kind in arguments if isinstance(kind, Lanes)]
        rows = {kind.rows for kind in lanes} - {1}
        if not lanes or len(rows) > 1:
            return None
        count = rows.pop() if rows and not across else 1
        return Lanes(count, lanes[0].width, truths)(*map(types.unliteral, arguments))

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        result = signature.return_type
        operands = [
            rows_of(context, builder, value, kind, result.width)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        if across:
            nothing = rows_of(context, builder, *_zero(context, truths), result.width)
            return packed(builder, result, [reduce(emit, operands[0] or nothing)])
        rows = [emit(*(part[row % len(part)] for part in operands)) for row in range(result.rows)]
        return packed(builder, result, rows)

    template = type("LanesTemplate", (AbstractTemplate,), {"key": key, "generic": generic})
    infer_global(key, types.Function(template))
    if key.__module__ == __name__:
        lower_builtin(key, types.VarArg(types.Any))(lower)
        return
    lower_builtin(key, Lanes)(lower)
    lower_builtin(key, Lanes, Lanes)(lower)
    for plain in (types.Number, types.Boolean):
        lower_builtin(key, Lanes, plain)(lower)
        lower_builtin(key, plain, Lanes)(lower)


def _zero(context: Any, truths: bool) -> tuple[Any, Any]:
    kind = types.boolean if truths else types.float64
    return context.get_constant(kind, 0), kind


def _function(name: str, emit: Callable[..., Vector], truths: bool = False, **how: bool) -> Any:
    def key(*arguments: Any) -> Any:
        raise TypeError(f"{name} works on lanes, inside compiled code")

    key.__name__ = key.__qualname__ = name
    _register(key, emit, truths, **how)
    return key


for _name in ("add", "sub", "mul", "truediv", "and_", "or_"):
    for _key in (_name, "i" + _name.rstrip("_")):
        _register(getattr(operator, _key), getattr(operator, _name), truths=_name.endswith("_"))
for _name in ("lt", "le", "gt", "ge", "eq", "ne", "invert"):
    _register(getattr(operator, _name), getattr(operator, _name), truths=True)
_register(operator.neg, operator.neg, truths=False)
_register(abs, operator.abs, truths=False)

exp = _function("exp", maths.exp)
expm1 = _function("expm1", maths.expm1)
log = _function("log", maths.log)
log1p = _function("log1p", maths.log1p)
sin = _function("sin", maths.sin)
cos = _function("cos", maths.cos)
tan = _function("tan", maths.tan)
tanh = _function("tanh", maths.tanh)
power = _function("power", maths.power)
mod = _function("mod", maths.mod)
whole_times = _function("whole_times", maths.whole_times)
maximum = _function("maximum", maths.maximum)
minimum = _function("minimum", maths.minimum)
sqrt = _function("sqrt", lambda x: x.call("sqrt"))
floor = _function("floor", lambda x: x.call("floor"))
fma = _function("fma", Vector.fma)
where = _function("where", Vector.choose)

sum_of_rows = _function("sum_of_rows", operator.add, across=True)
largest_row = _function("largest_row", maths.maximum, across=True)
smallest_row = _function("smallest_row", maths.minimum, across=True)
any_row = _function("any_row", operator.or_, truths=True, across=True)

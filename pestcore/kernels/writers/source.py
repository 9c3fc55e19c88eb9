"""Writing sympy expressions as the source of functions on lanes."""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import sympy as sp

from pestcore.model.functions import Above, Remainder, Select, WholeTimes

_NAMES = {"Larger": "maximum", "Size": "abs", "Remainder": "mod", "WholeTimes": "whole_times"}
_LARGEST_UNROLLED_POWER = 16
_HEADER = '''"""Generated from a model's equations."""

from math import inf, nan

from pestcore.kernels.vector.arithmetic import *
from pestcore.kernels.vector.compiling import inlined, routine
from pestcore.kernels.vector.memory import stack, unstack
from pestcore.kernels.vector.types import Shape
'''

Rows = Sequence[sp.Expr]


def symbols_like(prefix: str, count: int) -> list[sp.Symbol]:
    return [sp.Symbol(f"{prefix}{index}") for index in range(count)]


class KernelSource:
    """The text of an `equations` module.

    What depends on parameters alone is worked out once, by `prepare(parameters)`. Its result is the
    argument `constants`, which every function takes last.
    """

    def __init__(self, parameters: Sequence[sp.Symbol], width: int) -> None:
        self._parameters, self._width = list(parameters), width
        self._constants: dict[sp.Expr, sp.Symbol] = {}
        self._values = [f"WIDTH = {width}"]
        self._functions: list[str] = []
        self._hoisted = cache(self._hoist)
        self.shape("ROW", 1)

    def shape(self, name: str, rows: int) -> None:
        self._values.append(f"{name} = Shape({rows}, WIDTH)")

    def value(self, name: str, value: object) -> None:
        self._values.append(f"{name} = {value!r}")

    def function(
        self,
        name: str,
        arguments: Mapping[str, Sequence[sp.Symbol]],
        *results: Rows,
        decorator: str = "inlined",
        given: Mapping[sp.Symbol, sp.Expr] | None = None,
    ) -> None:
        """Each argument and each result is one value in lanes, with these rows. `given` holds
        assignments to make first, in order."""
        opening = [_UNPACK_CONSTANTS]
        opening += [f"{symbol} = {_code(value)}" for symbol, value in (given or {}).items()]
        hoisted = [[self._hoisted(row + sp.S.Zero) for row in rows] for rows in results]
        self._functions.append(
            _function(name, {**arguments, "constants": ()}, hoisted, decorator, *opening)
        )

    def text(self) -> str:
        constants = list(self._constants.values())
        prepare = _function(
            "prepare", {"parameters": self._parameters}, [list(self._constants)], "inlined"
        )
        shapes = [
            f"PARAMETERS = Shape({len(self._parameters)}, WIDTH)",
            f"CONSTANTS = Shape({len(constants)}, WIDTH)",
        ]
        unpack = _unpacking("constants", constants) if constants else "pass"
        functions = [text.replace(_UNPACK_CONSTANTS, unpack) for text in self._functions]
        return "\n\n".join([_HEADER, "\n".join([*self._values, *shapes, ""]), prepare, *functions])

    def _is_constant(self, expression: sp.Expr) -> bool:
        return expression.free_symbols <= set(self._parameters)

    def _hoist(self, expression: sp.Expr, regroup: bool = True) -> sp.Expr:
        if not expression.free_symbols:
            return expression
        if self._is_constant(expression):
            name = expression if expression.is_Symbol else sp.Symbol(f"fixed{len(self._constants)}")
            return self._constants.setdefault(expression, name)
        if not expression.args:
            return expression
        # Dividing by way of a reciprocal could put an exact tie on the wrong side of a jump.
        regroup = regroup and not isinstance(expression, Above | Remainder | WholeTimes)
        parts = list(expression.args)
        if expression.is_Mul and regroup:
            fixed = sp.Mul(*filter(self._is_constant, parts))
            parts = [fixed, *(part for part in parts if not self._is_constant(part))]
        return expression.func(
            *(
                1 / self._hoisted(1 / part, False)
                if not regroup and part.is_Pow and part.exp == -1
                else self._hoisted(part, regroup)
                for part in parts
            )
        )


_UNPACK_CONSTANTS = "<constants>"


def _unpacking(argument: str, rows: Sequence[sp.Symbol]) -> str:
    return f"{', '.join(map(str, rows))}{',' * (len(rows) == 1)} = unstack({argument})"


def _function(
    name: str,
    arguments: Mapping[str, Sequence[sp.Symbol]],
    results: Sequence[Rows],
    decorator: str,
    *opening: str,
) -> str:
    flat = [row for rows in results for row in rows]
    shared, reduced = sp.cse(flat, sp.numbered_symbols("term"))
    lines = [_unpacking(argument, rows) for argument, rows in arguments.items() if rows]
    lines += [*opening, *(f"{symbol} = {_code(value)}" for symbol, value in shared)]
    remaining = iter(reduced)
    returned = ("".join(f"{_code(next(remaining))}, " for _ in rows) for rows in results)
    lines.append("return " + ", ".join(f"stack(ROW, ({rows.rstrip()}))" for rows in returned))
    body = "".join(f"    {line}\n" for line in lines)
    return f"@{decorator}\ndef {name}({', '.join(arguments)}):\n{body}"


def _code(expression: sp.Expr) -> str:
    if expression.is_Symbol:
        return expression.name
    if not expression.free_symbols:
        value = expression.evalf(20)
        return repr(float(value) if value.is_Number else math.nan)
    if expression.is_Add:
        terms = sorted(expression.args, key=lambda term: bool(term.as_coeff_Mul()[0] < 0))
        return " + ".join(map(_code, terms)).replace("+ -", "- ")
    if expression.is_Mul or (expression.is_Pow and expression.exp.is_negative):
        return _product(expression)
    if expression.is_Pow:
        return _power(*expression.args)
    if isinstance(expression, Above):
        return f"where({_test(expression)}, 1.0, 0.0)"
    if isinstance(expression, Select):
        test, if_so, if_not = expression.args
        return f"where({_test(test)}, {_code(if_so)}, {_code(if_not)})"
    name = type(expression).__name__
    return f"{_NAMES.get(name, name)}({', '.join(map(_code, expression.args))})"


def _test(test: sp.Expr) -> str:
    return " > ".join(map(_code, test.args)) if isinstance(test, Above) else f"{_code(test)} != 0.0"


def _factor(expression: sp.Expr) -> str:
    plain = expression.is_Symbol or expression.is_Function or expression.is_Number
    return _code(expression) if plain else f"({_code(expression)})"


def _product(expression: sp.Expr) -> str:
    number, rest = expression.as_coeff_Mul()
    top, bottom = (number.p, number.q) if number.is_Rational else (number, 1)
    above = [repr(abs(float(top)))] * (abs(float(top)) != 1)
    below = [repr(float(bottom))] * (bottom != 1)
    for factor in sp.Mul.make_args(rest):
        if factor.is_Pow and factor.exp.is_negative:
            below.append(_factor(factor.base**-factor.exp))
        else:
            above.append(_factor(factor))
    return "-" * bool(number < 0) + " / ".join([" * ".join(above) or "1.0", *below])


def _power(base: sp.Expr, exponent: sp.Expr) -> str:
    if exponent.is_Rational and exponent.q <= 2 and exponent <= _LARGEST_UNROLLED_POWER:
        root = [f"sqrt({_code(base)})"] * (exponent.q - 1)
        return " * ".join([_factor(base)] * int(exponent) + root)
    return f"power({_code(base)}, {_code(exponent)})"

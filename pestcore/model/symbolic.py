"""A model's expressions in sympy, built from their trees, with named terms written out."""

import operator
from collections.abc import Callable, Iterable
from functools import cached_property, reduce

import sympy as sp

from pestcore.model.accuracy import accurate_log, accurate_sum
from pestcore.model.definition import Model
from pestcore.model.expressions import CONSTANTS, TIME
from pestcore.model.functions import Above, Larger, Remainder, Size, smaller
from pestcore.model.parser import parse
from pestcore.model.syntax import COMPARISONS, Call, Name, Node, Number

_LARGEST_EXACT = 2**20


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    # An exact power of an exact number can have millions of digits.
    return (base.evalf(17) if base.is_number else base) ** exponent


_OPERATIONS: dict[str, Callable[..., sp.Expr]] = {
    "+": lambda left, right: accurate_sum(left + right),
    "-": lambda left, right: accurate_sum(left - right),
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "neg": operator.neg,
    "exp": sp.exp,
    "log": accurate_log,
    "sqrt": sp.sqrt,
    "sin": sp.sin,
    "cos": sp.cos,
    "tan": sp.tan,
    "tanh": sp.tanh,
    "abs": Size,
    "min": lambda *values: reduce(smaller, values),
    "max": lambda *values: reduce(Larger, values),
    "mod": Remainder,
    "and": operator.mul,
    "or": Larger,
    "not": lambda truth: 1 - truth,
}


def _number(value: float) -> sp.Expr:
    exact = abs(value) <= _LARGEST_EXACT and float(2 * value).is_integer()
    return sp.Rational(value) if exact else sp.Float(value)


class Symbolic:
    """The user's names end in an underscore, so none can clash with a name in generated code."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.time = sp.Symbol("t")
        self.symbols = {
            name: sp.Symbol(f"{name}_" if name.isascii() else f"_name{index}")
            for index, name in enumerate((*model.states, *model.parameter_names))
        }
        self.states = [self.symbols[name] for name in model.states]
        self.parameters = [self.symbols[name] for name in model.parameter_names]
        self._known = self.symbols | {TIME: self.time}

    @cached_property
    def equations(self) -> list[sp.Expr]:
        return self.expressions(self.model.equations[name] for name in self.model.states)

    def expressions(self, texts: Iterable[str]) -> list[sp.Expr]:
        return [self.expression(text) for text in texts]

    def expression(self, text: str) -> sp.Expr:
        """A condition becomes 1 where it is true and 0 where it is false."""
        return self._build(parse(text))

    def comparison(self, greater: sp.Expr, lesser: sp.Expr, strict: bool) -> sp.Expr:
        return Above(greater, lesser) if strict else 1 - Above(lesser, greater)

    def _build(self, node: Node) -> sp.Expr:
        if isinstance(node, Number):
            return _number(node.value)
        if isinstance(node, Name):
            return self._named(node.name)
        assert isinstance(node, Call)
        arguments = [self._build(argument) for argument in node.arguments]
        if node.function in COMPARISONS:
            greater, lesser = arguments if ">" in node.function else arguments[::-1]
            return self.comparison(greater, lesser, strict="=" not in node.function)
        return _OPERATIONS[node.function](*arguments)

    def _named(self, name: str) -> sp.Expr:
        if name not in self._known:
            is_constant = name in CONSTANTS and name not in self.model.terms
            self._known[name] = sp.pi if is_constant else self.expression(self.model.terms[name])
        return self._known[name]

"""Derivatives that keep the shape of an expression, so that they share its subexpressions."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import sympy as sp

from pestcore.model.functions import Above, Larger, Select, Size, sign


def derivative_along(
    direction: Mapping[sp.Symbol, sp.Expr], one_sided: bool = True
) -> Callable[[sp.Expr], sp.Expr]:
    """The change of an expression when each symbol moves at the given rate.

    Exactly on a kink, `one_sided` takes the side that the direction leads to. That is what tells
    whether a rare pest grows under `max(0, ...)`. Otherwise one side is used for all directions.
    """

    @cache
    def change(expression: sp.Expr) -> sp.Expr:
        if not expression.args:
            return direction.get(expression, sp.S.Zero) + sp.S.Zero
        parts, changes = expression.args, [change(part) for part in expression.args]
        if all(part == 0 for part in changes):
            return sp.S.Zero
        if expression.is_Add:
            return sp.Add(*changes)
        if expression.is_Mul:
            return sp.Add(*(sp.Mul(*parts[:i], c, *parts[i + 1 :]) for i, c in enumerate(changes)))
        if expression.is_Pow:
            return _change_of_power(*parts, *changes)
        if isinstance(expression, Select):
            return Select(parts[0], *changes[1:])
        if isinstance(expression, Larger):
            tied = Larger(*changes) if one_sided else changes[1]
            lesser = Select(Above(parts[1], parts[0]), changes[1], tied)
            return Select(Above(*parts), changes[0], lesser)
        if isinstance(expression, Size) and one_sided:
            return Select(parts[0], sign(parts[0]) * changes[0], Size(changes[0]))
        return sp.Add(*(expression.fdiff(i + 1) * c for i, c in enumerate(changes) if c != 0))

    return change


def _change_of_power(
    base: sp.Expr, exponent: sp.Expr, base_change: sp.Expr, exponent_change: sp.Expr
) -> sp.Expr:
    by_base = exponent * base ** (exponent - 1) * base_change
    if exponent.is_Integer:
        return by_base
    # At a base of 0 each term would be 0 times infinity.
    by_exponent = Select(base, base**exponent * sp.log(base) * exponent_change, 0)
    return Select(base_change, by_base, 0) + by_exponent


def jacobian(expressions: Sequence[sp.Expr], by: Sequence[sp.Symbol]) -> list[list[sp.Expr]]:
    """One row per expression. On a kink it is the slope of the last argument of max or min."""
    columns = [derivative_along({symbol: sp.S.One}, one_sided=False) for symbol in by]
    return [[column(expression) for column in columns] for expression in expressions]


def divided(expression: sp.Expr, factor: sp.Symbol) -> sp.Expr | None:
    """expression / factor with the factor cancelled, if each term plainly holds it."""
    if expression in (0, factor):
        return expression / factor
    if expression.is_Add:
        terms = [divided(term, factor) for term in expression.args]
        return None if None in terms else sp.Add(*terms)
    if expression.is_Mul:
        for index, part in enumerate(expression.args):
            if (quotient := divided(part, factor)) is not None:
                return sp.Mul(*expression.args[:index], quotient, *expression.args[index + 1 :])
    if expression.is_Pow and expression.exp.is_Number and expression.exp >= 1:
        quotient = divided(expression.base, factor)
        return None if quotient is None else quotient * expression.base ** (expression.exp - 1)
    return None

"""Rewrites that keep the digits of small populations, where the textbook form cancels them."""

import itertools

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from pestcore.model.functions import Above, Select, Size

_LARGEST_EXPANDED_POWER = 8


def accurate_sum(total: sp.Expr) -> sp.Expr:
    """Each pair of terms `A * exp(z) - A` or `A * b^k - A` as a product that does not cancel."""
    terms = sp.Add.make_args(total)
    candidates = [term for term in terms if term.has(sp.exp, sp.Pow)]
    for term, other in itertools.product(candidates, terms):
        if term is not other and (excess := _less_one(term, -other)) is not None:
            return accurate_sum(total - term - other) - other * excess
    return total


def accurate_log(value: sp.Expr) -> sp.Expr:
    return log1p(value - 1) if value.is_Add and sp.S.One in value.args else sp.log(value)


def _less_one(term: sp.Expr, base: sp.Expr) -> sp.Expr | None:
    """term / base - 1, if that ratio is an exponential, a power, or of the form k / (k + y)."""
    numerator, denominator = sp.fraction(term / base)
    if denominator.is_Add and numerator in denominator.args:
        return (numerator - denominator) / denominator
    if term.as_coeff_Mul()[0] != base.as_coeff_Mul()[0]:
        return None
    (factor, exponents), (base_factor, base_exponents) = _split(term), _split(base)
    if factor == base_factor and base_exponents < exponents:
        return expm1(sp.Add(*exponents - base_exponents))
    extra = set(sp.Mul.make_args(factor)) - set(sp.Mul.make_args(base_factor))
    if exponents == base_exponents and (ratio := factor / base_factor) in extra and ratio.is_Pow:
        return _power_less_one(*ratio.args)
    return None


def _split(term: sp.Expr) -> tuple[sp.Expr, set[sp.Expr]]:
    """The factors that are no exponentials, and the terms of the exponent of the others."""
    factors = sp.Mul.make_args(term)
    exponent = sp.Add(*(factor.args[0] for factor in factors if isinstance(factor, sp.exp)))
    plain = sp.Mul(*(factor for factor in factors if not isinstance(factor, sp.exp)))
    return plain, set(sp.Add.make_args(exponent)) - {sp.S.Zero}


def _power_less_one(base: sp.Expr, exponent: sp.Expr) -> sp.Expr | None:
    near_one = base.is_Add and sp.S.One in base.args
    if exponent.is_Number and not near_one:
        return None
    if exponent.is_Integer and abs(exponent) <= _LARGEST_EXPANDED_POWER:
        rise = (base - 1) * sp.Add(*(base**power for power in range(abs(int(exponent)))))
        return rise if exponent > 0 else -rise * base**exponent
    logarithm = sp.log(base)
    if near_one:
        logarithm = Select(Above(0.5, Size(base - 1)), log1p(base - 1), logarithm)
    return Select(Above(base, 0), expm1(exponent * logarithm), base**exponent - 1)

"""The functions with kinks and jumps, for sympy. Its own versions reason about complex numbers."""

import sympy as sp


class Above(sp.Function):
    """1 where the first argument is the greater, and otherwise 0."""

    @classmethod
    def eval(cls, first: sp.Expr, second: sp.Expr) -> sp.Expr | None:
        gap = first - second
        return sp.Integer(bool(gap > 0)) if gap.is_Number else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class Select(sp.Function):
    """The second argument where the first is not 0, and otherwise the third."""

    @classmethod
    def eval(cls, test: sp.Expr, if_so: sp.Expr, if_not: sp.Expr) -> sp.Expr | None:
        if test.is_Number:
            return if_not if test.is_zero else if_so
        return if_so if if_so == if_not else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        test, if_so, if_not = self.args
        return Select(test, if_so.diff(symbol), if_not.diff(symbol))


class Larger(sp.Function):
    @classmethod
    def eval(cls, first: sp.Expr, second: sp.Expr) -> sp.Expr | None:
        if first.is_Number and second.is_Number:
            return max(first, second)
        return first if first == second else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        first, second = self.args
        return Select(Above(first, second), first.diff(symbol), second.diff(symbol))


class Size(sp.Function):
    """The absolute value."""

    @classmethod
    def eval(cls, value: sp.Expr) -> sp.Expr | None:
        return abs(value) if value.is_Number else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sign(self.args[0])


class WholeTimes(sp.Function):
    """How many whole times the second argument goes into the first."""

    @classmethod
    def eval(cls, value: sp.Expr, divisor: sp.Expr) -> sp.Expr | None:
        return sp.floor(value / divisor) if value.is_Number and divisor.is_Number else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class Remainder(sp.Function):
    @classmethod
    def eval(cls, value: sp.Expr, divisor: sp.Expr) -> sp.Expr | None:
        whole = WholeTimes(value, divisor)
        return value - divisor * whole if whole.is_Number else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.One if argindex == 1 else -WholeTimes(*self.args)


def smaller(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    return -Larger(-first, -second)


def sign(value: sp.Expr) -> sp.Expr:
    return Above(value, 0) - Above(0, value)

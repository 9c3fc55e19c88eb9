"""A flow as a smooth field on each side of its surfaces, with Filippov's field along them."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from pestcore.model.calculus import derivative_along, divided
from pestcore.model.definition import Model
from pestcore.model.functions import Above, Remainder, Select, WholeTimes
from pestcore.model.symbolic import Symbolic


@dataclass(frozen=True)
class Surface:
    height: sp.Expr
    side: sp.Symbol
    """1 where the height is positive, 0 where it is negative, and 1/2 while sliding."""
    first_side: int
    """The side of an orbit that starts on the surface, until its direction decides."""

    @property
    def sliding(self) -> sp.Expr:
        return Above(self.side, 0.25) - Above(self.side, 0.75)


@dataclass(frozen=True)
class Repeat:
    """The times `first + k * gap`."""

    first: sp.Expr
    gap: sp.Expr


class Hybrid(Symbolic):
    """Each comparison becomes the side of a surface, which changes only at a located event."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.surfaces: list[Surface] = []
        self.wraps: list[Repeat] = []
        """Where each `mod` of the time jumps."""
        self.within = sp.Symbol("within")
        """Any time between the same two jumps as `t`, so that no step sees a `mod` jump."""
        self._for_pulse = True
        self.triggers = [self.expression(pulse.when or "0") for pulse in model.pulses.values()]
        self._for_pulse = False
        self.switches = self.expressions(sorted(model.switches))
        self.jumps = [
            {self.symbols[state]: self.expression(text) for state, text in pulse.set.items()}
            for pulse in model.pulses.values()
        ]
        quotients = list(map(divided, self.equations, self.states))
        self.logarithmic = [quotient is not None for quotient in quotients]
        """The states whose derivative is a multiple of themselves: they never reach or cross 0."""
        self._rates = [
            f if q is None else q for f, q in zip(self.equations, quotients, strict=True)
        ]

    def expression(self, text: str) -> sp.Expr:
        return super().expression(text).replace(Remainder, self._unwrapped)

    def comparison(self, greater: sp.Expr, lesser: sp.Expr, strict: bool) -> sp.Expr:
        height = (greater - lesser).replace(Remainder, self._unwrapped)
        for surface in self.surfaces:
            if surface.height in (height, -height):
                return surface.side if surface.height == height else 1 - surface.side
        side = sp.Symbol(f"side{len(self.surfaces)}")
        self.surfaces.append(Surface(height, side, int(not strict and not self._for_pulse)))
        return side

    @cached_property
    def slippery(self) -> list[Surface]:
        """The surfaces that the field can point at from both sides."""
        return [
            surface
            for surface in self.surfaces
            if self.rise(surface, self._rates).has(surface.side)
        ]

    @cached_property
    def rates(self) -> list[sp.Expr]:
        """The derivative of each state, or of its logarithm."""
        above, below = self._one_sided
        rise_above, rise_below = self.sliding_rises
        weight = Select(self.is_sliding, rise_below / (rise_below - rise_above), 0)
        return [low + weight * (high - low) for high, low in zip(above, below, strict=True)]

    @cached_property
    def is_sliding(self) -> sp.Expr:
        return sp.Add(*(surface.sliding for surface in self.slippery))

    @cached_property
    def sliding_rises(self) -> list[sp.Expr]:
        """How fast the field above, and the field below, would lift the orbit off its surface."""
        return [
            sp.Add(*(Select(s.sliding, self.rise(s, rates), 0) for s in self.slippery))
            for rates in self._one_sided
        ]

    def rise(self, surface: Surface, rates: list[sp.Expr]) -> sp.Expr:
        """The rate of change of a surface's height along an orbit."""
        parts = zip(self.states, rates, self.logarithmic, strict=True)
        velocity = {x: x * rate if logarithmic else rate for x, rate, logarithmic in parts}
        return derivative_along(velocity | {self.time: sp.S.One})(surface.height)

    @cached_property
    def _one_sided(self) -> list[list[sp.Expr]]:
        sides = [{s.side: Above(s.side, cut) for s in self.slippery} for cut in (0.25, 0.75)]
        return [[rate.xreplace(side) for rate in self._rates] for side in sides]

    def _unwrapped(self, value: sp.Expr, divisor: sp.Expr) -> sp.Expr:
        rate = value.diff(self.time)
        steady = set(self.parameters) >= (value.subs(self.time, 0) + rate + divisor).free_symbols
        if rate == 0 or not steady or value.has(Remainder, WholeTimes):
            return Remainder(value, divisor)
        wrap = Repeat(-value.subs(self.time, 0) / rate, divisor / rate)
        self.wraps += [wrap] * (wrap not in self.wraps)
        return value - divisor * WholeTimes(value.subs(self.time, self.within), divisor)

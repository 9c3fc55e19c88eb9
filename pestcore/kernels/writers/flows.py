"""The equations of a flow, for `flow_loops`.

A state whose derivative is a multiple of itself is carried as a sign and a logarithm. With a
tangent, the rows of a displacement follow the states, each such row divided by its state's size.
The integrator needs to know neither.
"""

from collections.abc import Sequence
from functools import cache

import sympy as sp

from pestcore.kernels.writers.schedule import schedule
from pestcore.kernels.writers.source import KernelSource, Rows, symbols_like
from pestcore.kernels.writers.tableau import tables
from pestcore.model.calculus import derivative_along, divided
from pestcore.model.definition import Model
from pestcore.model.functions import Select, Size, sign
from pestcore.model.hybrid import Hybrid


def write(model: Model, tangent: bool, by: list[str]) -> str:
    """With a tangent, the rates of the parameters in `by` follow the parameters."""
    return _FlowWriter(Hybrid(model), tangent, by).text()


@cache
def _magnitude(expression: sp.Expr) -> sp.Expr:
    """The size that it would have if nothing in it cancelled, which sets its rounding error."""
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(_magnitude, expression.args))
    if isinstance(expression, Select):
        return Select(expression.args[0], *map(_magnitude, expression.args[1:]))
    return Size(expression)


class _FlowWriter:
    def __init__(self, hybrid: Hybrid, tangent: bool, by: list[str]) -> None:
        self.hybrid, self.tangent, self.logarithmic = hybrid, tangent, hybrid.logarithmic
        self.rows = range(len(hybrid.states))
        self.coded, self.turned, self.signs, self.kept, self.sizes, self.moves = (
            symbols_like(name, len(self.rows))
            for name in ("coded", "turned", "sign", "kept", "size", "move")
        )
        self.state = self.coded + self.turned * tangent
        self.sides = [surface.side for surface in hybrid.surfaces]
        self.delay = sp.Symbol("delay")
        pushes = symbols_like("push", len(by))
        self.pushes = {hybrid.symbols[name]: push for name, push in zip(by, pushes, strict=True)}
        self.direction = dict(zip(hybrid.states, self.moves, strict=True)) | self.pushes
        self.change = derivative_along(self.direction if tangent else {})
        width = 16 if len(self.state) <= 4 else 8
        self.source = KernelSource([*hybrid.parameters, *pushes], width)

    def text(self) -> str:
        self._layout()
        self._coding()
        self._field()
        self._surfaces()
        self._guards()
        self._pulses()
        return self.source.text()

    def _at_point(self, name: str, *results: Rows, **extra: Sequence[sp.Symbol]) -> None:
        """A function of (extra arguments, state, time, mode, constants)."""
        given: dict[sp.Symbol, sp.Expr] = {}
        for row, value in enumerate(self.hybrid.states):
            size = self.sizes[row] if self.logarithmic[row] else sp.S.One
            given |= {size: sp.exp(self.coded[row])} if self.logarithmic[row] else {}
            given[value] = size * (self.signs if self.logarithmic[row] else self.coded)[row]
            given |= {self.moves[row]: size * self.turned[row]} if self.tangent else {}
        mode = [*self.signs, *self.sides, self.hybrid.within, *self.kept]
        arguments = {**extra, "state": self.state, "time": [self.hybrid.time], "mode": mode}
        self.source.function(name, arguments, *results, given=given)

    def _layout(self) -> None:
        source, hybrid = self.source, self.hybrid
        source.shape("STATE", len(self.state))
        source.shape("VALUES", len(self.rows))
        source.shape("SIDES", len(self.sides))
        source.shape("GUARDS", len(self.sides) + 2 * bool(hybrid.slippery))
        source.shape("SWITCHES", len(hybrid.switches))
        source.value("TANGENT", self.tangent)
        displacement = [0.0] * len(self.rows) * self.tangent
        source.value("IS_LOGARITHM", (*map(float, self.logarithmic), *displacement))
        source.value("IS_TANGENT", (0.0,) * len(self.rows) + (1.0,) * len(displacement))
        source.value("FIRST_SIDES", tuple(float(s.first_side) for s in hybrid.surfaces))
        source.value("SURFACE_NUMBERS", tuple(map(float, range(len(self.sides)))))
        source.value("PULSE_NUMBERS", tuple(map(float, range(len(hybrid.jumps)))))
        for name, table in tables().items():
            source.value(name, table.tolist())

    def _coded(self, row: int, base: sp.Expr, value: sp.Expr, move: sp.Expr) -> list[sp.Expr]:
        """The coded state, coded displacement and sign of exp(base) times a value and its move."""
        if not self.logarithmic[row]:
            return [value, move, sp.S.One]
        logarithm = Select(value, base + sp.log(Size(value)), 0)
        return [logarithm, Select(value, move / Size(value), move * sp.exp(base)), sign(value)]

    def _state_and_signs(self, coded: list[list[sp.Expr]]) -> tuple[Rows, Rows]:
        states, turned, signs = zip(*coded, strict=True)
        return states + turned * self.tangent, signs

    def _coding(self) -> None:
        values = self.hybrid.states + self.moves * self.tangent
        coded = [self._coded(i, sp.S.Zero, self.hybrid.states[i], self.moves[i]) for i in self.rows]
        self.source.function("encode", {"values": values}, *self._state_and_signs(coded))
        self._at_point("decode", values)
        self.source.function("state_rows", {"state": self.state}, self.coded)
        # An absent state's logarithm holds the growth of its displacement, until it is moved there.
        rebased = [
            [Select(s, z, 0), Select(s, w, w * sp.exp(z)), s] if logarithmic else [z, w, s]
            for z, w, s, logarithmic in zip(
                self.coded, self.turned, self.signs, self.logarithmic, strict=True
            )
        ]
        self._at_point("rebased", self._state_and_signs(rebased)[0])

    def _field(self) -> None:
        slopes, turning, noise = [], [], []
        for row, rate in enumerate(self.hybrid.rates):
            own_sign = self.signs[row]
            if self.logarithmic[row]:
                slopes.append(Select(own_sign, rate, Select(self.kept[row], rate, 0)))
                turn = Select(own_sign, own_sign * self.change(rate), 0)
            else:
                slopes.append(rate)
                turn = self.change(rate)
            turning.append(Select(self.kept[row], turn, 0))
            noise.append(sp.S.Zero if self.logarithmic[row] else _magnitude(rate))
        self._at_point("slope", slopes + turning * self.tangent)
        self._at_point("slope_sizes", noise + list(map(_magnitude, turning)) * self.tangent)

    def _surfaces(self) -> None:
        hybrid, slopes = self.hybrid, symbols_like("slope", len(self.state))
        heights = [surface.height for surface in hybrid.surfaces]
        rises = [hybrid.rise(surface, slopes[: len(self.rows)]) for surface in hybrid.surfaces]
        self._at_point("heights", heights, list(map(_magnitude, heights)))
        self._at_point("rises", rises, slopes=slopes)
        delays = [Select(r, -self.change(h) / r, 0) for h, r in zip(heights, rises, strict=True)]
        self._at_point("crossing_delays", delays, slopes=slopes)
        shifted = [
            Select(self.kept[i], self.turned[i] + self.signs[i] * slopes[i] * self.delay, 0)
            for i in self.rows
        ]
        self._at_point(
            "shifted", self.coded + shifted * self.tangent, slopes=slopes, by=[self.delay]
        )

        height = sp.Add(*(Select(s.sliding, s.height, 0) for s in hybrid.slippery))
        normal = [
            derivative_along({x: x if logarithmic else sp.S.One}, one_sided=False)(height)
            for x, logarithmic in zip(hybrid.states, self.logarithmic, strict=True)
        ]
        length = sp.Add(*(part**2 for part in normal))
        back = Select(length, height / length, 0)
        moved = [coded - back * part for coded, part in zip(self.coded, normal, strict=True)]
        self._at_point("projected", moved + self.turned * self.tangent)

    def _guards(self) -> None:
        """Each is positive until an event: one for each surface, then the two ends of a slide."""
        hybrid = self.hybrid
        guards = [Select(2 * s.side - 1, (2 * s.side - 1) * s.height, 1) for s in hybrid.surfaces]
        sizes = [_magnitude(surface.height) for surface in hybrid.surfaces]
        fired = symbols_like("fired", len(guards) + 2 * bool(hybrid.slippery))
        if hybrid.slippery:
            above, below = hybrid.sliding_rises
            guards += [Select(hybrid.is_sliding, rise, 1) for rise in (-above, below)]
            sizes += [_magnitude(above), _magnitude(below)]
        self._at_point("guards", guards)
        self._at_point("guard_sizes", sizes)
        leaving = fired[-2] - fired[-1] if hybrid.slippery else sp.S.Zero
        self.source.function("sorted_out", {"fired": fired}, fired[: len(self.sides)], [leaving])
        self.source.function("conditions", {"sides": self.sides}, hybrid.switches, hybrid.triggers)

    def _pulses(self) -> None:
        hybrid, firing = self.hybrid, symbols_like("firing", len(self.hybrid.jumps))
        change = derivative_along(
            self.direction | {hybrid.time: self.delay} if self.tangent else {}
        )
        coded = [[self.coded[i], self.turned[i], self.signs[i]] for i in self.rows]
        for fires, jump in zip(firing, hybrid.jumps, strict=True):
            for state, value in jump.items():
                row = hybrid.states.index(state)
                ratio = divided(value, state) if self.logarithmic[row] else None
                if ratio is None:
                    after = self._coded(row, sp.S.Zero, value, change(value))
                else:  # Scaling a state keeps it alive even below the smallest float.
                    move = ratio * self.turned[row] + self.signs[row] * change(ratio)
                    after = self._coded(row, self.coded[row], self.signs[row] * ratio, move)
                coded[row] = [Select(fires, *pair) for pair in zip(after, coded[row], strict=True)]
        self._at_point("jump", *self._state_and_signs(coded), firing=firing, by=[self.delay])
        after_time, until = sp.symbols("since by_time")
        due = schedule(hybrid, after_time, until, derivative_along(self.pushes))
        self.source.function("schedule", {"after": [after_time], "until": [until]}, *due)

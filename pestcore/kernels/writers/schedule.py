"""The times at which a flow must stop: its timed pulses, and the jumps of each `mod` of time."""

from collections.abc import Callable
from functools import reduce

import sympy as sp

from pestcore.model.functions import Above, Larger, Select, Size, WholeTimes, smaller
from pestcore.model.hybrid import Hybrid

NEVER = sp.Float(1e300)


def schedule(
    hybrid: Hybrid, after: sp.Symbol, until: sp.Symbol, change: Callable[[sp.Expr], sp.Expr]
) -> tuple[list[sp.Expr], list[sp.Expr], list[sp.Expr]]:
    """How many times each pulse is due in (after, until], how fast the time of what is due moves
    with the parameters, and the first stop after `until`."""
    counts, upcoming, delay = [], [NEVER], sp.S.Zero

    def repeated(first: sp.Expr, gap: sp.Expr, least: int | None) -> sp.Expr:
        nonlocal delay
        before, by = (WholeTimes(time - first, gap) for time in (after, until))
        if least is not None:
            before, by = Larger(before, least), Larger(by, least)
        upcoming.append(first + (by + 1) * gap)
        delay = Select(by - before, change(first) + by * change(gap), delay)
        return by - before

    for pulse in hybrid.model.pulses.values():
        count = sp.S.Zero
        if pulse.every:
            first, gap = hybrid.expressions([pulse.first or pulse.every, pulse.every])
            count = repeated(first, gap, least=-1)
        for time in hybrid.expressions(pulse.at or []):
            due = Above(time, after) - Above(time, until)
            count, delay = count + due, Select(due, change(time), delay)
            upcoming.append(Select(Above(time, until), time, NEVER))
        counts.append(count)
    for wrap in hybrid.wraps:
        repeated(wrap.first, Size(wrap.gap), least=None)
    while len(upcoming) > 1:  # In pairs, since one long chain would nest too deeply.
        upcoming = [reduce(smaller, upcoming[i : i + 2]) for i in range(0, len(upcoming), 2)]
    return counts, [delay], upcoming

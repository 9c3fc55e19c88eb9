"""What happens at an event: new sides, pulses, and the jump that these give a displacement."""

from typing import Any

import numpy as np

from pestcore.kernels.status import Status
from pestcore.kernels.vector.arithmetic import (
    any_row,
    maximum,
    minimum,
    smallest_row,
    sum_of_rows,
    where,
)
from pestcore.kernels.vector.compiling import inlined, routine
from pestcore.kernels.vector.memory import anywhere, filled, stack

from .equations import (
    FIRST_SIDES,
    PULSE_NUMBERS,
    ROW,
    SIDES,
    SURFACE_NUMBERS,
    TANGENT,
    conditions,
    crossing_delays,
    decode,
    heights,
    jump,
    rises,
    schedule,
    shifted,
    sorted_out,
    state_rows,
)
from .journal import note
from .stepper import slope_at

SLIDING = 0.5
_SURFACES = SIDES.rows
_ON_SURFACE = 1e-11
_MOST_PULSES_AT_ONCE = 1000
_TWO_SURFACES, _PILE_UP = float(Status.SLIDING_ON_TWO_SURFACES), float(Status.PULSES_PILE_UP)


@inlined
def slack(time: Any) -> Any:
    """Times this close are one instant, so that 30 * 0.1 meets 3."""
    return 1e-12 * abs(time) + 1e-300


@inlined
def mode_of(signs: Any, sides: Any, within: Any, kept: Any) -> Any:
    return stack(ROW, (signs, sides, within, kept))


@routine
def values_at(state: Any, time: Any, mode: Any, constants: Any) -> Any:
    return decode(state, time, mode, constants)


@routine
def _heights_at(state: Any, time: Any, mode: Any, constants: Any) -> tuple[Any, Any]:
    height, size = heights(state, time, mode, constants)
    return height, where(abs(height) <= _ON_SURFACE * size, 1.0, 0.0)


@routine
def _decided(
    sides: Any, on: Any, leaving: Any, point: tuple[Any, Any, Any, Any, Any], constants: Any
) -> Any:
    """The side of each surface that the orbit is on, from where the two fields would take it."""
    state, signs, time, within, kept = point
    for surface in range(_SURFACES):
        this = (stack(ROW, SURFACE_NUMBERS) == surface) & on
        if anywhere(this):
            above = below = filled(SIDES, 0.0)
            for side in range(2):
                mode = mode_of(signs, where(this, side, sides), within, kept)
                slopes = slope_at(state, time, mode, constants)
                below, above = above, rises(slopes, state, time, mode, constants)
            was_sliding = sides == SLIDING
            new = where(was_sliding, stack(ROW, FIRST_SIDES), sides)
            new = where((minimum(above, below) >= 0.0) & (above + below > 0.0), 1.0, new)
            new = where((maximum(above, below) <= 0.0) & (above + below < 0.0), 0.0, new)
            new = where((above < 0.0) & (below > 0.0), SLIDING, new)
            # At the end of a slide one of the two rises is 0, and its sign is only rounding.
            new = where(was_sliding & (leaving != 0.0), maximum(leaving, 0.0), new)
            sides = where(this, new, sides)
    return sides


@inlined
def starting_sides(point: tuple[Any, Any, Any, Any, Any], constants: Any) -> tuple[Any, Any, Any]:
    """The sides that an orbit comes from, those that it takes, and the surfaces that it is on."""
    state, signs, time, within, kept = point
    mode = mode_of(signs, stack(ROW, FIRST_SIDES), within, kept)
    height, on = _heights_at(state, time, mode, constants)
    sides = where(on != 0.0, stack(ROW, FIRST_SIDES), where(height > 0.0, 1.0, 0.0))
    return sides, _decided(sides, on != 0.0, filled(ROW, 0.0), point, constants), on


@inlined
def stretch_after(after: Any, time: Any, constants: Any) -> tuple[Any, Any, Any, Any]:
    """The pulses due by now, their delay, the next stop, and a time before it."""
    due, delay, stop = schedule(after, time + slack(time), constants)
    return due, delay, stop, (time + stop) / 2


@inlined
def transit(
    journal: np.ndarray,
    tray: np.ndarray,
    which: Any,
    fired: Any,
    after: Any,
    sides: Any,
    point: tuple[Any, Any, Any, Any, Any],
    constants: Any,
) -> tuple[Any, Any, Any, Any, Any, Any, Any]:
    """The new state, signs, sides, inner time, next stop, slope and status of lanes in `which`.

    A displaced orbit meets the event later by some delay. It is carried to its own event, through
    it, and back to this time, which is the saltation rule.
    """
    state, signs, time, within, kept = point
    crossed, leaving = sorted_out(fired, constants)
    due, delay, stop, next_within = stretch_after(after, time, constants)
    if TANGENT:
        mode = mode_of(signs, sides, within, kept)
        slopes = slope_at(state, time, mode, constants)
        delays = crossing_delays(slopes, state, time, mode, constants)
        count = sum_of_rows(crossed)
        delay = where(count > 0.0, sum_of_rows(where(crossed != 0.0, delays, 0.0)) / count, delay)
        state = shifted(slopes, delay, state, time, mode, constants)

    within, status, busy = next_within, filled(ROW, 0.0), which
    on, last_height = (crossed != 0.0) | (sides == SLIDING), filled(SIDES, 0.0)
    for count in range(_MOST_PULSES_AT_ONCE + 1):
        mode = mode_of(signs, sides, within, kept)
        height, close = _heights_at(state, time, mode, constants)
        on = (on & ((height == last_height) | (count == 0))) | (close != 0.0)
        rough = where(on, sides, where(height > 0.0, 1.0, 0.0))
        new = _decided(rough, on & busy, leaving, (state, signs, time, within, kept), constants)
        new = where(busy, new, sides)
        (switches, triggers), (new_switches, new_triggers) = (
            conditions(sides, constants),
            conditions(new, constants),
        )
        due += where((triggers == 0.0) & (new_triggers > 0.0), 1.0, 0.0)
        numbers = where(busy & (due > 0.0), stack(ROW, PULSE_NUMBERS), np.inf)
        firing = (numbers == smallest_row(numbers)) & (numbers < np.inf)
        sides, last_height, leaving, busy = new, height, filled(ROW, 0.0), any_row(firing)
        mode, before, firings = mode_of(signs, sides, within, kept), state, where(firing, 1.0, 0.0)
        if anywhere(busy):
            state, signs = jump(firings, delay, state, time, mode, constants)
            due -= firings
        if len(journal) > 1:
            values = state_rows(values_at(before, time, mode, constants), constants)
            mode = mode_of(signs, sides, within, kept)
            later = state_rows(values_at(state, time, mode, constants), constants)
            entry = stack(ROW, (time, values, later, switches, new_switches, firings))
            note(journal, tray, busy | any_row(switches != new_switches), entry)
        if not anywhere(busy):
            break
    status = where(sum_of_rows(where(sides == SLIDING, 1.0, 0.0)) > 1.0, _TWO_SURFACES, status)

    mode = mode_of(signs, sides, within, kept)
    slopes = slope_at(state, time, mode, constants)
    if TANGENT:
        state = shifted(slopes, -delay, state, time, mode, constants)
        slopes = slope_at(state, time, mode, constants)
    return state, signs, sides, within, stop, slopes, where(busy, _PILE_UP, status)

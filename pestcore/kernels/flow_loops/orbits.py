"""The loop that carries each cell of a flow through its marks."""

from typing import Any

import numpy as np

from pestcore.kernels.status import Status
from pestcore.kernels.vector.arithmetic import any_row, largest_row, log, maximum, minimum, where
from pestcore.kernels.vector.compiling import inlined, kernel
from pestcore.kernels.vector.memory import anywhere, filled, load, stack, store

from .equations import (
    GUARDS,
    IS_LOGARITHM,
    IS_TANGENT,
    PARAMETERS,
    PULSE_NUMBERS,
    ROW,
    SIDES,
    STATE,
    SWITCHES,
    TANGENT,
    VALUES,
    WIDTH,
    conditions,
    encode,
    prepare,
    projected,
    rebased,
    slope_sizes,
    state_rows,
)
from .events import GUARD_ROWS, LAYERS, first_event
from .journal import pass_mark
from .observer import observe
from .roots import DEGREE
from .step_control import error_ratio, first_size, size_factor
from .stepper import (
    CURVE_DEGREE,
    LAST_STAGE,
    STAGES,
    error_estimates,
    fit_curve,
    on_curve,
    run_stages,
    slope_at,
)
from .transitions import SLIDING, mode_of, slack, starting_sides, stretch_after, transit, values_at

Array = np.ndarray

MOST_STEPS = 2e7
_STEPS_BETWEEN_FORECASTS = 2**16
_MOST_HASTY_EVENTS = 50
_LARGEST = 1e150
_ROWS, _SLIDE_ENDS = STATE.rows, (0.0,) * (GUARDS.rows - SIDES.rows)
ENTRY_ROWS = 2 + 2 * VALUES.rows + 2 * SWITCHES.rows + len(PULSE_NUMBERS)
# The rows of `totals`. The time on and the time sliding, for each switch, follow them.
STATUS, STEPS, GROWTH, SWITCH_TIMES = range(4)
_ESCAPED, _NOT_A_NUMBER = float(Status.ESCAPED), float(Status.NOT_A_NUMBER)
_STEP_LIMIT, _PILE_UP = float(Status.STEP_LIMIT), float(Status.PULSES_PILE_UP)


@kernel
def travel(
    parameters: Array,
    starts: Array,
    times: Array,
    marks: Array,
    followed: Array,
    longest: Array,
    rtol: float,
    out: Array,
    totals: Array,
    seen: Array,
    events: Array,
    sightings: Array,
) -> None:
    """Store the state and the switches in `out` at each time in `marks`, before any pulse there.

    If `seen` is not empty the orbit is observed, and its displacement is kept in range.
    """
    stages, curve = np.zeros((STAGES, _ROWS, WIDTH)), np.zeros((CURVE_DEGREE + 1, _ROWS, WIDTH))
    scratch, spare = np.zeros((LAYERS, GUARD_ROWS, WIDTH)), np.zeros((2, DEGREE + 1))
    tray, observing = np.zeros((ENTRY_ROWS + 2, WIDTH)), TANGENT and len(seen) > 0
    for first in range(0, len(times), WIDTH):
        events[0, 1] = sightings[0, 1] = first
        constants = prepare(load(PARAMETERS, parameters, first))
        values, time = load(STATE, starts, first), load(ROW, times, first)
        kept, end = load(VALUES, followed, first), load(ROW, marks[len(marks) - 1], first)
        state, signs = encode(values, constants)
        after, span = time - slack(time), end - time
        _, _, stop, within = stretch_after(after, time, constants)
        sides, shown, on = starting_sides((state, signs, time, within, kept), constants)
        fired, eventful = stack(ROW, (on, _SLIDE_ENDS)), filled(ROW, True)
        mode = mode_of(signs, sides, within, kept)

        status = load(ROW, totals[STATUS], first)
        active, mark = status == 0.0, load(ROW, marks, first)
        passed = steps = growth = hasty = filled(ROW, 0.0)
        switch_times = stack(ROW, (filled(SWITCHES, 0.0), filled(SWITCHES, 0.0)))
        size, slopes, forecast_from, last_event = (
            filled(ROW, np.nan),
            filled(STATE, 0.0),
            time,
            time,
        )
        start_size = largest_row(abs(state_rows(values, constants)))
        attempts = 0
        while True:
            arrived = active & (time >= mark - slack(mark))
            while anywhere(arrived):
                now = where(steps > 0.0, values_at(state, time, mode, constants), values)
                entry = stack(ROW, (now, conditions(shown, constants)[0]))
                mark = pass_mark(marks, out, first, tray, arrived, passed, entry)
                passed, active = passed + where(arrived, 1.0, 0.0), active & (mark < np.inf)
                arrived = active & (time >= mark - slack(mark))
            if not anywhere(active):
                break

            which = active & (eventful | (time >= stop - slack(stop)))
            if anywhere(which):
                point = (state, signs, time, within, kept)
                new = transit(events, tray, which, fired, after, sides, point, constants)
                state, signs = where(which, new[0], state), where(which, new[1], signs)
                sides, within = where(which, new[2], sides), where(which, new[3], within)
                stop, slopes = where(which, new[4], stop), where(which, new[5], slopes)
                shown, mode = sides, mode_of(signs, sides, within, kept)
                hasty = where(which, where(time - last_event <= 1e-7 * span, hasty + 1, 0.0), hasty)
                status = where(which, where(hasty > _MOST_HASTY_EVENTS, _PILE_UP, new[6]), status)
                after, last_event = (
                    where(which, time + slack(time), after),
                    where(which, time, last_event),
                )
                size = where(size == size, size, maximum(first_size(state, slopes), 1e-9 * span))
                active &= status == 0.0

            goal = minimum(mark, stop)
            wish = minimum(size, load(ROW, longest, first))
            if TANGENT:
                wish = minimum(wish, _size_for_tangent(slopes, signs, constants))
            clipped = time + 1.05 * wish >= goal
            then = where(clipped, goal, time + wish)
            trial = where(active, then - time, 0.0)
            store(slopes, stages, (0, 0))
            moved = run_stages(
                np.int64(1), np.int64(LAST_STAGE), stages, trial, state, time, mode, constants
            )
            fifth, third = error_estimates(stages, trial)
            rounding = trial * slope_sizes(state, time, mode, constants)
            ratio = error_ratio(fifth, third, state, moved, rounding, rtol)
            taken, smallest = active & (ratio <= 1.0), trial <= 2e-15 * abs(time) + 1e-30 * span
            resized = trial * size_factor(ratio)
            size = where(taken & clipped & (trial < wish), maximum(size, resized), resized)

            reach, fired, eventful = filled(ROW, 1.0), filled(GUARDS, 0.0), filled(ROW, False)
            if (GUARD_ROWS > 0 or observing) and anywhere(taken):
                fit_curve(curve, stages, trial, state, time, mode, constants)
            if GUARD_ROWS > 0 and anywhere(taken):
                reach, found, poor = first_event(
                    scratch, spare, curve, taken, rtol, trial, time, mode, constants
                )
                # A guard that stays rough in the shortest step has jumped. Its sign then decides.
                retry = poor & (trial > 1e-10 * (abs(time) + span))
                taken, size = taken & ~retry, where(retry, trial / 2, size)
                fired, eventful = where(found, 1.0, 0.0), taken & (any_row(found) | poor)
                moved = where(reach < 1.0, on_curve(curve, reach), moved)
                then = where(reach < 1.0, time + reach * trial, then)
                if anywhere(sides == SLIDING):
                    moved = projected(moved, then, mode, constants)
            if TANGENT and observing and anywhere(taken):
                observe(
                    seen, first, sightings, tray, curve, taken, reach, trial, time, mode, constants
                )
                levels = conditions(sides, constants)[0]
                shares = stack(ROW, (levels, where((levels > 0.0) & (levels < 1.0), 1.0, 0.0)))
                switch_times += where(taken, shares * (then - time), 0.0)
            state, time = where(taken, moved, state), where(taken, then, time)
            slopes = where(taken, load(STATE, stages, (LAST_STAGE, 0)), slopes)
            steps += where(taken, 1.0, 0.0)
            if TANGENT:
                state, slopes, shrunk = _in_range(observing, slopes, state, time, mode, constants)
                growth += shrunk

            stuck = active & ~taken & smallest
            if anywhere(stuck):
                now = largest_row(
                    abs(state_rows(values_at(state, time, mode, constants), constants))
                )
                reason = where(ratio < np.inf, _STEP_LIMIT, _NOT_A_NUMBER)
                status = where(stuck, where(now > 100 * start_size + 100, _ESCAPED, reason), status)
            bound = where(
                stack(ROW, IS_LOGARITHM) != 0.0, state - np.log(_LARGEST), abs(state) - _LARGEST
            )
            status = where(active & any_row(state_rows(bound, constants) > 0.0), _ESCAPED, status)
            attempts += 1
            if attempts % _STEPS_BETWEEN_FORECASTS == 0:
                needed = _STEPS_BETWEEN_FORECASTS * (end - time) / (time - forecast_from)
                status = where(active & (attempts + needed > MOST_STEPS), _STEP_LIMIT, status)
                forecast_from = time
            active &= status == 0.0
        store(stack(ROW, (status, steps, growth, switch_times)), totals, first)


@inlined
def _size_for_tangent(slopes: Any, signs: Any, constants: Any) -> Any:
    """A logarithm can be a straight line, but a mean and a displacement need its exponential."""
    rates = state_rows(where(stack(ROW, IS_LOGARITHM) != 0.0, abs(slopes), 0.0), constants)
    return 1.0 / largest_row(rates * where(signs == 0.0, 0.02, 0.3))


@inlined
def _in_range(
    rescale: bool, slopes: Any, state: Any, time: Any, mode: Any, constants: Any
) -> tuple[Any, Any, Any]:
    """The state and its slope with the displacement scaled back, and the log of the scale."""
    tangent = stack(ROW, IS_TANGENT) != 0.0
    state = rebased(state, time, mode, constants)
    length = largest_row(where(tangent, abs(state), 0.0))
    stray = ((length > 1e20) | (length < 1e-20)) & (length > 0.0) & rescale
    if not anywhere(stray):
        return state, slopes, filled(ROW, 0.0)
    state = where(stray & tangent, state / length, state)
    slopes = where(stray, slope_at(state, time, mode, constants), slopes)
    return state, slopes, where(stray, log(length), 0.0)

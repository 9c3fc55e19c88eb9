"""The loop that carries each cell of a flow through its marks."""

import numpy as np

from pestcore.kernels.vector.arithmetic import any_row, maximum, minimum, where
from pestcore.kernels.vector.compiling import kernel
from pestcore.kernels.vector.memory import anywhere, filled, load, stack, store

from . import limits
from .equations import (
    GUARDS,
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
)
from .events import GUARD_ROWS, LAYERS, first_event
from .journal import pass_mark
from .observer import observe
from .roots import DEGREE
from .step_control import first_size, size_factor, try_step
from .stepper import CURVE_DEGREE, LAST_STAGE, STAGES, fit_curve, on_curve
from .tangent import in_range, size_for_tangent
from .transitions import SLIDING, mode_of, slack, starting_sides, stretch_after, transit, values_at

Array = np.ndarray

_ROWS, _NO_SLIDE_ENDS = STATE.rows, (0.0,) * (GUARDS.rows - SIDES.rows)
ENTRY_ROWS = 2 + 2 * VALUES.rows + 2 * SWITCHES.rows + len(PULSE_NUMBERS)
# The rows of `totals`. The time on and the time sliding, for each switch, come last.
STATUS, STEPS, GROWTH, SWITCH_TIMES = range(4)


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

    `times` holds each cell's time, first mark and last mark. `marks` and `out` can be long, so they
    alone are not padded. If `seen` is not empty the orbit is observed, and its displacement is kept
    in range.
    """
    stages, curve = np.zeros((STAGES, _ROWS, WIDTH)), np.zeros((CURVE_DEGREE + 1, _ROWS, WIDTH))
    scratch, spare = np.zeros((LAYERS, GUARD_ROWS, WIDTH)), np.zeros((2, DEGREE + 1))
    tray, observing = np.zeros((ENTRY_ROWS + 2, WIDTH)), TANGENT and len(seen) > 0
    for first in range(0, times.shape[1], WIDTH):
        events[0, 1] = sightings[0, 1] = first
        constants, start = prepare(load(PARAMETERS, parameters, first)), load(STATE, starts, first)
        time, mark = load(ROW, times[0], first), load(ROW, times[1], first)
        end = load(ROW, times[2], first)
        kept, status = load(VALUES, followed, first), load(ROW, totals[STATUS], first)
        state, signs = encode(start, constants)
        after, span = time - slack(time), end - time
        _, _, stop, within = stretch_after(after, time, constants)
        sides, shown, on = starting_sides((state, signs, time, within, kept), constants)
        mode = mode_of(signs, sides, within, kept)
        fired, eventful = stack(ROW, (on, _NO_SLIDE_ENDS)), filled(ROW, True)
        active = status == 0.0
        passed = steps = growth = filled(ROW, 0.0)
        switch_times = stack(ROW, (filled(SWITCHES, 0.0), filled(SWITCHES, 0.0)))
        size, slopes = filled(ROW, np.nan), filled(STATE, 0.0)
        attempts, forecast_from, rhythm = 0, time, limits.first_rhythm(time)
        while True:
            # Marks that have been reached.
            arrived = active & (time >= mark - slack(mark))
            while anywhere(arrived):
                values = where(steps > 0.0, values_at(state, time, mode, constants), start)
                entry = stack(ROW, (values, conditions(shown, constants)[0]))
                mark = pass_mark(marks, out, first, tray, arrived, passed, entry)
                passed, active = passed + where(arrived, 1.0, 0.0), active & (mark < np.inf)
                arrived = active & (time >= mark - slack(mark))
            if not anywhere(active):
                break

            # Events that the last step ended on.
            due = active & (eventful | (time >= stop - slack(stop)))
            if anywhere(due):
                point = (state, signs, time, within, kept)
                new = transit(events, tray, due, fired, after, sides, point, constants)
                state, signs = where(due, new[0], state), where(due, new[1], signs)
                sides, within = where(due, new[2], sides), where(due, new[3], within)
                stop, slopes = where(due, new[4], stop), where(due, new[5], slopes)
                shown, mode = sides, mode_of(signs, sides, within, kept)
                after = where(due, time + slack(time), after)
                next_rhythm, crowded = limits.after_event(rhythm, time)
                rhythm = where(due & eventful, next_rhythm, rhythm)
                status = where(due, maximum(new[6], where(eventful, crowded, 0.0)), status)
                size = where(size == size, size, maximum(first_size(state, slopes), 1e-9 * span))
                active &= status == 0.0

            # One step, which stops at the next mark or timed event.
            goal, wish = minimum(mark, stop), minimum(size, load(ROW, longest, first))
            if TANGENT:
                wish = minimum(wish, size_for_tangent(slopes, signs, constants))
            clipped = time + 1.05 * wish >= goal
            then = where(clipped, goal, time + wish)
            trial = where(active, then - time, 0.0)
            moved, ratio = try_step(stages, slopes, rtol, trial, state, time, mode, constants)
            taken, resized = active & (ratio <= 1.0), trial * size_factor(ratio)
            size = where(taken & clipped & (trial < wish), maximum(size, resized), resized)
            stuck = active & ~taken & (trial <= 2e-15 * abs(time) + 1e-30 * span)

            # The part of it before the first event inside.
            reach, fired, eventful = filled(ROW, 1.0), filled(GUARDS, 0.0), filled(ROW, False)
            if (GUARD_ROWS > 0 or observing) and anywhere(taken):
                fit_curve(curve, stages, trial, state, time, mode, constants)
            if GUARD_ROWS > 0 and anywhere(taken):
                reach, found, rough = first_event(
                    scratch, spare, curve, taken, rtol, trial, time, mode, constants
                )
                # A guard that stays rough in the shortest step has jumped. Its sign then decides.
                retry = rough & (trial > 1e-10 * (abs(time) + span))
                taken, size = taken & ~retry, where(retry, trial / 2, size)
                fired, eventful = where(found, 1.0, 0.0), taken & (any_row(found) | rough)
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
            steps, attempts = steps + where(taken, 1.0, 0.0), attempts + 1
            if TANGENT:
                state, slopes, shrunk = in_range(observing, slopes, state, time, mode, constants)
                growth += shrunk

            trouble = limits.escape_status(state, constants)
            if anywhere(stuck):
                values = values_at(state, time, mode, constants)
                trouble = where(stuck, limits.why_stuck(values, start, ratio, constants), trouble)
            if attempts % limits.STEPS_BETWEEN_FORECASTS == 0:
                slow = limits.forecast_status(attempts, time - forecast_from, end - time)
                trouble, forecast_from = where(trouble == 0.0, slow, trouble), time
            status = where(active, trouble, status)
            active &= status == 0.0
        store(stack(ROW, (status, steps, growth, switch_times)), totals, first)

"""Watching each step's dense output: true extremes, means, peaks, and crossings of a level."""

from typing import Any

import numpy as np

from pestcore.kernels.vector.arithmetic import any_row, fma, maximum, minimum, sum_of_rows, where
from pestcore.kernels.vector.compiling import inlined, routine
from pestcore.kernels.vector.memory import anywhere, filled, load, stack, store

from .equations import ROW, STATE, VALUES, state_rows
from .journal import note
from .stepper import curve_slope, on_curve
from .transitions import values_at

# The layers of the array of observations. A level of NaN is never crossed.
LOWEST, HIGHEST, INTEGRAL, LEVEL, LATEST, TURN, RISING, WANTS_PEAKS = range(8)
# Lobatto's five points, exact to degree 7.
_PLACES = np.array([0, 0.5 - (3 / 28) ** 0.5, 0.5, 0.5 + (3 / 28) ** 0.5, 1])
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
# A state must fall by this share for its last high to count as a peak.
_CLEAR_TURN = 1e-7


@routine
def _values(place: Any, curve: np.ndarray, time: Any, mode: Any, constants: Any) -> Any:
    """`place` has a row for each row of the state."""
    return state_rows(values_at(on_curve(curve, place), time, mode, constants), constants)


@routine
def see(
    seen: np.ndarray, first: int, journal: np.ndarray, tray: np.ndarray, which: Any, values: Any
) -> None:
    """Take in the next values along the orbit."""
    lowest, highest = load(VALUES, seen, (LOWEST, first)), load(VALUES, seen, (HIGHEST, first))
    store(where(which, minimum(values, lowest), lowest), seen, (LOWEST, first))
    store(where(which, maximum(values, highest), highest), seen, (HIGHEST, first))
    if seen[WANTS_PEAKS, 0, first]:
        turn, heading = load(VALUES, seen, (TURN, first)), load(VALUES, seen, (RISING, first))
        onward = heading * (values - turn)
        turned = which & (onward < -_CLEAR_TURN * abs(turn))
        peaked = turned & (heading > 0.0)
        note(journal, tray, any_row(peaked), stack(ROW, (np.nan, where(peaked, turn, np.nan))))
        store(where(turned | (which & (onward > 0.0)), values, turn), seen, (TURN, first))
        store(where(turned, -heading, heading), seen, (RISING, first))


@inlined
def _turning_place(curve: np.ndarray, low: Any, high: Any, at_low: Any, at_high: Any) -> Any:
    """Where each row's slope is 0, by false position. The value there is right to its square."""
    left, right, place = filled(STATE, low), filled(STATE, high), filled(STATE, high)
    turning = at_low * at_high < 0.0
    for _ in range(6):
        place = where(turning, left + (right - left) * at_low / (at_low - at_high), high)
        slopes = curve_slope(curve, place)
        on_left = slopes * at_low > 0.0
        left, right = where(on_left, place, left), where(on_left, right, place)
        at_low, at_high = where(on_left, slopes, at_low), where(on_left, at_high, slopes)
    return place


@routine
def observe(
    seen: np.ndarray,
    first: int,
    journal: np.ndarray,
    tray: np.ndarray,
    curve: np.ndarray,
    which: Any,
    reach: Any,
    size: Any,
    time: Any,
    mode: Any,
    constants: Any,
) -> None:
    """Take in the first `reach` of a step, for the lanes in `which`."""
    integral, level = load(VALUES, seen, (INTEGRAL, first)), load(VALUES, seen, (LEVEL, first))
    latest = load(VALUES, seen, (LATEST, first))
    behind, slopes_behind = filled(ROW, 0.0), filled(STATE, 0.0)
    for node in range(len(_PLACES)):
        place = reach * _PLACES[node]
        slopes = curve_slope(curve, place)
        turning = which & (state_rows(slopes * slopes_behind, constants) < 0.0)
        if anywhere(turning):
            turn = _turning_place(curve, behind, place, slopes_behind, slopes)
            see(seen, first, journal, tray, turning, _values(turn, curve, time, mode, constants))
        values = _values(filled(STATE, place), curve, time, mode, constants)
        see(seen, first, journal, tray, filled(VALUES, which), values)
        integral += where(which, values * (size * reach * _WEIGHTS[node]), 0.0)

        crossing = which & (latest < level) & (values >= level)
        if anywhere(crossing):
            # By the secant method. A pulse that jumps across the level has `behind` at `place`.
            older, newer, at_newer = behind, place, values
            gap_older = sum_of_rows(where(crossing, latest - level, 0.0))
            for _ in range(8):
                gap = sum_of_rows(where(crossing, at_newer - level, 0.0))
                move = where(gap != gap_older, gap * (newer - older) / (gap - gap_older), 0.0)
                older, gap_older, newer = newer, gap, minimum(maximum(newer - move, behind), place)
                at_newer = _values(filled(STATE, newer), curve, time, mode, constants)
            note(journal, tray, any_row(crossing), stack(ROW, (fma(size, newer, time), at_newer)))
        latest, behind, slopes_behind = where(which, values, latest), place, slopes
    store(integral, seen, (INTEGRAL, first))
    store(latest, seen, (LATEST, first))

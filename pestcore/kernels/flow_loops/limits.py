"""Telling when a cell cannot go on, so that it gets a status and not an endless loop."""

from typing import Any

import numpy as np

from pestcore.kernels.status import Status
from pestcore.kernels.vector.arithmetic import any_row, largest_row, maximum, where
from pestcore.kernels.vector.compiling import inlined
from pestcore.kernels.vector.memory import stack, unstack

from .equations import IS_LOGARITHM, ROW, SIDES, state_rows

MOST_STEPS = 2e7
STEPS_BETWEEN_FORECASTS = 2**16
_LARGEST = 1e150
# A gap between events is hasty if it is this much shorter than the longest before it.
_HASTY = 1e-6
# Each surface may be crossed at what is in truth one instant.
_MOST_HASTY_EVENTS = 1.0 + SIDES.rows
_ESCAPED, _NOT_A_NUMBER = float(Status.ESCAPED), float(Status.NOT_A_NUMBER)
_STEP_LIMIT, _PILE_UP = float(Status.STEP_LIMIT), float(Status.PULSES_PILE_UP)


@inlined
def first_rhythm(time: Any) -> Any:
    """The time of the last event, the longest gap, and the hasty events in a row."""
    return stack(ROW, (time, 0.0, -1.0))


@inlined
def after_event(rhythm: Any, time: Any) -> tuple[Any, Any]:
    """The new rhythm, and a status."""
    last, longest, hasty = unstack(rhythm)
    hasty = where(time - last <= _HASTY * longest, hasty + 1.0, 0.0)
    status = where(hasty > _MOST_HASTY_EVENTS, _PILE_UP, 0.0)
    return stack(ROW, (time, maximum(time - last, longest), hasty)), status


@inlined
def why_stuck(values: Any, start: Any, ratio: Any, constants: Any) -> Any:
    """For a cell that fails even the shortest step that its time can hold."""
    size, first_size = (
        largest_row(abs(state_rows(values, constants))),
        largest_row(abs(state_rows(start, constants))),
    )
    other = where(ratio < np.inf, _STEP_LIMIT, _NOT_A_NUMBER)
    return where(size > 100 * (first_size + 1), _ESCAPED, other)


@inlined
def escape_status(state: Any, constants: Any) -> Any:
    logarithm = stack(ROW, IS_LOGARITHM) != 0.0
    excess = where(logarithm, state - np.log(_LARGEST), abs(state) - _LARGEST)
    return where(any_row(state_rows(excess, constants) > 0.0), _ESCAPED, 0.0)


@inlined
def forecast_status(attempts: int, progress: Any, remaining: Any) -> Any:
    """A stiff cell is stopped as soon as its pace shows that it would pass the limit."""
    needed = attempts + STEPS_BETWEEN_FORECASTS * remaining / progress
    return where(needed > MOST_STEPS, _STEP_LIMIT, 0.0)

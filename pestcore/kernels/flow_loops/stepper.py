"""One step of Dormand and Prince's method of order 8, and its dense output of order 7."""

from typing import Any

import numpy as np

from pestcore.kernels.vector.arithmetic import fma
from pestcore.kernels.vector.compiling import inlined, routine
from pestcore.kernels.vector.memory import filled, load, store

from .equations import CURVE_WEIGHTS, ERROR_WEIGHTS, STAGE_TIMES, STAGE_WEIGHTS, STATE, slope

STAGES, LAST_STAGE, CURVE_DEGREE = 16, 12, 7
_WEIGHTS, _TIMES = np.array(STAGE_WEIGHTS), np.array(STAGE_TIMES)
_ERRORS, _CURVE = np.array(ERROR_WEIGHTS), np.array(CURVE_WEIGHTS)


@routine
def slope_at(state: Any, time: Any, mode: Any, constants: Any) -> Any:
    """The one compiled copy of the field, which keeps compiling short."""
    return slope(state, time, mode, constants)


@inlined
def _combined(table: np.ndarray, row: int, count: int, stages: np.ndarray) -> Any:
    total = filled(STATE, 0.0)
    for stage in range(count):
        if table[row, stage] != 0:
            total = fma(load(STATE, stages, (stage, 0)), table[row, stage], total)
    return total


@routine
def run_stages(
    first: int,
    last: int,
    stages: np.ndarray,
    size: Any,
    state: Any,
    time: Any,
    mode: Any,
    constants: Any,
) -> Any:
    """Fill stages `first` to `last`. The state of stage 12 is the end of the step."""
    inner = state
    for stage in range(first, last + 1):
        inner = fma(_combined(_WEIGHTS, stage, stage, stages), size, state)
        store(slope(inner, fma(size, _TIMES[stage], time), mode, constants), stages, (stage, 0))
    return inner


@inlined
def error_estimates(stages: np.ndarray, size: Any) -> tuple[Any, Any]:
    """Against embedded methods of order 5 and of order 3."""
    count = LAST_STAGE + 1
    return size * _combined(_ERRORS, 0, count, stages), size * _combined(_ERRORS, 1, count, stages)


@inlined
def fit_curve(
    curve: np.ndarray, stages: np.ndarray, size: Any, state: Any, time: Any, mode: Any, fixed: Any
) -> None:
    """The step as a polynomial in a place that goes from 0 to 1."""
    run_stages(
        np.int64(LAST_STAGE + 1), np.int64(STAGES - 1), stages, size, state, time, mode, fixed
    )
    store(state, curve, (0, 0))
    for power in range(CURVE_DEGREE):
        store(size * _combined(_CURVE, power, STAGES, stages), curve, (power + 1, 0))


@inlined
def on_curve(curve: np.ndarray, place: Any) -> Any:
    value = load(STATE, curve, (CURVE_DEGREE, 0))
    for power in range(CURVE_DEGREE - 1, -1, -1):
        value = fma(value, place, load(STATE, curve, (power, 0)))
    return value


@inlined
def curve_slope(curve: np.ndarray, place: Any) -> Any:
    value = filled(STATE, 0.0)
    for power in range(CURVE_DEGREE, 0, -1):
        value = fma(value, place, power * load(STATE, curve, (power, 0)))
    return value

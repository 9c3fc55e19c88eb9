"""Choosing step sizes. The error allowed is relative, however small a population is."""

from typing import Any

import numpy as np

from pestcore.kernels.vector.arithmetic import (
    largest_row,
    maximum,
    minimum,
    sqrt,
    sum_of_rows,
    where,
)
from pestcore.kernels.vector.compiling import inlined
from pestcore.kernels.vector.memory import stack, store

from .equations import IS_LOGARITHM, IS_TANGENT, ROW, slope_sizes
from .stepper import LAST_STAGE, error_estimates, run_stages

_ROUNDING = 1e-14
_SAFETY, _MOST_SHRINKING, _MOST_GROWTH = 0.85, 0.2, 5.0


@inlined
def first_size(state: Any, slopes: Any) -> Any:
    scale = where(stack(ROW, IS_LOGARITHM) != 0.0, 1.0, abs(state))
    counted = (scale > 0.0) & (stack(ROW, IS_TANGENT) == 0.0)
    return 0.05 / largest_row(where(counted, abs(slopes) / scale, 0.0))


@inlined
def try_step(
    stages: np.ndarray,
    slopes: Any,
    rtol: float,
    size: Any,
    state: Any,
    time: Any,
    mode: Any,
    fixed: Any,
) -> tuple[Any, Any]:
    """The end of the step, and its error over what is allowed."""
    store(slopes, stages, (0, 0))
    moved = run_stages(np.int64(1), np.int64(LAST_STAGE), stages, size, state, time, mode, fixed)
    fifth, third = error_estimates(stages, size)
    rounding = _ROUNDING * size * slope_sizes(state, time, mode, fixed)
    return moved, _error_ratio(fifth, third, state, moved, rounding, rtol)


@inlined
def _error_ratio(
    fifth: Any, third: Any, before: Any, after: Any, rounding: Any, rtol: float
) -> Any:
    logarithm, tangent = stack(ROW, IS_LOGARITHM) != 0.0, stack(ROW, IS_TANGENT) != 0.0
    sizes = where(logarithm, 1.0, maximum(abs(before), abs(after)))
    # No relative error can be met on leaving 0, or by a displacement's negligible rows.
    leaving_zero = where(before == 0.0, 1e-8 * largest_row(where(tangent, 0.0, sizes)) + 1e-30, 0.0)
    negligible = 1e-6 * largest_row(where(tangent, sizes, 0.0)) + where(before == 0.0, 1e-30, 0.0)
    allowed = rtol * (sizes + where(tangent, negligible, leaving_zero)) + rounding
    weight = 1.0 / (allowed + 1e-305)
    high, low = fifth * weight, third * weight
    high_sum, low_sum = sum_of_rows(high * high), sum_of_rows(low * low)
    return high_sum / sqrt(high_sum + 0.01 * low_sum + 1e-300)


@inlined
def size_factor(ratio: Any) -> Any:
    factor = minimum(_SAFETY / sqrt(sqrt(sqrt(ratio))), _MOST_GROWTH)
    return where(factor > _MOST_SHRINKING, factor, _MOST_SHRINKING)

"""Choosing step sizes. The error allowed is relative, however small a population is."""

from typing import Any

from pestcore.kernels.vector.arithmetic import (
    largest_row,
    maximum,
    minimum,
    sqrt,
    sum_of_rows,
    where,
)
from pestcore.kernels.vector.compiling import inlined
from pestcore.kernels.vector.memory import stack

from .equations import IS_LOGARITHM, IS_TANGENT, ROW

_ROUNDING = 1e-14
_SAFETY, _MOST_SHRINKING, _MOST_GROWTH = 0.85, 0.2, 5.0


@inlined
def first_size(state: Any, slopes: Any) -> Any:
    scale = where(stack(ROW, IS_LOGARITHM) != 0.0, 1.0, abs(state))
    counted = (scale > 0.0) & (stack(ROW, IS_TANGENT) == 0.0)
    return 0.05 / largest_row(where(counted, abs(slopes) / scale, 0.0))


@inlined
def error_ratio(
    fifth: Any, third: Any, before: Any, after: Any, slope_sizes: Any, rtol: float
) -> Any:
    """The step's error over what is allowed. `slope_sizes` is multiplied by the step size."""
    logarithm, tangent = stack(ROW, IS_LOGARITHM) != 0.0, stack(ROW, IS_TANGENT) != 0.0
    sizes = where(logarithm, 1.0, maximum(abs(before), abs(after)))
    # No relative error can be met on leaving 0, or by a displacement's negligible rows.
    leaving_zero = where(before == 0.0, 1e-8 * largest_row(where(tangent, 0.0, sizes)) + 1e-30, 0.0)
    negligible = 1e-6 * largest_row(where(tangent, sizes, 0.0)) + where(before == 0.0, 1e-30, 0.0)
    allowed = rtol * (sizes + where(tangent, negligible, leaving_zero)) + _ROUNDING * slope_sizes
    weight = 1.0 / (allowed + 1e-305)
    high, low = fifth * weight, third * weight
    high_sum, low_sum = sum_of_rows(high * high), sum_of_rows(low * low)
    return high_sum / sqrt(high_sum + 0.01 * low_sum + 1e-300)


@inlined
def size_factor(ratio: Any) -> Any:
    factor = minimum(_SAFETY / sqrt(sqrt(sqrt(ratio))), _MOST_GROWTH)
    return where(factor > _MOST_SHRINKING, factor, _MOST_SHRINKING)

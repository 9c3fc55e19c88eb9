"""Keeping a displacement accurate, and within the range of floats."""

from typing import Any

from pestcore.kernels.vector.arithmetic import largest_row, log, where
from pestcore.kernels.vector.compiling import inlined
from pestcore.kernels.vector.memory import anywhere, filled, stack

from .equations import IS_LOGARITHM, IS_TANGENT, ROW, rebased, state_rows
from .stepper import slope_at


@inlined
def size_for_tangent(slopes: Any, signs: Any, constants: Any) -> Any:
    """A logarithm can be a straight line, but a mean and a displacement need its exponential."""
    rates = state_rows(where(stack(ROW, IS_LOGARITHM) != 0.0, abs(slopes), 0.0), constants)
    return 1.0 / largest_row(rates * where(signs == 0.0, 0.02, 0.3))


@inlined
def in_range(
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

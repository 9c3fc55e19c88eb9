"""Locating the first event inside a step.

Each guard is sampled along the dense output and fitted by a polynomial. Its Bernstein coefficients
show a dip below 0 even when both ends are above, so grazing and paired crossings are found.
"""

from typing import Any

import numpy as np

from pestcore.kernels.vector.arithmetic import (
    any_row,
    fma,
    maximum,
    minimum,
    smallest_row,
    sum_of_rows,
    where,
)
from pestcore.kernels.vector.compiling import inlined, routine
from pestcore.kernels.vector.memory import anywhere, filled, load, store

from .equations import (
    GUARDS,
    SAMPLE_PLACES,
    TO_BERNSTEIN,
    TO_CHEBYSHEV_TAIL,
    WIDTH,
    guard_sizes,
    guards,
)
from .roots import DEGREE, first_root
from .stepper import on_curve

GUARD_ROWS = GUARDS.rows
# The layers of the scratch array: the samples, the coefficients, and the roots with their slopes.
_FIT, _ROOT, _SLOPE = DEGREE + 1, 2 * DEGREE + 2, 2 * DEGREE + 3
LAYERS = _SLOPE + 1
_PLACES, _BERNSTEIN, _TAIL = map(np.array, (SAMPLE_PLACES, TO_BERNSTEIN, TO_CHEBYSHEV_TAIL))


@routine
def _guards_at(place: Any, curve: np.ndarray, size: Any, time: Any, mode: Any, fixed: Any) -> Any:
    return guards(on_curve(curve, place), fma(size, place, time), mode, fixed)


@inlined
def _weighted(table: np.ndarray, row: int, scratch: np.ndarray, first: Any) -> Any:
    total = filled(GUARDS, 0.0)
    for sample in range(1, DEGREE + 1):
        total = fma(load(GUARDS, scratch, (sample, 0)) - first, table[row, sample], total)
    return total


@inlined
def first_event(
    scratch: np.ndarray,
    spare: np.ndarray,
    curve: np.ndarray,
    wanted: Any,
    rtol: float,
    size: Any,
    time: Any,
    mode: Any,
    constants: Any,
) -> tuple[Any, Any, Any]:
    """How much of the step can be taken, which guards end it, and whether the fit is too poor."""
    nearest, farthest = filled(GUARDS, np.inf), filled(GUARDS, 0.0)
    for sample in range(DEGREE + 1):
        values = _guards_at(filled(size, _PLACES[sample]), curve, size, time, mode, constants)
        nearest, farthest = minimum(values, nearest), maximum(abs(values), farthest)
        store(values, scratch, (sample, 0))
    first, sizes = (
        load(GUARDS, scratch, (0, 0)),
        guard_sizes(on_curve(curve, 0.0), time, mode, constants),
    )
    tail = 0.1 * abs(_weighted(_TAIL, 0, scratch, first)) + abs(_weighted(_TAIL, 1, scratch, first))
    poor = wanted & any_row((tail > 1e-3 * nearest) & (tail > 100 * rtol * (sizes + farthest)))

    # An orbit just past an event is still on its surface. Lifting the guard keeps it from finding
    # that event again.
    lift = maximum(-first, 0.0)
    start = first + lift + (1e-15 * sizes + 1e-12 * farthest + 1e-300)
    lowest = start
    for index in range(DEGREE + 1):
        coefficient = where(
            wanted & ~poor, start + _weighted(_BERNSTEIN, index, scratch, first), 1.0
        )
        lowest = minimum(coefficient, lowest)
        store(coefficient, scratch, (_FIT + index, 0))
    if not anywhere(lowest < 0.0):
        return filled(size, 1.0), filled(GUARDS, False), poor

    store(lowest, scratch, (_ROOT, 0))
    _find_roots(scratch, spare)
    roots, slopes = load(GUARDS, scratch, (_ROOT, 0)), load(GUARDS, scratch, (_SLOPE, 0))
    reach = minimum(smallest_row(roots), 1.0)
    fired = roots <= reach
    # One Newton step on the guard itself removes the error of the fit.
    values = _guards_at(reach, curve, size, time, mode, constants) + lift
    correction = sum_of_rows(where(fired, values / slopes, 0.0))
    correction /= maximum(sum_of_rows(where(fired, 1.0, 0.0)), 1.0)
    polished = where(abs(correction) < 1e-3 * reach, minimum(reach - correction, 1.0), reach)
    return polished, fired, poor


@routine
def _find_roots(scratch: np.ndarray, spare: np.ndarray) -> None:
    whole, part = spare[0], spare[1]
    for guard in range(GUARD_ROWS):
        for lane in range(WIDTH):
            root, slope = 2.0, 0.0
            if scratch[_ROOT, guard, lane] < 0:
                for index in range(DEGREE + 1):
                    whole[index] = scratch[_FIT + index, guard, lane]
                root, slope = first_root(whole, part)
            scratch[_ROOT, guard, lane], scratch[_SLOPE, guard, lane] = root, slope

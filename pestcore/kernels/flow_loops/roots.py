"""The first root of a polynomial in Bernstein form, which cannot hide a root between samples."""

import numpy as np

from pestcore.kernels.vector.compiling import inlined, routine

_NARROWEST = 1e-9
DEGREE = 8


@inlined
def _value_and_slope(whole: np.ndarray, place: float, spare: np.ndarray) -> tuple[float, float]:
    for index in range(DEGREE + 1):
        spare[index] = whole[index]
    for level in range(DEGREE, 1, -1):
        for index in range(level):
            spare[index] += place * (spare[index + 1] - spare[index])
    return spare[0] + place * (spare[1] - spare[0]), DEGREE * (spare[1] - spare[0])


@inlined
def _restrict(whole: np.ndarray, low: float, high: float, part: np.ndarray) -> None:
    for index in range(DEGREE + 1):
        part[index] = whole[index]
    for level in range(1, DEGREE + 1 if high < 1 else 1):
        for index in range(DEGREE, level - 1, -1):
            part[index] = part[index - 1] + high * (part[index] - part[index - 1])
    for level in range(DEGREE if low > 0 else 0, 0, -1):
        for index in range(level):
            part[index] += low / high * (part[index + 1] - part[index])


@routine
def first_root(whole: np.ndarray, part: np.ndarray) -> tuple[float, float]:
    """Where in [0, 1] a polynomial that starts positive first falls below 0, and its slope there.

    The place is 2 if it never does. The coefficients change sign at least as often as it does.
    """
    low, width = 0.0, 1.0
    while low < 1:
        high = min(low + width, 1.0)
        _restrict(whole, low, high, part)
        changes, negative = 0, False
        for index in range(1, DEGREE + 1):
            changes += (part[index] < 0) != negative
            negative = part[index] < 0
        if changes > 1 and width > _NARROWEST:
            width /= 2
        elif not negative:
            low, width = high, width * 2
        else:
            place, slope = low + (high - low) * max(0.0, part[0] / (part[0] - part[DEGREE])), 0.0
            for _ in range(60):
                value, slope = _value_and_slope(whole, place, part)
                low, high = (low, place) if value < 0 else (place, high)
                newton = place - value / slope
                if abs(newton - place) < 1e-7 * place and low <= newton <= high:
                    return newton, slope
                place = newton if low < newton < high else (low + high) / 2
            return place, slope
    return 2.0, 0.0

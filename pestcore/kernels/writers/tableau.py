"""The tables of Dormand and Prince's method of order 8, and of the fits that find events."""

import math

import numpy as np
from numpy.polynomial import Polynomial, chebyshev
from scipy.integrate import DOP853

GUARD_DEGREE = 8


def tables() -> dict[str, np.ndarray]:
    weights = np.zeros((16, 16))
    weights[:12, :12], weights[12, :12], weights[13:] = DOP853.A, DOP853.B, DOP853.A_EXTRA
    places = -np.cos(np.arange(GUARD_DEGREE + 1) * np.pi / GUARD_DEGREE)
    samples, powers = (places[:, None] + 1) / 2, np.arange(GUARD_DEGREE + 1)
    binomials = np.array([math.comb(GUARD_DEGREE, power) for power in powers])
    bernstein = binomials * samples**powers * (1 - samples) ** powers[::-1]
    return {
        "STAGE_WEIGHTS": weights,
        "STAGE_TIMES": np.concatenate([DOP853.C, [1], DOP853.C_EXTRA]),
        "ERROR_WEIGHTS": np.array([DOP853.E5, DOP853.E3]),
        "CURVE_WEIGHTS": _curve_weights(weights[12]),
        "SAMPLE_PLACES": samples[:, 0],
        "TO_BERNSTEIN": np.linalg.inv(bernstein).round(13),
        "TO_CHEBYSHEV_TAIL": np.linalg.inv(chebyshev.chebvander(places, GUARD_DEGREE))[-2:].round(
            13
        ),
    }


def _curve_weights(final: np.ndarray) -> np.ndarray:
    """The stages' weights in each power of the dense output, from the first to the seventh."""
    first, last = np.eye(16)[[0, 12]]
    nested = [final, first - final, 2 * final - first - last, *DOP853.D]
    place = Polynomial([0, 1])
    powers = np.zeros((8, 16))
    for depth, row in enumerate(nested):
        factor = (place ** (depth // 2 + 1) * (1 - place) ** ((depth + 1) // 2)).coef
        powers[: len(factor)] += factor[:, None] * row
    return powers[1:]

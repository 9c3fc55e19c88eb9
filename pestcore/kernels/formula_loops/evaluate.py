"""Formulas for each cell."""

import numpy as np

from pestcore.kernels.vector.compiling import kernel
from pestcore.kernels.vector.memory import load, store

from .equations import PARAMETERS, ROW, STATE, WIDTH, formulas, prepare


@kernel
def evaluate(parameters: np.ndarray, states: np.ndarray, time: np.ndarray, out: np.ndarray) -> None:
    for first in range(0, len(time), WIDTH):
        constants = prepare(load(PARAMETERS, parameters, first))
        store(formulas(load(STATE, states, first), load(ROW, time, first), constants), out, first)

"""Expressions of a model's names, and their exact derivatives, for a batch of cells."""

from collections.abc import Iterable

import numpy as np

from pestcore.kernels.cache import load_kernels
from pestcore.kernels.cells import Cells
from pestcore.kernels.vector.compiling import padded
from pestcore.model.definition import Model


class Formulas:
    """`by` names states, parameters or `t`. Make one and keep it: a call costs microseconds."""

    def __init__(self, model: Model, expressions: Iterable[str], by: Iterable[str] = ()) -> None:
        self._expressions, self._by = list(expressions), list(by)
        self._loops = load_kernels(
            "pestcore.kernels.formula_loops.evaluate",
            "pestcore.kernels.writers.formulas",
            model,
            expressions=self._expressions,
            by=self._by,
        )

    def values(self, cells: Cells) -> np.ndarray:
        """(expression, cell)."""
        return self.with_derivatives(cells)[0]

    def with_derivatives(self, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
        """The values, and their derivatives as (expression, name in `by`, cell)."""
        count, by = len(self._expressions), len(self._by)
        arrays = (cells.parameters_from_now()[0], cells.states, cells.time)
        parameters, states, time = (padded(array, self._loops.WIDTH) for array in arrays)
        out = np.empty((count * (1 + by), len(time)))
        self._loops.evaluate(parameters, states, time, out)
        return out[:count, : len(cells)], out[count:, : len(cells)].reshape(count, by, len(cells))

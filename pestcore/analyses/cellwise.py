"""For kinds that solve one cell at a time, and find a different number of things in each."""

import numpy as np

from pestcore.analyses.base import Analysis, Arrays
from pestcore.kernels.cells import Cells


def padded_stack(parts: list[np.ndarray], dtype: str, ndim: int) -> np.ndarray:
    """Arrays of unequal shapes along a new first axis, padded with NaN or 0."""
    shape = np.max([[0] * ndim, *(np.shape(part) for part in parts)], axis=0).astype(int)
    stack = np.full((len(parts), *shape), np.nan if dtype == "float64" else 0, dtype)
    for row, part in enumerate(parts):
        stack[row : row + 1][(slice(None), *(slice(size) for size in np.shape(part)))] = part
    return stack


class Cellwise(Analysis):
    releases_gil = False

    def solve(self, cell: Cells) -> Arrays:
        """Each output of one cell, along its own dimensions."""
        raise NotImplementedError

    def compute(self, cells: Cells) -> Arrays:
        # Searches try points where the equations overflow, and see that from the result.
        with np.errstate(all="ignore"):
            results = [self.solve(cells.take([index])) for index in range(len(cells))]
        return {
            o.name: padded_stack([result[o.name] for result in results], o.dtype, len(o.dims))
            for o in self.outputs()
        }

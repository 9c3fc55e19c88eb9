"""For kinds that solve one cell at a time, and find a different number of things in each."""

import numpy as np

from pestcore.analyses.base import Analysis, Arrays
from pestcore.analyses.stacking import stacked
from pestcore.kernels.cells import Cells


class Cellwise(Analysis):
    releases_gil = False

    def solve(self, cell: Cells) -> Arrays:
        """Each output of one cell, along its own dimensions."""
        raise NotImplementedError

    def compute(self, cells: Cells) -> Arrays:
        # Searches try points where the equations overflow, and see that from the result.
        with np.errstate(all="ignore"):
            results = [self.solve(cells.take([index])) for index in range(len(cells))]
        return stacked(self.outputs(), {}, results)

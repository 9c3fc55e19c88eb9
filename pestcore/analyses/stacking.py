"""Results worked out one cell at a time, put together as a block."""

from collections.abc import Mapping, Sequence

import numpy as np

from pestcore.analyses.base import Arrays, Output


def stacked(outputs: Sequence[Output], sizes: Mapping[str, int], each: Sequence[Arrays]) -> Arrays:
    """What a cell lacks is padding. A dimension not in `sizes` is as long as any cell has it."""
    lengths = dict(sizes)
    for output in outputs:
        for arrays in each:
            for dim, size in zip(output.dims, np.shape(arrays.get(output.name, 0)), strict=False):
                lengths[dim] = max(lengths.get(dim, 1), size)
    block = {}
    for output in outputs:
        shape = (len(each), *(lengths.get(dim, 1) for dim in output.dims))
        block[output.name] = np.full(shape, np.nan if "float" in output.dtype else 0, output.dtype)
        for index, arrays in enumerate(each):
            if (values := arrays.get(output.name)) is not None:
                filled = tuple(map(slice, np.shape(values)))
                block[output.name][index, ...][filled] = values
    return block

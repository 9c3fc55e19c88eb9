"""How kernels are compiled, and how arrays are made ready for them."""

from typing import Any

import numba
import numpy as np

# numba's annotations leave out the options that spare wrappers which nothing would call.
njit: Any = numba.njit
_INNER = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

kernel: Any = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
"""For a function that Python calls. Give it one signature, so that its cache stays sound."""
inlined: Any = njit(forceinline=True, **_INNER)
"""For a part of a kernel's innermost loop."""
routine: Any = njit(**_INNER)
"""For a part of a kernel that is too large or too rare to inline."""


def padded(array: np.ndarray, width: int) -> np.ndarray:
    """A copy in floats whose last cell is repeated to fill the last block."""
    count = array.shape[-1]
    copy = np.empty((*array.shape[:-1], -(-count // width) * width))
    copy[..., :count] = array
    copy[..., count:] = array[..., -1:]
    return copy

"""Writing single lanes out, since each reaches its marks and its events at its own pace."""

from typing import Any

import numpy as np

from pestcore.kernels.vector.arithmetic import where
from pestcore.kernels.vector.compiling import inlined, routine
from pestcore.kernels.vector.memory import anywhere, load, stack, store

from .equations import ROW, WIDTH


@inlined
def note(journal: np.ndarray, tray: np.ndarray, which: Any, entry: Any) -> None:
    """Append an entry for each lane in `which`.

    The first line holds the count of entries, which goes on when there is no room, and the number
    of the block's first cell.
    """
    if len(journal) > 1 and anywhere(which):
        store(stack(ROW, (where(which, 1.0, 0.0), entry)), tray, 0)
        _append(journal, tray)


@routine
def _append(journal: np.ndarray, tray: np.ndarray) -> None:
    for lane in range(WIDTH):
        if tray[0, lane]:
            journal[0, 0] += 1
            line = int(journal[0, 0])
            if line < len(journal):
                journal[line, 0] = journal[0, 1] + lane
                for column in range(1, journal.shape[1]):
                    journal[line, column] = tray[column, lane]


@inlined
def pass_mark(
    marks: np.ndarray,
    out: np.ndarray,
    first: int,
    tray: np.ndarray,
    which: Any,
    passed: Any,
    entry: Any,
) -> Any:
    """Store an entry at the mark that lanes have reached. Gives every lane's next mark."""
    store(stack(ROW, (where(which, 1.0, 0.0), passed, entry)), tray, 0)
    for lane in range(WIDTH):
        mark = int(tray[1, lane])
        if tray[0, lane]:
            for row in range(out.shape[1]):
                out[mark, row, first + lane] = tray[row + 2, lane]
            mark += 1
        tray[0, lane] = (
            marks[mark, min(first + lane, marks.shape[1] - 1)] if mark < len(marks) else np.inf
        )
    return load(ROW, tray, 0)

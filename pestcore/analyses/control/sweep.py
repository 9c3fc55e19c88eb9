"""The forward-backward sweep, as in Lenhart and Workman's "Optimal Control Applied to Biological
Models": states forward, adjoints backward, then halfway to the control that is best for them."""

import numpy as np

from pestcore.analyses.control.course import Course, Slopes

_MOST_SWEEPS = 300
_TOLERANCE = 1e-6
_LEVELS = np.linspace(0, 1, 33)


def swept(course: Course, plan: np.ndarray) -> tuple[np.ndarray, bool]:
    """The last plan with a finite cost, and whether the sweeps stopped changing it."""
    layout, previous = course.layout, plan
    for _ in range(_MOST_SWEEPS):
        slopes = course.slopes(plan)
        if not np.isfinite(slopes.readings[0]):
            break
        best = _least_hamiltonian(course, plan, slopes)
        if np.abs(best - plan).sum() <= _TOLERANCE * (
            np.abs(best).sum() + 1e-6 * layout.span.sum()
        ):
            return best, True
        previous, plan = plan, (plan + best) / 2
    return previous, False


def _least_hamiltonian(course: Course, plan: np.ndarray, slopes: Slopes) -> np.ndarray:
    """The papers solve for this by hand. Here each control's range is narrowed around its best."""
    layout, plan, count = course.layout, plan.copy(), len(_LEVELS)
    stages = np.arange(len(layout.stage_times))
    states = slopes.states[:-1].T.repeat(count, axis=1)
    states[course.tally_rows] = 0
    weights = slopes.adjoints[1:].T.repeat(count, axis=1)
    for row, entries in enumerate(layout.staged):
        low, high = layout.low[entries], layout.high[entries]
        for _ in range(6):
            levels = low[:, None] + (high - low)[:, None] * _LEVELS
            values = plan[layout.staged].repeat(count, axis=1)
            values[row] = levels.ravel()
            cells = course.cells(states.copy(), layout.stage_times.repeat(count), values)
            course.advance_stage(cells)
            hamiltonian = np.nan_to_num((weights * cells.states).sum(axis=0), nan=np.inf)
            best = hamiltonian.reshape(levels.shape).argmin(axis=1)
            low, plan[entries], high = (
                levels[stages, np.clip(best + shift, 0, count - 1)] for shift in (-1, 0, 1)
            )
    return layout.repaired(plan)

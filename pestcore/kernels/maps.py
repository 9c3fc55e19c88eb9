"""The dynamics of a map, on its compiled loops."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pestcore.kernels.cache import load_kernels
from pestcore.kernels.cells import Cells
from pestcore.kernels.dynamics import Dynamics, Returns, Survey, per_cell
from pestcore.kernels.formulas import Formulas
from pestcore.kernels.status import Status
from pestcore.kernels.vector.compiling import padded
from pestcore.model.definition import Model

_BEATS_PER_LONG_PERIOD = 8
# One long orbit is padded to a whole block of lanes, so it is recorded in parts.
_MOST_PADDED_VALUES = 2**20


class MapDynamics(Dynamics):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._loops = load_kernels(
            "pestcore.kernels.map_loops.orbits", "pestcore.kernels.writers.maps", model
        )
        self._jacobians: dict[tuple[str, ...], Formulas] = {}

    def record(self, cells: Cells, offsets: np.ndarray) -> np.ndarray:
        gaps = np.diff(per_cell(offsets, cells), axis=0, prepend=0)
        at_once = max(1, _MOST_PADDED_VALUES // (self._loops.WIDTH * len(cells.states)))
        if len(cells.parameters) > 1 and np.any(gaps != gaps[:, :1]):
            at_once = 1  # The lanes of a block share their place in a cycle, so must keep in step.
        parts = [self._after(cells, gaps[i : i + at_once]) for i in range(0, len(gaps), at_once)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _after(self, cells: Cells, gaps: np.ndarray) -> np.ndarray:
        parameters, states, times = self._arrays(cells)
        out = np.empty((len(gaps), *states.shape))
        self._loops.record(parameters, states, times, self._padded(gaps[:, None]), out)
        self._take_back(cells, states, times)
        out = np.ascontiguousarray(out[..., : len(cells)])
        if cells.status.any():
            out[np.broadcast_to(~self._is_sound(out)[:, None], out.shape)] = np.nan
        return out

    def linearize(self, cells: Cells, duration: Any, parameters: Sequence[str] = ()) -> np.ndarray:
        states = self.model.states
        by = (*states, *parameters)
        if by not in self._jacobians:
            self._jacobians[by] = Formulas(
                self.model, [self.model.equations[s] for s in states], by
            )
        total = np.tile(np.eye(len(states), len(by)), (len(cells), 1, 1))
        steps = np.broadcast_to(duration, len(cells))
        with np.errstate(all="ignore"):
            for count in range(int(steps.max(initial=0))):
                moved, slopes = self._jacobians[by].with_derivatives(cells)
                slopes, moving = slopes.transpose(2, 0, 1), count < steps
                chained = (slopes[:, :, : len(states), None] * total[:, None]).sum(axis=2)
                chained[:, :, len(states) :] += slopes[:, :, len(states) :]
                total[moving] = chained[moving]
                self._take_back(cells, np.where(moving, moved, cells.states), cells.time + moving)
        return total

    def survey(
        self, cells: Cells, duration: Any, direction: np.ndarray, followed: Any = True
    ) -> Survey:
        count = len(cells)
        parameters, states, times = self._arrays(cells)
        steps = self._padded(np.broadcast_to(duration, count))
        direction, followed = (
            self._padded(np.broadcast_to(rows, cells.states.shape))
            for rows in (direction, followed)
        )
        spread, growth = np.empty((3, *states.shape)), np.empty(len(times))
        on = np.empty((len(self.model.switches), len(times)))
        self._loops.survey(
            parameters, states, times, steps, direction, followed, spread, on, growth
        )
        self._take_back(cells, states, times)
        parts = (spread[0], spread[1], spread[2] / steps, on / steps, on * 0, growth, direction)
        return Survey(*(part[..., :count] for part in parts))

    def first_returns(
        self, cells: Cells, within: np.ndarray, scales: np.ndarray, tolerances: tuple[float, float]
    ) -> Returns:
        parameters, states, times = self._arrays(cells)
        strides, scales = self._padded(self.clock.felt_period(cells)), self._padded(scales)
        out, steps = np.empty((2, len(times))), int(within.max())
        self._loops.first_returns(
            parameters, states, times, steps, strides, scales, np.array(tolerances), out
        )
        loose, tight = np.where(out[:, : len(cells)] <= within, out[:, : len(cells)], 0)
        return Returns(loose, tight, tight)

    def beat(self, cells: Cells) -> np.ndarray:
        return np.ceil(np.fmax(self.clock.felt_period(cells), 1) / _BEATS_PER_LONG_PERIOD)

    def samples(self, cells: Cells, count: int) -> np.ndarray:
        return self.record(cells, np.arange(count))

    def _padded(self, array: np.ndarray) -> np.ndarray:
        return padded(array, self._loops.WIDTH)

    def _arrays(self, cells: Cells) -> list[np.ndarray]:
        return list(map(self._padded, (cells.parameters_from_now(), cells.states, cells.time)))

    def _is_sound(self, states: np.ndarray) -> np.ndarray:
        return (np.abs(states) < self._loops.LARGEST).all(axis=-2)

    def _take_back(self, cells: Cells, states: np.ndarray, times: np.ndarray) -> None:
        cells.states[:], cells.time[:] = states[:, : len(cells)], times[: len(cells)]
        if (failed := ~self._is_sound(cells.states)).any():
            escaped = (np.abs(cells.states) >= self._loops.LARGEST).any(axis=0)
            cells.fail(failed, np.where(escaped, Status.ESCAPED, Status.NOT_A_NUMBER))

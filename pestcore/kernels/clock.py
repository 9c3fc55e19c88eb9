"""The period of each cell's forcing."""

import numpy as np

from pestcore.kernels.cells import Cells
from pestcore.model.definition import Model
from pestcore.model.expressions import evaluate
from pestcore.model.forcing import forcing_of, written_out
from pestcore.model.syntax import Node

_MOST_MULTIPLES = 64
_EXACT = 1e-9
# A `period` typed as 6.283 means 2 pi.
_AS_TYPED = 1e-3


class Clock:
    def __init__(self, model: Model) -> None:
        self._model, self._forcing = model, forcing_of(model)

    def period(self, cells: Cells) -> np.ndarray:
        """The time after which the equations repeat: whole steps for a map, 0 for a flow that
        does not depend on time, and NaN if they never do."""
        return self._repeat(cells, self._periods(cells))

    def felt_period(self, cells: Cells) -> np.ndarray:
        """As `period`, without the waves whose amplitude is 0."""
        gains = (self._value(gain, cells) for gain in self._forcing.gains)
        pairs = zip(self._periods(cells), gains, strict=True)
        return self._repeat(cells, [period * (gain != 0) for period, gain in pairs])

    def _repeat(self, cells: Cells, periods: list[np.ndarray]) -> np.ndarray:
        stated = self._stated(cells)
        if not self._model.is_flow:
            periods.append(np.full(len(cells), float(len(cells.parameters))))
        if self._forcing.irregular:
            return _common([*periods, stated]) if self._model.period else stated * np.nan
        period = _common(periods) if periods else np.zeros(len(cells))
        if self._model.period:
            with np.errstate(all="ignore"):
                count = np.round(stated / period)
                agrees = np.abs(stated / (count * period) - 1) < _AS_TYPED
                period = np.where(agrees, count * period, period)
        return period if self._model.is_flow else np.round(period)

    def longest_wave(self, cells: Cells) -> np.ndarray:
        """The longest period among the parts of the forcing, or 0."""
        return np.max([np.zeros(len(cells)), *self._periods(cells)], axis=0)

    def shortest_wave(self, cells: Cells) -> np.ndarray:
        periods = (np.where(period > 0, period, np.inf) for period in self._periods(cells))
        return np.min([np.full(len(cells), np.inf), *periods], axis=0)

    def last_change(self, cells: Cells) -> np.ndarray:
        """The time by which all that happens only once has happened."""
        times = [self._value(node, cells) for node in self._forcing.last_times]
        return np.nan_to_num([np.zeros(len(cells)), *times], posinf=0).max(axis=0)

    def _stated(self, cells: Cells) -> np.ndarray:
        return self._value(written_out(self._model, self._model.period or "0"), cells)

    def _periods(self, cells: Cells) -> list[np.ndarray]:
        """A wave of frequency 0 is no forcing, and gets a period of 0."""
        periods = (np.abs(self._value(node, cells)) for node in self._forcing.periods)
        return [np.nan_to_num(period, posinf=0) for period in periods]

    def _value(self, node: Node, cells: Cells) -> np.ndarray:
        values = dict(zip(self._model.parameter_names, cells.parameters[0], strict=True))
        return evaluate(node, values) + np.zeros(len(cells))


def _common(periods: list[np.ndarray]) -> np.ndarray:
    """The least common multiple of those that are not 0."""
    longest = np.max(periods, axis=0)
    if len(periods) == 1:
        return longest
    ratios = np.array([longest / np.where(period > 0, period, np.inf) for period in periods])
    common = np.full(len(longest), np.nan)
    for count in range(1, _MOST_MULTIPLES + 1):
        fits = (np.abs(count * ratios - np.round(count * ratios)) <= _EXACT * ratios).all(axis=0)
        common = np.where(fits & np.isnan(common), count * longest, common)
        if not np.isnan(common).any():
            break
    return common

"""The cells of a run: a grid over cases, parameters and starts, cut into blocks."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pestcore.kernels.cells import Cells
from pestcore.model.definition import Model

CASE = "case"
START_SUFFIX = "_start"
_MOST_PARAMETER_VALUES = 2**23

Block = tuple[slice, ...]
"""A box of cells: one slice per dimension of the grid."""


def axis_values(axis: list[Any] | dict[str, Any]) -> np.ndarray:
    if isinstance(axis, list):
        return np.array(axis, dtype=str if isinstance(axis[0], str) else float)
    spacing = np.geomspace if axis["scale"] == "log" else np.linspace
    return spacing(axis["from"], axis["to"], axis["points"])


def block_shape(block: Block) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in block)


def _cycles(setting: dict[str, Any]) -> dict[str, list[float]]:
    return {n: v["cycle"] for n, v in setting["parameters"].items() if isinstance(v, dict)}


def _phases(setting: dict[str, Any]) -> int:
    return math.lcm(*map(len, _cycles(setting).values()))


@dataclass(frozen=True)
class Grid:
    model: Model
    over: Mapping[str, Any]
    settings: list[dict[str, Any]]
    """The `parameters` and `start` of each case, or the one setting of a run without cases."""

    @property
    def start_dims(self) -> tuple[str, ...]:
        names = (state + START_SUFFIX for state in self.model.states)
        return tuple(name for name in names if name in self.over)

    @property
    def setting_dims(self) -> tuple[str, ...]:
        names = set(self.over) - set(self.start_dims)
        return tuple(sorted(names, key=lambda name: (name != CASE, name)))

    @property
    def dims(self) -> tuple[str, ...]:
        """The case, the parameters, then the starts, whatever order `over` was written in."""
        return self.setting_dims + self.start_dims

    @property
    def shape(self) -> tuple[int, ...]:
        axes = (self.over[dim] for dim in self.dims)
        return tuple(len(axis) if isinstance(axis, list) else axis["points"] for axis in axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def values(self, dim: str) -> np.ndarray:
        return axis_values(self.over[dim])

    def chunk_shape(self, most_cells: int, single: tuple[str, ...] = ()) -> tuple[int, ...]:
        """Even blocks of at most `most_cells`, one deep along `case` and the dims in `single`."""
        values_per_cell = max(map(_phases, self.settings)) * max(1, len(self.model.parameters))
        most_cells = max(1, min(most_cells, _MOST_PARAMETER_VALUES // values_per_cell))
        lengths = dict(zip(self.dims, self.shape, strict=True))
        chunks = {dim: 1 if dim in (CASE, *single) else size for dim, size in lengths.items()}
        while math.prod(chunks.values()) > most_cells:
            longest = max(chunks, key=lambda dim: chunks[dim])
            chunks[longest] = math.ceil(chunks[longest] / 2)
        return tuple(chunks.values())

    def blocks(self, chunk_shape: tuple[int, ...]) -> Iterator[Block]:
        cuts = (
            [slice(first, min(first + step, size)) for first in range(0, size, step)]
            for size, step in zip(self.shape, chunk_shape, strict=True)
        )
        return itertools.product(*cuts)

    def indices(self, block: Block) -> np.ndarray:
        """The flat index in the grid of each cell of a block, in C order."""
        flat = np.zeros(1, dtype=np.int64)
        for part, size in zip(block, self.shape, strict=True):
            flat = np.add.outer(flat * size, np.arange(part.start, part.stop)).ravel()
        return flat

    def cells(self, indices: np.ndarray) -> Cells:
        """The cells at flat indices, which all belong to one case. A start not given is NaN."""
        places = np.unravel_index(indices, self.shape) if self.dims else ()
        along = dict(zip(self.dims, places, strict=True))
        setting = self.settings[along.pop(CASE)[0] if CASE in along else 0]
        swept = {dim: self.values(dim)[place] for dim, place in along.items()}
        fixed, cycles, phases = setting["parameters"], _cycles(setting), _phases(setting)

        names = self.model.parameter_names
        parameters = np.empty((phases, len(names), len(indices)))
        for row, name in enumerate(names):
            if name in cycles:
                parameters[:, row] = np.resize(cycles[name], phases)[:, None]
            else:
                parameters[:, row] = swept[name] if name in swept else fixed[name]
        states = np.empty((len(self.model.states), len(indices)))
        for row, name in enumerate(self.model.states):
            states[row] = swept.get(name + START_SUFFIX, setting["start"].get(name, np.nan))
        return Cells(self.model, parameters, states, np.zeros(len(indices)))

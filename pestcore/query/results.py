"""Stored results as a query sees them: a name gives an array."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from pestcore.errors import suggest
from pestcore.query.language import QueryError, Selection, is_range, positions, settings_of

MOST_IN_MEMORY = 2**21
"""A variable with more values stays on disk, and is read a chunk at a time."""
TRUTH = {"flag_values": [0, 1], "flag_meanings": "false true"}


def meanings(array: xr.DataArray) -> dict[int, str]:
    """The word for each value of a category. It is empty for a plain number."""
    values = np.atleast_1d(array.attrs.get("flag_values", [])).tolist()
    return dict(zip(values, array.attrs.get("flag_meanings", "").split(), strict=True))


@dataclass(frozen=True)
class Results:
    """The runs that may be read, the one that plain names refer to, and the part chosen."""

    inputs: Mapping[str, xr.Dataset]
    run: str | None = None
    at: Selection = field(default_factory=dict)
    _chosen: dict[str, xr.Dataset] = field(default_factory=dict, init=False)
    _read: dict[str, xr.DataArray] = field(default_factory=dict, init=False)

    def config(self, run: str | None = None) -> dict[str, Any]:
        """A run's resolved config."""
        return json.loads(self._whole(run).attrs.get("config", "{}"))

    def is_range(self, dim: str) -> bool:
        return any(is_range(self.config(run), dim) for run in self.inputs)

    def dataset(self, run: str | None = None) -> xr.Dataset:
        """The chosen part of a run, not yet read. Every dimension has a coordinate."""
        run = run or self.run or ""
        if run not in self._chosen:
            data, config = self._whole(run), self.config(run)
            bare = {dim: np.arange(n) for dim, n in data.sizes.items() if dim not in data.coords}
            data = data.assign_coords(bare)
            for dim in self.at.keys() & set(data.dims):
                kept = positions(dim, data[dim].values, self.at[dim], is_range(config, dim))
                data = data.isel({dim: kept})
            self._chosen[run] = data
        return self._chosen[run]

    def __contains__(self, name: str) -> bool:
        return name in self.dataset().variables or name in settings_of(self.config())

    def __getitem__(self, written: str) -> xr.DataArray:
        if written not in self._read:
            run, _, name = written.rpartition(".")
            self._read[written] = self._array(run, name).reset_coords(drop=True).rename(name)
        return self._read[written]

    def _whole(self, run: str | None) -> xr.Dataset:
        run = run or self.run
        if run is None or run not in self.inputs:
            hint = suggest(run, self.inputs, "The runs are")
            raise QueryError(f'there is no run "{run}".\n{hint}')
        return self.inputs[run]

    def _array(self, run: str, name: str) -> xr.DataArray:
        data = self.dataset(run)
        if name in data.coords:
            own = {name: data[name].values} if name in data.dims else {}
            return xr.DataArray(data[name].values, own, list(own), attrs=data[name].attrs)
        if name in data:
            return self._variable(run, name)
        settings = settings_of(self.config(run))
        if name not in settings:
            hint = suggest(name, [*map(str, data.variables), *settings], "It has")
            raise QueryError(f'run "{run or self.run}" has no "{name}".\n{hint}')
        if len(settings[name]) == 1:
            return xr.DataArray(settings[name][0])
        by_case = xr.DataArray(settings[name], {"case": self._whole(run)["case"].values})
        return by_case.sel(case=data["case"].values)

    def _variable(self, run: str, name: str) -> xr.DataArray:
        data = self.dataset(run)
        array = _affordable(data[name])
        if array.dtype == bool:
            array = array.astype("int8").assign_attrs(TRUTH)
        own_dims = set(array.dims) - set(self.config(run).get("over", array.dims))
        if array.dtype.kind not in "iu" or not own_dims:
            return array
        # Whole numbers cannot hold NaN, so their padding shows only in the floats beside them.
        present = None
        for other, beside in data.data_vars.items():
            if beside.dims == array.dims and beside.dtype.kind == "f" and other != "share":
                filled = _affordable(beside).notnull()
                present = filled if present is None else present | filled
                if present.all():
                    return array
        return array if present is None else array.where(present)


def _affordable(array: xr.DataArray) -> xr.DataArray:
    if array.size <= MOST_IN_MEMORY:
        return array.compute()
    if array.chunks:
        return array
    stored = array.encoding.get("preferred_chunks", {})
    return array.chunk({dim: stored.get(dim, "auto") for dim in array.dims})

"""A query's value. NaN stands for no value: it passes through sums and is skipped by reductions."""

import math
import warnings
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from pestcore.errors import suggest
from pestcore.model.parser import parse
from pestcore.model.syntax import Call, Name, Node, Number, Quoted, unparse
from pestcore.query.language import (
    ALONG_ONE,
    ARITHMETIC,
    FUNCTIONS,
    LOGIC,
    REDUCTIONS,
    QueryError,
    named_dims,
    position,
)
from pestcore.query.results import MOST_IN_MEMORY, TRUTH, Results, meanings


def evaluate_query(text: str, inputs: Mapping[str, xr.Dataset], run: str | None) -> xr.DataArray:
    return evaluate(text, Results(inputs, run))


def evaluate(text: str, results: Results) -> xr.DataArray:
    """A large value is returned unread, so that the caller can take only what it needs."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return _value(parse(text), results)


def _value(node: Node, results: Results) -> xr.DataArray:
    match node:
        case Number(value):
            return xr.DataArray(value)
        case Quoted(text):
            return xr.DataArray(text)
        case Name(name):
            return xr.DataArray(math.pi) if name == "pi" else results[name]
        case Call("[]", (subject, *selectors)):
            return _selected(_value(subject, results), selectors, results)
        case Call("==" | "!=" as sign, (other, Quoted(word)) | (Quoted(word), other)):
            array = _value(other, results)
            codes = {meaning: code for code, meaning in meanings(array).items()}
            same = array == codes.get(word, word)
            return _truth(same if sign == "==" else ~same, [array])
        case Call(function, (subject, *rest)) if function in (*REDUCTIONS, *ALONG_ONE):
            array = _number(subject, results)
            dims = named_dims(rest, array.dims)
            if dims is not None:
                reduced = _reduced(function, array, dims or list(map(str, array.dims)))
                # Left unread, `v / max(v)` would hold every chunk of v until its maximum is known.
                return reduced.compute() if reduced.size <= MOST_IN_MEMORY else reduced
            if function not in ("min", "max"):
                raise QueryError(f"{function} takes a value, then some of its dimensions.")
            pairwise: Any = np.minimum if function == "min" else np.maximum
            return _plain(reduce(pairwise, [array, *(_number(n, results) for n in rest)]))
    arguments = [_number(argument, results) for argument in node.arguments]
    if node.function in ARITHMETIC:
        return _plain(ARITHMETIC[node.function](*arguments))
    if node.function not in LOGIC:
        hint = suggest(node.function, FUNCTIONS, "The functions are")
        raise QueryError(f'there is no function "{node.function}".\n{hint}')
    unknown_if = [] if node.function == "missing" else arguments
    truth = _truth(LOGIC[node.function](*arguments), unknown_if)
    if node.function in ("and", "or"):
        # One side can settle it, whatever the other is.
        settled = float(node.function == "or")
        left, right = ((side != 0 if settled else side == 0) & side.notnull() for side in arguments)
        return xr.where(left | right, settled, truth).drop_attrs().assign_attrs(TRUTH)
    return truth


def _number(node: Node, results: Results) -> xr.DataArray:
    return _value(node, results).astype(float)


def _plain(array: xr.DataArray) -> xr.DataArray:
    return xr.DataArray(array.data, array.coords, array.dims)


def _truth(holds: xr.DataArray, operands: Sequence[xr.DataArray]) -> xr.DataArray:
    for operand in operands:
        holds = holds.astype(float).where(operand.notnull())
    return _plain(holds.astype(float)).assign_attrs(TRUTH)


def _selected(array: xr.DataArray, selectors: Sequence[Node], results: Results) -> xr.DataArray:
    chosen, kept = [], array
    for selector in selectors:
        match selector:
            case Call("=", (Name(dim), wanted)):
                chosen.append((dim, wanted))
            case _:
                kept = _filtered(kept, _number(selector, results).fillna(0) != 0)
    # A computed place may vary along a dimension that a plain one then fixes.
    for dim, wanted in sorted(chosen, key=lambda pair: not isinstance(pair[1], Call)):
        if dim not in kept.dims:
            hint = suggest(dim, map(str, kept.dims), "Its dimensions are")
            raise QueryError(f'this value has no dimension "{dim}".\n{hint}')
        kept = _at(kept, dim, wanted, results)
    return _plain(kept).rename(array.name).assign_attrs(array.attrs)


def _filtered(array: xr.DataArray, condition: xr.DataArray) -> xr.DataArray:
    if condition.ndim == 1 and condition.dims[0] in array.dims:
        array, condition = xr.align(array, condition)
        return array.isel({condition.dims[0]: np.flatnonzero(condition.values)})
    return array.where(condition)


def _at(array: xr.DataArray, dim: str, wanted: Node, results: Results) -> xr.DataArray:
    axis, nearest = array[dim].values, results.is_range(dim)
    if axis.dtype.kind not in "fiu":
        word = unparse(wanted).strip("\"'")
        return array.isel({dim: position(dim, axis, word, nearest)}, drop=True)
    # The run decides how many events or attractors there are, so one may be absent.
    counted = axis.dtype.kind in "iu" and dim != "time"
    values = _number(wanted, results).compute()
    absent = ~values.isin(axis) if counted else values.isnull()
    if not axis.size:
        return array.sum(dim) * values * np.nan
    places = [
        0 if lacking else position(dim, axis, value, nearest)
        for value, lacking in zip(values.values.flat, absent.values.flat, strict=True)
    ]
    array, index = xr.align(array, values.copy(data=np.reshape(places, values.shape)))
    picked = array.isel({dim: index}).drop_vars(dim)
    return picked.where(~absent) if absent.any() else picked


def _reduced(function: str, array: xr.DataArray, dims: list[str]) -> xr.DataArray:
    if function in ALONG_ONE and len(dims) != 1:
        raise QueryError(f"{function} works along one dimension. Name it after the value.")
    if function == "count":
        return _plain((array.fillna(0) != 0).sum(dims))
    if function == "sum":
        return _plain(array.sum(dims))
    if function == "any":
        return _truth((array.fillna(0) != 0).any(dims), [])
    if not array.size:
        return _plain(array.sum(dims) * np.nan)
    if function == "all":
        # Nothing is claimed of no values at all.
        return _truth((array != 0).all(dims), [array.max(dims)])
    if function in ALONG_ONE:
        return _along(function, array, dims[0])
    if function == "median":
        array = array.compute()
    return _plain(getattr(array, function)(dims))


def _along(function: str, array: xr.DataArray, dim: str) -> xr.DataArray:
    if function == "integral":
        return _plain(array.integrate(dim))
    place = xr.DataArray(np.arange(array.sizes[dim]), {dim: array[dim].values})
    if function in ("first", "last"):
        filled = place.where(array.notnull())
        end = filled.min(dim) if function == "first" else filled.max(dim)
        return _plain(array.where(place == end).max(dim)).assign_attrs(array.attrs)
    best = array.min(dim) if function == "argmin" else array.max(dim)
    found = place.where(array == best).min(dim).compute()
    values = _plain(found).copy(data=array[dim].values[found.fillna(0).values.astype(int)])
    return values.where(found.notnull())

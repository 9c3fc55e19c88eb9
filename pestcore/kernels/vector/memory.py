"""Moving lanes to and from arrays, whose last two axes are (row, cell), and regrouping rows."""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from pestcore.kernels.vector.instructions import Vector
from pestcore.kernels.vector.types import Lanes, count_rows, packed, rows_of

# numba's own annotations hide the first argument of each call.
intrinsic: Any = extending.intrinsic


def _places(
    context: Any, builder: ir.IRBuilder, lanes: Lanes, kinds: Any, values: Any
) -> Iterator[ir.Value]:
    """The address of each row, from an array and an index: a cell, or (layer, cell)."""
    (array_kind, index_kind), (array, index) = kinds, values
    view = context.make_array(array_kind)(context, builder, array)
    shape = cgutils.unpack_tuple(builder, view.shape)
    if isinstance(index_kind, types.BaseTuple):
        layer, index = cgutils.unpack_tuple(builder, index)
        index = builder.add(index, builder.mul(layer, builder.mul(shape[-2], shape[-1])))
    for row in range(lanes.rows):
        offset = builder.add(index, builder.mul(shape[-1], shape[-1].type(row)))
        yield builder.bitcast(builder.gep(view.data, [offset]), lanes.vector.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return array.dtype == types.float64 and array.layout == "C"


@intrinsic
def load(typing: Any, shape: Lanes, array: Any, index: Any) -> Any:
    """The cells from `index` on. Nothing checks the bounds, so pad arrays to whole blocks."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        places = _places(context, builder, shape, signature.args[1:], values[1:])
        rows = [Vector(builder, builder.load(at, align=8, typ=shape.vector)) for at in places]
        return packed(builder, shape, rows)

    return (shape(shape, array, index), emit) if _holds_lanes(array) else None


@intrinsic
def store(typing: Any, lanes: Lanes, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        places = _places(context, builder, lanes, signature.args[1:], values[1:])
        for row, place in enumerate(places):
            builder.store(builder.extract_value(values[0], row), place, align=8)
        return context.get_dummy_value()

    return (types.none(lanes, array, index), emit) if _holds_lanes(array) else None


@intrinsic
def filled(typing: Any, shape: Lanes, value: Any) -> Any:
    """A number, a truth or one row, in every row of a shape."""
    truths = isinstance(value, types.Boolean) or getattr(value, "truths", False)
    result = Lanes(shape.rows, shape.width, truths)

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        row = rows_of(context, builder, values[1], value, shape.width)
        return packed(builder, result, row * shape.rows)

    return result(shape, value), emit


@intrinsic
def stack(typing: Any, shape: Lanes, parts: Any) -> Any:
    """A tuple of lanes and numbers as the rows of one value, as wide as `shape`."""
    result = Lanes(count_rows(parts), shape.width)

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return packed(builder, result, rows_of(context, builder, values[1], parts, shape.width))

    return result(shape, parts), emit


@intrinsic
def unstack(typing: Any, lanes: Lanes) -> Any:
    """A tuple of the rows."""
    row = Lanes(1, lanes.width, lanes.truths)
    result = types.UniTuple(row, lanes.rows)

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        rows = rows_of(context, builder, values[0], lanes, lanes.width)
        return context.make_tuple(builder, result, [packed(builder, row, [one]) for one in rows])

    return result(lanes), emit


@intrinsic
def anywhere(typing: Any, truths: Lanes) -> Any:
    """Whether any row is true in any lane. Use it only to skip work that would change nothing."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        bits = ir.IntType(truths.width)
        found = bits(0)
        for row in rows_of(context, builder, values[0], truths, truths.width):
            found = builder.or_(found, builder.bitcast(row.value, bits))
        return builder.icmp_unsigned("!=", found, bits(0))

    return types.boolean(truths), emit

"""The numba types of values in lanes, and how such values are taken apart and put together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.imputils import lower_constant
from numba.extending import models, register_model, typeof_impl

from pestcore.kernels.vector.instructions import BIT, DOUBLE, Vector


class Lanes(types.Type):
    """`rows` numbers, or truths, for each of `width` cells."""

    def __init__(self, rows: int, width: int, truths: bool = False) -> None:
        self.rows, self.width, self.truths = rows, width, truths
        super().__init__(f"{'Truths' if truths else 'Lanes'}{rows}x{width}")

    @property
    def vector(self) -> ir.VectorType:
        return ir.VectorType(BIT if self.truths else DOUBLE, self.width)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.ArrayType(lanes.vector, lanes.rows))


@dataclass(frozen=True)
class Shape:
    """A module-level constant that tells `load`, `filled` and `stack` what to make."""

    rows: int
    width: int


@typeof_impl.register(Shape)
def _typeof_shape(shape: Shape, context: Any) -> Lanes:
    return Lanes(shape.rows, shape.width)


@lower_constant(Lanes)
def _lower_shape(context: Any, builder: ir.IRBuilder, lanes: Lanes, shape: Shape) -> ir.Constant:
    return context.get_constant_null(lanes)


def rows_of(context: Any, builder: ir.IRBuilder, value: Any, kind: Any, width: int) -> list[Vector]:
    """The rows of lanes or of a tuple. A plain number is one row, the same in every lane."""
    if isinstance(kind, Lanes):
        return [Vector(builder, builder.extract_value(value, row)) for row in range(kind.rows)]
    if isinstance(kind, types.Tuple | types.UniTuple):
        parts = (
            (builder.extract_value(value, index), part) for index, part in enumerate(kind.types)
        )
        return [row for part in parts for row in rows_of(context, builder, *part, width)]
    if not isinstance(kind, types.Boolean):
        value = context.cast(builder, value, kind, types.float64)
    blank, index = ir.VectorType(value.type, width)(ir.Undefined), ir.IntType(32)
    first = builder.insert_element(blank, value, index(0))
    return [
        Vector(builder, builder.shuffle_vector(first, blank, ir.VectorType(index, width)(None)))
    ]


def count_rows(kind: Any) -> int:
    if isinstance(kind, types.Tuple | types.UniTuple):
        return sum(count_rows(part) for part in kind.types)
    return kind.rows if isinstance(kind, Lanes) else 1


def packed(builder: ir.IRBuilder, lanes: Lanes, rows: Sequence[Vector]) -> ir.Value:
    value = ir.ArrayType(lanes.vector, lanes.rows)(ir.Undefined)
    for index, row in enumerate(rows):
        value = builder.insert_value(value, row.value, index)
    return value

"""Where a value over a plane equals a level."""

from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from pestcore.errors import InputError
from pestcore.figures.palette import BLACK
from pestcore.figures.plane import Plane
from pestcore.figures.words import number
from pestcore.query.checks import Query
from pestcore.schema import Number, as_list

if TYPE_CHECKING:
    from pestcore.figures.canvas import Canvas


class Contour(Plane):
    """Level curves, such as where `invasion` is 0."""

    query_keys = ("value",)

    kind: Literal["contour"]
    value: Query
    """What to follow. For a condition, the curve is its boundary."""
    levels: Annotated[list[Number], BeforeValidator(as_list, Number | list[Number])] = Field(
        [0], min_length=1, max_length=50
    )
    """The levels. Where there are several, each curve is labelled with its own."""

    @property
    def shown(self) -> str:
        return self.value

    def draw(self, canvas: "Canvas") -> None:
        plane = self.plane(canvas, self.value)
        y, x = (plane[dim].values for dim in plane.dims)
        if any(axis.dtype.kind not in "fiu" or axis.size < 2 for axis in (x, y)):
            raise InputError("a contour needs two or more numbers along each dimension.")
        is_condition = plane.attrs.get("flag_meanings") == "false true"
        levels = [0.5] if is_condition else sorted(set(self.levels))
        values = np.ma.masked_invalid(plane.values.astype(float))
        if not values.count() or not any(values.min() < level < values.max() for level in levels):
            return
        color, style = canvas.color(self.color) or BLACK, self.style or "solid"
        drawn = canvas.ax.contour(
            x, y, values, levels, colors=color, linestyles=style, linewidths=1
        )
        name = canvas.words_for(self.value)
        if len(levels) > 1:
            canvas.ax.clabel(drawn, fmt=number, fontsize="small")
        elif not is_condition:
            name = f"{name} = {number(levels[0])}"
        canvas.ax.plot([], [], color=color, linestyle=style, label=canvas.label(name))

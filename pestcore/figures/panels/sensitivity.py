"""The indices of a sensitivity run."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

import numpy as np

from pestcore.errors import Mistake
from pestcore.figures.palette import BLACK, NAMED
from pestcore.figures.panel import Panel
from pestcore.figures.panels.equilibria import check_one_cell
from pestcore.query.checks import Scope

if TYPE_CHECKING:
    from pestcore.figures.canvas import Canvas

_BARS: dict[str, list[tuple[str, str | None, str]]] = {
    "sobol": [("first_order", "alone", "blue"), ("total_order", "with interactions", "sky")],
    "prcc": [("prcc", None, "green")],
}


class Sensitivity(Panel):
    """A bar with its interval for each factor of a `sensitivity` run, the weightiest on top."""

    needs = ("first_order", "prcc")

    kind: Literal["sensitivity"]
    measure: Literal["sobol", "prcc"] = "sobol"
    """Sobol's first-order and total indices, or partial rank correlations."""

    def check_meaning(self, scope: Scope) -> Iterator[Mistake]:
        return check_one_cell(scope)

    def draw(self, canvas: "Canvas") -> None:
        data, ax, bars = canvas.results.dataset(), canvas.ax, _BARS[self.measure]
        order, height = np.argsort(data["total_order"].values.ravel()), 0.7 / len(bars)
        for index, (name, label, color) in enumerate(bars):
            value, low, high = (
                data[name + end].values.ravel()[order] for end in ("", "_low", "_high")
            )
            rows = np.arange(len(order)) + 0.35 - (index + 0.5) * height
            ax.barh(rows, value, height, color=NAMED[color])
            ax.hlines(rows, low, high, color=BLACK, linewidth=0.8)
            canvas.key(label, NAMED[color])
        ax.axvline(0, color=BLACK, linewidth=0.6)
        names = map(str, data["factor"].values[order])
        ax.set_yticks(range(len(order)), [canvas.words_for(name) for name in names])
        measure = "share of the variance of" if self.measure == "sobol" else "rank correlation with"
        canvas.name_axis("x", text=f"{measure} {canvas.config['options']['result']}")

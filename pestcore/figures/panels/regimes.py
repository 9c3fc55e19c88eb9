"""The long-run regime over a plane."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from pestcore.figures.palette import CATEGORIES, GREY, NAMED, tint
from pestcore.figures.plane import Plane

if TYPE_CHECKING:
    from pestcore.figures.canvas import Canvas


_PERIODS = {2: NAMED["blue"], 3: NAMED["purple"], 4: NAMED["green"]}
_OTHER_PERIODS = "#3B2A6B"


class RegimeChart(Plane):
    """The cells of a `longrun`, coloured by regime."""

    needs = ("regime", "period")

    kind: Literal["regimes"]
    periods: bool = True
    """Whether the periods 1 to 4 have colours of their own."""
    pest_free: bool = True
    """Whether cells where the pest dies out are paler."""
    pale: bool = False
    """Whether all colours are paler, as a ground for curves."""

    @property
    def shown(self) -> str:
        return "regime"

    def draw(self, canvas: "Canvas") -> None:
        from pestcore.query.results import meanings

        plane = self.plane(canvas, "regime")
        period = self.plane(canvas, "period").values
        shown = self.pest_free and "pest_free" in canvas.results
        free = self.plane(canvas, "pest_free").values == 1 if shown else np.zeros(plane.shape, bool)
        kinds: list[tuple[str, str, np.ndarray]] = []
        for code, word in meanings(plane).items():
            cells, color = plane.values == code, CATEGORIES.get(word, GREY)
            if word == "periodic" and self.periods and (period[cells] > 1).any():
                own = {1: NAMED["orange"]} | _PERIODS
                kinds += [(f"period {k}", own[k], cells & (period == k)) for k in own]
                kinds.append(("longer period", _OTHER_PERIODS, cells & ~np.isin(period, list(own))))
            else:
                kinds.append((word, color, cells))
        kinds.sort(key=lambda kind: kind[0] in ("escaped", "unresolved"))
        classes, colors = np.full(plane.shape, -1), list[str]()
        for is_free in (False, True):
            for word, color, cells in kinds:
                if (chosen := cells & (free == is_free)).any():
                    classes[chosen] = len(colors)
                    colors.append(tint(tint(color, 0.68 * is_free), 0.7 * self.pale))
                    canvas.key(f"pest-free, {word}" if is_free else word, colors[-1])
        self.paint_classes(canvas, plane, classes, colors)

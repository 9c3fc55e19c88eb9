"""Wavelet coherence over time and period."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from pestcore.errors import Mistake
from pestcore.figures.palette import BLACK
from pestcore.figures.panel import Panel
from pestcore.figures.panels.equilibria import check_one_cell
from pestcore.query.checks import Scope

if TYPE_CHECKING:
    from pestcore.figures.canvas import Canvas

_ARROWS_ACROSS, _ARROWS_UP = 22, 13


class Coherence(Panel):
    """A `coherence` run. A black line surrounds what red noise would seldom give, and the part
    that the edges distort is pale. Arrows point right where the series are in phase, left where
    they are opposed, and up where the first leads by a quarter of a period."""

    needs = ("coherence", "cone")
    aspect: ClassVar[float] = 0.7

    kind: Literal["coherence"]
    arrows_above: float = 0.5
    """The least coherence at which an arrow is drawn."""

    def check_meaning(self, scope: Scope) -> Iterator[Mistake]:
        return check_one_cell(scope)

    def draw(self, canvas: "Canvas") -> None:
        data, ax = canvas.results.dataset(), canvas.ax
        data = data.squeeze(data["status"].dims)
        data = data.isel(time=slice(None, None, 1 + data.sizes["time"] // 1500)).compute()
        time, period, coherence = (data[name].values for name in ("time", "period", "coherence"))
        ax.set_yscale("log")
        mesh = ax.pcolormesh(time, period, coherence, vmin=0, vmax=1, rasterized=True)
        excess = np.ma.masked_invalid(coherence - data["significant_above"].values[:, None])
        if excess.count() and excess.min() < 0 < excess.max():
            ax.contour(time, period, excess, [0], colors=BLACK, linewidths=0.7)

        rows, columns = (
            np.linspace(0, len(axis), 2 * count + 1)[1::2].astype(int)
            for axis, count in ((period, _ARROWS_UP), (time, _ARROWS_ACROSS))
        )
        picked = np.ix_(rows, columns)
        phase = np.where(coherence >= self.arrows_above, data["phase"].values, np.nan)[picked]
        size = {"units": "width", "scale": 1.35 * _ARROWS_ACROSS, "width": 0.004, "headwidth": 4}
        ax.quiver(time[columns], period[rows], np.cos(phase), np.sin(phase), pivot="mid", **size)

        cone = data["cone"].values.clip(period[0], period[-1])
        ax.fill_between(time, cone, period[-1], color="white", alpha=0.55, lw=0, zorder=3)
        ax.set(xlim=(time[0], time[-1]), ylim=(period[0], period[-1]))
        ax.spines[["top", "right"]].set_visible(True)
        canvas.name_axis("x", "time")
        canvas.name_axis("y", text="period")
        if self.legend:
            beside = ax.inset_axes((1.03, 0, 0.035, 1))
            ax.figure.colorbar(mesh, cax=beside, label=canvas.label("squared coherence") or "")

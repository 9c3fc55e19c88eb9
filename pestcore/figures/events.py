"""What a model's switches and pulses add to a drawn trajectory."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from pestcore.figures.palette import BLACK
from pestcore.figures.thinning import Trace
from pestcore.model.parser import parse
from pestcore.model.syntax import COMPARISONS, Call, Name, names_in, unparse, walk
from pestcore.query.language import QueryError

if TYPE_CHECKING:
    from xarray import DataArray

    from pestcore.figures.canvas import Canvas

_MOST_EVENTS = 20_000


def _levels(canvas: "Canvas", state: str) -> Iterator[str]:
    """What the state is compared with in switches and pulses, where that is a constant."""
    conditions = [*canvas.model.get("switches", {}).values()]
    conditions += [pulse["when"] for _, pulse in canvas.model.get("pulses", ()) if "when" in pulse]
    for node in (node for text in conditions for node in walk(parse(text))):
        if isinstance(node, Call) and node.function in COMPARISONS:
            for one, other in (node.arguments, node.arguments[::-1]):
                if one == Name(state) and not set(names_in(other)) & set(canvas.states):
                    yield unparse(other)


def draw_thresholds(canvas: "Canvas", state: str, axis: str) -> None:
    line = canvas.ax.axhline if axis == "y" else canvas.ax.axvline
    for level in dict.fromkeys(_levels(canvas, state)):
        # A level made of named terms or of the time is not among the results.
        with suppress(QueryError):
            values = np.unique(canvas.value(level).values)
            label = "threshold" if not names_in(parse(level)) else canvas.words_for(level)
            for value in values if values.size <= 4 else ():
                look = {"color": BLACK, "linestyle": (0, (4, 2)), "linewidth": 0.6, "zorder": 1.5}
                line(value, label=label if canvas.panel.legend else None, **look)


def _of(trace: Trace, array: "DataArray") -> "DataArray":
    array = array.sel({dim: value for dim, value in trace.at.items() if dim in array.dims})
    return array.squeeze([dim for dim in array.dims[:-1] if array.sizes[dim] == 1])


def sliding(canvas: "Canvas", trace: Trace) -> np.ndarray:
    """Whether each stored point of a trace lies on a sliding stretch."""
    found = np.zeros(trace.x.shape, dtype=bool)
    for name in (f"{switch}_sliding" for switch in canvas.model.get("switches", ())):
        if name in canvas.results and "time" in canvas.results[name].dims:
            flags = _of(trace, canvas.results[name])
            if flags.shape == found.shape:
                found |= flags.values > 0
    return found


def pulse_times(canvas: "Canvas", trace: Trace) -> np.ndarray:
    if "pulse_time" in canvas.results:
        times = _of(trace, canvas.results["pulse_time"])
    elif canvas.model.get("pulses") and "event_kind" in canvas.results:
        times = _of(trace, canvas.value('event_time[event_kind == "pulse"]'))
    else:
        return np.empty(0)
    return times.values[(times.values >= trace.x.min()) & (times.values <= trace.x.max())]


def with_events(canvas: "Canvas", trace: Trace, x: str, y: str) -> Trace:
    """The trace with the states before and after each event, so that jumps and corners are true."""
    states = [name for name in (x, y) if name != "time"]
    if not all(s in canvas.states and f"event_{s}_after" in canvas.results for s in states):
        return trace
    stored, times = canvas.results["time"].values, _of(trace, canvas.results["event_time"])
    if stored.shape != trace.x.shape or times.ndim != 1 or times.size > _MOST_EVENTS:
        return trace
    inside = (times.values >= stored.min()) & (times.values < stored.max())

    def merged(name: str, values: np.ndarray) -> np.ndarray:
        sides = ["event_time"] * 2 if name == "time" else [f"event_{name}", f"event_{name}_after"]
        pairs = np.stack([_of(trace, canvas.results[side]).values[inside] for side in sides], 1)
        return np.r_[values, pairs.ravel()]

    order = np.argsort(merged("time", stored), kind="stable")
    return Trace(trace.at, merged(x, trace.x)[order], merged(y, trace.y)[order])

"""One call of a flow's compiled loop: the arrays that go in, and those that come out."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from pestcore.kernels.cache import load_kernels
from pestcore.kernels.cells import Cells
from pestcore.kernels.clock import Clock
from pestcore.kernels.status import Status
from pestcore.kernels.vector.compiling import padded
from pestcore.model.definition import Model

_FIRST_JOURNAL_LINES = 2**16


@dataclass(frozen=True)
class Watch:
    """What to observe along the way, beyond extremes and means."""

    followed: Any = True
    levels: Any = np.nan
    """Note each time that a state rises through its level."""
    peaks: bool = False


@dataclass
class Trip:
    """Cells are along the last axis, except in the two journals, whose lines begin with a cell."""

    states: np.ndarray
    displacements: np.ndarray
    switches: np.ndarray
    steps: np.ndarray
    growth: np.ndarray
    switch_times: np.ndarray
    spread: np.ndarray
    events: np.ndarray
    sightings: np.ndarray


class Integrator:
    def __init__(self, model: Model, clock: Clock, rtol: float) -> None:
        self._model, self._clock, self._rtol = model, clock, rtol
        self._variants: dict[tuple[Any, ...], ModuleType] = {}

    def travel(
        self,
        cells: Cells,
        offsets: np.ndarray,
        direction: np.ndarray | None = None,
        by: Sequence[str] = (),
        watch: Watch | None = None,
        with_events: bool = False,
    ) -> Trip:
        """`direction` has a row for each state, and then for each parameter in `by`."""
        loops = self._loops(direction is not None, by)
        size, count = cells.states.shape
        self._check(cells, offsets)
        direction = np.empty((0, count)) if direction is None else direction
        starts = np.vstack([cells.states, direction[:size]])
        followed = np.broadcast_to(watch.followed if watch else len(direction) > 0, (size, count))
        marks = np.ascontiguousarray(cells.time + offsets)
        parameters, padded_starts, times, *limits = [
            padded(array, loops.WIDTH)
            for array in (
                np.vstack([cells.parameters[0], direction[size:]]),
                starts,
                np.array([cells.time, marks[0], marks[-1]]),
                followed,
                self._clock.shortest_wave(cells) / 2,
            )
        ]
        inputs = (parameters, padded_starts, times, marks, *limits)
        lanes, switches = times.shape[1], len(self._model.switches)
        sighting = watch is not None and (watch.peaks or not np.isnan(watch.levels).all())
        lines = [_FIRST_JOURNAL_LINES if wanted else 1 for wanted in (with_events, sighting)]
        while True:
            out = np.full((len(offsets), len(starts) + switches * with_events, count), np.nan)
            # The lanes that pad the last block count as failed, so they do nothing.
            totals = np.ones((loops.SWITCH_TIMES + 2 * switches, lanes))
            totals[loops.STATUS, :count] = cells.status
            seen = padded(_first_observations(cells, watch), loops.WIDTH)
            journals = [np.zeros((lines[0], loops.ENTRY_ROWS)), np.zeros((lines[1], 2 + size))]
            loops.travel(*inputs, self._rtol, out, totals, seen, *journals)
            needed = [int(journal[0, 0]) + 1 for journal in journals]
            if all(np.less_equal(needed, lines)):
                break
            lines = needed

        totals = totals[:, :count]
        cells.states[:], cells.time[:] = out[-1, :size], cells.time + offsets[-1]
        cells.fail(totals[loops.STATUS] != 0, totals[loops.STATUS])
        cells.fail(np.isnan(cells.states).any(axis=0), Status.NOT_A_NUMBER)
        written = (journal[1:end] for journal, end in zip(journals, needed, strict=True))
        events, sightings = (part[np.argsort(part[:, 0], kind="stable")] for part in written)
        return Trip(
            states=out[:, :size],
            displacements=out[:, size : len(starts)],
            switches=out[:, len(starts) :],
            steps=totals[loops.STEPS],
            growth=totals[loops.GROWTH],
            switch_times=totals[loops.SWITCH_TIMES :],
            spread=seen[:3, :, :count],
            events=events,
            sightings=sightings,
        )

    def _loops(self, tangent: bool, by: Sequence[str]) -> ModuleType:
        if (tangent, *by) not in self._variants:
            self._variants[tangent, *by] = load_kernels(
                "pestcore.kernels.flow_loops.orbits",
                "pestcore.kernels.writers.flows",
                self._model,
                tangent=tangent,
                by=list(by),
            )
        return self._variants[tangent, *by]

    def _check(self, cells: Cells, offsets: np.ndarray) -> None:
        sound = np.isfinite(offsets[-1] + cells.time)
        for pulse in self._model.pulses.values():
            sound &= cells.evaluate(pulse.every)[0] > 0 if pulse.every else True
        cells.fail(~sound, Status.BAD_TIMING)


def _first_observations(cells: Cells, watch: Watch | None) -> np.ndarray:
    """The layers that `flow_loops.observer` names."""
    if watch is None:
        return np.empty((0, *cells.states.shape))
    start = cells.states
    layers = (start, start, 0, watch.levels, start, start, -1, watch.peaks)
    return np.array([np.broadcast_to(layer, start.shape) for layer in layers], dtype=float)

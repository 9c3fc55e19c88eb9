"""Orbits of a map, a block of cells at a time. States and times are moved in place."""

from typing import Any

import numpy as np

from pestcore.kernels.vector.arithmetic import (
    any_row,
    largest_row,
    log,
    maximum,
    minimum,
    where,
)
from pestcore.kernels.vector.compiling import inlined, kernel
from pestcore.kernels.vector.memory import anywhere, filled, load, store

from .equations import (
    CONSTANTS,
    PARAMETERS,
    ROW,
    STATE,
    SWITCHES,
    WIDTH,
    prepare,
    step,
    step_with_tangent,
)

Array = np.ndarray

# Below this a state is 0, since subnormal numbers are slow and have lost their digits.
SMALLEST = 1e-300
# Past this a state has escaped. It is then held, since one more step could make it NaN.
LARGEST = 1e150
CONSTANT_ROWS = CONSTANTS.rows


@inlined
def _prepare_phases(parameters: Array, first: int, phases: Array) -> None:
    for phase in range(len(parameters)):
        store(prepare(load(PARAMETERS, parameters, (phase, first))), phases, (phase, 0))


@inlined
def _next_phase(phase: int, phases: Array) -> int:
    return phase + 1 if phase + 1 < len(phases) else 0


@inlined
def _moving(state: Any, time: Any, end: Any) -> Any:
    return (time < end) & ~any_row(~(abs(state) < LARGEST))


@inlined
def _flushed(state: Any) -> Any:
    return where(abs(state) < SMALLEST, 0.0, state)


@kernel
def record(parameters: Array, states: Array, times: Array, gaps: Array, out: Array) -> None:
    """Take `gaps[mark, 0, cell]` steps, store the state in `out[mark]`, and so on for each mark."""
    phases = np.empty((len(parameters), CONSTANT_ROWS, WIDTH))
    for first in range(0, len(times), WIDTH):
        _prepare_phases(parameters, first, phases)
        state, time, phase = load(STATE, states, first), load(ROW, times, first), 0
        for mark in range(len(gaps)):
            end = time + load(ROW, gaps, (mark, first))
            # While every lane moves, none needs holding.
            for _ in range(int(gaps[mark, 0, first : first + WIDTH].min())):
                if anywhere(~(abs(state) < LARGEST)):
                    break
                state = _flushed(step(state, time, load(CONSTANTS, phases, (phase, 0))))
                time, phase = time + 1.0, _next_phase(phase, phases)
            moving = _moving(state, time, end)
            while anywhere(moving):
                moved = step(state, time, load(CONSTANTS, phases, (phase, 0)))
                state, time = where(moving, _flushed(moved), state), time + where(moving, 1.0, 0.0)
                moving, phase = _moving(state, time, end), _next_phase(phase, phases)
            store(state, out, (mark, first))
        store(state, states, first)
        store(time, times, first)


@kernel
def first_returns(
    parameters: Array,
    states: Array,
    times: Array,
    steps: int,
    strides: Array,
    scales: Array,
    tolerances: Array,
    out: Array,
) -> None:
    """For a loose and a tight tolerance, the first multiple of the stride that comes back."""
    phases = np.empty((len(parameters), CONSTANT_ROWS, WIDTH))
    for first in range(0, len(times), WIDTH):
        _prepare_phases(parameters, first, phases)
        state, time, phase = load(STATE, states, first), load(ROW, times, first), 0
        anchor, weight = state, 1.0 / load(STATE, scales, first)
        stride = due = load(ROW, strides, first)
        loose = tight = filled(ROW, 0.0)
        for count in range(1, steps + 1):
            state = _flushed(step(state, time, load(CONSTANTS, phases, (phase, 0))))
            time, phase = time + 1.0, _next_phase(phase, phases)
            distance = where(due == count, largest_row(abs(state - anchor) * weight), np.inf)
            due = where(due == count, due + stride, due)
            loose = where((loose == 0.0) & (distance <= tolerances[0]), count, loose)
            tight = where((tight == 0.0) & (distance <= tolerances[1]), count, tight)
            if not anywhere(tight == 0.0):
                break
        store(loose, out[0], first)
        store(tight, out[1], first)


@kernel
def survey(
    parameters: Array,
    states: Array,
    times: Array,
    steps: Array,
    directions: Array,
    followed: Array,
    spread: Array,
    switched_on: Array,
    growths: Array,
) -> None:
    """Each state's least, greatest and sum, and the log growth of a tangent's followed rows."""
    phases = np.empty((len(parameters), CONSTANT_ROWS, WIDTH))
    for first in range(0, len(times), WIDTH):
        _prepare_phases(parameters, first, phases)
        state, time, phase = load(STATE, states, first), load(ROW, times, first), 0
        direction, kept = load(STATE, directions, first), load(STATE, followed, first) != 0.0
        end = time + load(ROW, steps, first)
        lowest, highest, total, on = state, state, filled(STATE, 0.0), filled(SWITCHES, 0.0)
        growth, product = filled(ROW, 0.0), filled(ROW, 1.0)
        moving = _moving(state, time, end)
        while anywhere(moving):
            constants = load(CONSTANTS, phases, (phase, 0))
            moved, turned, switches = step_with_tangent(direction, state, time, constants)
            turned = where(kept, turned, 0.0)
            stretch = where(moving, largest_row(abs(turned)), 1.0)
            direction = where(moving, turned * (1.0 / maximum(stretch, SMALLEST)), direction)
            state, time = where(moving, _flushed(moved), state), time + where(moving, 1.0, 0.0)
            lowest, highest = minimum(state, lowest), maximum(state, highest)
            total, on = total + where(moving, state, 0.0), on + where(moving, switches, 0.0)
            # A logarithm costs as much as a step, so stretches are multiplied while they can be.
            product *= stretch
            full = (product > 1e30) | (product < 1e-30)
            if anywhere(full):
                growth += where(full, log(product), 0.0)
                product = where(full, 1.0, product)
            moving, phase = _moving(state, time, end), _next_phase(phase, phases)
        store(state, states, first)
        store(time, times, first)
        store(direction, directions, first)
        store(lowest, spread, (0, first))
        store(highest, spread, (1, first))
        store(total, spread, (2, first))
        store(on, switched_on, first)
        store(growth + log(product), growths, first)

"""The flows of the benchmark, written for scipy and for heyoka. Each gives the last state."""

import math

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.timing import peer_module

OMEGA, THRESHOLD, SPRAY = 2.422, 5.5, 0.6


def _forest(t, beetles, trees, on):
    losses = 8 * beetles / (1 + beetles**2) + on * SPRAY
    growth = 0.4 * (1 - beetles / 10) + 0.096 * trees + 0.59 * (1 - math.cos(OMEGA * t)) - losses
    return beetles * growth, trees * (3.3 * (1 - trees / 75) - 0.6 * beetles) + 0.1 * on


def _holding(t, state):
    """The share of full spraying that keeps the beetles where they are."""
    return _forest(t, *state, 0)[0] / (SPRAY * state[0])


def _event(function, direction):
    function.terminal, function.direction = True, direction
    return function


_MODES = {
    "off": (lambda t, s: _forest(t, *s, 0), [_event(lambda t, s: s[0] - THRESHOLD, 1)]),
    "on": (lambda t, s: _forest(t, *s, 1), [_event(lambda t, s: s[0] - THRESHOLD, -1)]),
    "sliding": (
        lambda t, s: (0, _forest(t, *s, _holding(t, s))[1]),
        [_event(lambda t, s: _holding(t, s), -1), _event(lambda t, s: _holding(t, s) - 1, 1)],
    ),
}


def forest_by_scipy(state, until, rtol):
    time, mode = 0.0, "on" if state[0] > THRESHOLD else "off"
    while time < until:
        field, events = _MODES[mode]
        part = solve_ivp(
            field, (time, until), state, "DOP853", events=events, rtol=rtol, atol=1e-99
        )
        time, state = part.t[-1], part.y[:, -1]
        if mode == "sliding":
            mode = "off" if part.t_events[0].size else "on"
            # A hair off the surface, or scipy would find it again at once.
            state[0] *= 1 + 1e-14 * (1 if mode == "on" else -1) * (time < until)
        elif time < until:
            share, state[0] = _holding(time, state), THRESHOLD
            mode = "sliding" if 0 < share < 1 else "on" if share >= 1 else "off"
    return state


def aphids(aphid, wasp, ladybird):
    met, wasps_met = 0.03 * aphid / (1 + 0.03 * aphid), 0.03 * wasp / (1 + 0.03 * wasp)
    return (
        2.5 * aphid * (1 - 0.01 * aphid) - met * (wasp + ladybird),
        wasp * (3 * met - 0.1) - wasps_met * ladybird,
        ladybird * (0.8 * met + 0.2 * wasps_met - 0.2),
    )


def food_chain(x, y, z):
    grazing, hunting = 5 * x * y / (1 + 3 * x), 0.1 * y * z / (1 + 2 * y)
    return x * (1 - x) - grazing, grazing - hunting - 0.4 * y, hunting - 0.01 * z


def pulsed_by_scipy(field, gap, count, release, state, rtol):
    for pulse in range(count):
        state = state + np.array([0, 0, release * (pulse > 0)])
        part = solve_ivp(
            lambda _, s: field(*s), (0, gap), state, "DOP853", rtol=rtol, atol=1e-3 * rtol
        )
        state = part.y[:, -1]
    return state


def pulsed_by_heyoka(field, gap, count, release, tolerance, batch):
    """A function from starts, as (state, cell), to last states."""
    heyoka = peer_module("heyoka")
    names = heyoka.make_vars("x", "y", "z")
    system = list(zip(names, field(*names), strict=True))
    stepper = heyoka.taylor_adaptive_batch(
        system, np.ones((3, batch)), tol=tolerance, fast_math=True
    )
    state = stepper.state

    def run(starts):
        ends = np.empty_like(starts)
        for first in range(0, starts.shape[1], batch):
            state[:] = starts[:, first : first + batch]
            state[2] -= release
            for _ in range(count):
                state[2] += release
                stepper.propagate_for(gap)
            ends[:, first : first + batch] = state
        return ends

    return run

"""One step of a map for many cells, against scalar numba, numpy and JAX."""

import math
from functools import partial

import numba
import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from benchmarks.timing import Contender, cells_at, peer_module, race, use_one_core
from pestcore.kernels.dynamics import dynamics_of

CELLS, STEPS = 2**14, 1000
# Larvae, pupae and adults of a flour beetle. Nothing was tuned on this one.
STAGES = {
    "state": ["x", "y", "z"],
    "parameters": {"b": 6.6, "c": 0.012, "d": 0.011, "e": 0.005},
    "map": {
        "x": "b * z * exp(-c * x - d * z)",
        "y": "0.8 * x",
        "z": "y * exp(-e * z) + 0.9 * z",
    },
}


def plant_herbivore(maths):
    exp, expm1 = maths.exp, maths.expm1

    def step(state, parameters):
        (x, y), (r, a) = state, parameters
        grown = x * exp(r * (1 - x))
        return grown * exp(-a * y), -grown * expm1(-a * y)

    return step


def stages(maths):
    exp = maths.exp

    def step(state, parameters):
        (x, y, z), (b, c, d, e) = state, parameters
        return b * z * exp(-c * x - d * z), 0.8 * x, y * exp(-e * z) + 0.9 * z

    return step


def scalar_numba(equations, starts, parameters):
    step, shape = numba.njit(equations(math), inline="always"), len(starts)

    @numba.njit(fastmath={"contract"}, error_model="numpy")
    def run(starts, parameters):
        ends = np.empty_like(starts)
        for cell in range(starts.shape[1]):
            state = to_fixed_tuple(starts[:, cell], shape)
            for _ in range(STEPS):
                state = step(state, parameters)
            ends[:, cell] = state
        return ends

    return Contender("a scalar numba loop", partial(run, starts, parameters), CELLS * STEPS)


def whole_arrays(equations, starts, parameters):
    def run():
        state, step = starts, equations(np)
        for _ in range(STEPS):
            state = step(state, parameters)
        return np.array(state)

    return Contender("numpy", run, CELLS * STEPS)


def jax_loop(equations, starts, parameters):
    jax = peer_module("jax")
    jax.config.update("jax_enable_x64", True)
    step = equations(jax.numpy)
    loop = jax.jit(lambda state, p: jax.lax.fori_loop(0, STEPS, lambda _, s: step(s, p), state))
    return Contender("JAX", lambda: np.array(loop(tuple(starts), parameters)), CELLS * STEPS)


def agreement(ours, theirs):
    gap = np.median(np.abs(ours / theirs - 1))
    assert gap < 1e-10, gap
    return f"median relative difference {gap:.0e}"


def compare(work, cells, equations, parameters):
    def ours():
        moved = cells.copy()
        dynamics_of(cells.model).advance(moved, STEPS)
        return moved.states

    for peer in (scalar_numba, whole_arrays, jax_loop):
        make = partial(peer, equations, cells.states, parameters)
        race(work, Contender("step", ours, CELLS * STEPS), make, agreement)


def main():
    use_one_core()
    x, y, z = np.random.default_rng(0).uniform(0.2, 2, (3, CELLS))
    # Here the pest persists at rest: no peer is slowed by subnormals, and rounding dies away.
    cells = cells_at("plant_herbivore", {"x": x, "y": y}, r=1.8, a=1.3)
    compare("Plant-herbivore step", cells, plant_herbivore, (1.8, 1.3))
    cells = cells_at(STAGES, {"x": 50 * x, "y": 50 * y, "z": 50 * z})
    compare("Flour beetle step", cells, stages, tuple(STAGES["parameters"].values()))


if __name__ == "__main__":
    main()

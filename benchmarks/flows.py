"""Flows for many cells, against scipy's DOP853 and heyoka's batch mode, at equal measured error.

The peer runs at a tolerance of 1e-9. pestcore takes the loosest tolerance at which its median
error is no larger, both measured against scipy at 1e-13.
"""

from functools import partial

import numpy as np

from benchmarks import flow_peers
from benchmarks.timing import Contender, UnavailableError, cells_at, race, timed, use_one_core
from pestcore.kernels.dynamics import dynamics_of

CELLS, CHECKED, TOLERANCE = 4096, 16, 1e-9
# Hastings and Powell's three species. Nothing was tuned on this one.
FOOD_CHAIN = {
    "state": ["x", "y", "z"],
    "let": {"grazing": "5 * x * y / (1 + 3 * x)", "hunting": "0.1 * y * z / (1 + 2 * y)"},
    "flow": {
        "x": "x * (1 - x) - grazing",
        "y": "grazing - hunting - 0.4 * y",
        "z": "hunting - 0.01 * z",
    },
}


class Problem:
    def __init__(self, work, unit, count, cells, until, by_scipy):
        self.work, self.unit, self.count, self.cells, self.until = work, unit, count, cells, until
        self.by_scipy = by_scipy
        self.exact = self.scipy(1e-13)

    def ours(self, rtol):
        moved = self.cells.copy()
        dynamics_of(moved.model, rtol).advance(moved, self.until)
        return moved.states

    def scipy(self, rtol):
        return np.transpose([self.by_scipy(s.copy(), rtol) for s in self.cells.states.T[:CHECKED]])

    def error(self, ends):
        """Absolute for a state below 0.001, which spares the peers the digits of a dying one."""
        errors = np.abs(ends[:, :CHECKED] - self.exact) / np.maximum(self.exact, 1e-3)
        return np.median(errors.max(axis=0))

    def against(self, name, run, cells):
        goal = self.error(run())
        rtol = next(r for r in 10 ** np.arange(-6, -14, -0.25) if self.error(self.ours(r)) <= goal)

        def agreement(ours, theirs):
            assert self.error(theirs) < 1e-5
            return f"errors {self.error(ours):.1e} at rtol {rtol:.1e}, and {self.error(theirs):.1e}"

        ours = Contender(self.unit, partial(self.ours, rtol), CELLS * self.count)
        race(self.work, ours, lambda: Contender(name, run, cells * self.count), agreement)

    def against_scipy(self):
        seconds, _ = timed(partial(self.ours, TOLERANCE))
        print(f"{self.work}: the first call, with any compiling, took {seconds:.1f} s")
        self.against("scipy's DOP853", partial(self.scipy, TOLERANCE), CHECKED)


def pulsed(work, unit, cells, field, gap, count, release):
    by_scipy = partial(flow_peers.pulsed_by_scipy, field, gap, count, release)
    problem = Problem(work, unit, count, cells, gap * count, by_scipy)
    problem.against_scipy()
    try:
        make = partial(flow_peers.pulsed_by_heyoka, field, gap, count, release, TOLERANCE)
        runs = [partial(make(batch), cells.states) for batch in (8, 16, 32, 64)]
    except UnavailableError as reason:
        print(f"{work}: {reason}")
        return
    problem.against(
        "heyoka at its best batch size", min(runs, key=lambda run: timed(run)[0]), CELLS
    )


def main():
    use_one_core()
    x, y, z = np.random.default_rng(0).uniform(0.5, 1.5, (3, CELLS))
    cells, until = (
        cells_at("forest_beetle", {"B": 6 * x, "V": 15 * y}),
        20 * np.pi / flow_peers.OMEGA,
    )

    def by_scipy(state, rtol):
        return flow_peers.forest_by_scipy(state, until, rtol)

    Problem("Forest with sliding", "period", 10, cells, until, by_scipy).against_scipy()
    cells = cells_at("aphid_enemies", {"H": 12 * x, "N": 90 * y, "P": 48 * z}, sigma=50)
    pulsed("Pulsed aphids", "period", cells, flow_peers.aphids, 4.0, 20, 50)
    cells = cells_at(FOOD_CHAIN, {"x": 0.7 * x, "y": 0.2 * y, "z": 8 * z})
    pulsed("Food chain", "100 time units", cells, flow_peers.food_chain, 100.0, 1, 0)


if __name__ == "__main__":
    main()

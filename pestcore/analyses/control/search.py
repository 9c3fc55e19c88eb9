"""The default method: gather plans from unlike searches, polish them, and refine the best."""

from collections.abc import Iterator

import numpy as np

from pestcore.analyses.control import beam
from pestcore.analyses.control.course import Course
from pestcore.analyses.control.evolution import evolved, plans_near, varied_plans
from pestcore.analyses.control.landscape import optimality
from pestcore.analyses.control.polish import polished, polished_amounts, sharpened

STATIONARY = 1e-5
"""A plan whose `optimality` is below this has converged."""
_SETTLED = 1e-6
"""So has one, on a kink, that a whole round of refining improves by less than this share."""
_POLE = 1e5
"""Unless the cost is so steep there that the plan is climbing a pole, and has no best value."""
_ISLAND = 24
_ROUNDS = 8
_MOST_TUBES = 30
_ASIDE = np.array([-1e-9, 1e-9])


class Search:
    """Sizes come from counts, never from the clock, so that a result can be repeated."""

    def __init__(self, course: Course, rough: Course) -> None:
        self.course, self.rough, self.layout = course, rough, course.layout
        options = course.statement.options
        self.effort, self.random = options.effort, np.random.default_rng(options.seed)
        self.is_flow = course.model.is_flow
        self.by_stages = bool(self.layout.staged.size) and not course.planned
        self.has_swaps = bool(self.layout.gaps) and len(course.statement.model.pulses) > 1
        self.stage_seconds = course.statement.stages * course.seconds_per_stage

    def best(self, guesses: np.ndarray) -> tuple[np.ndarray, bool]:
        """The best plan found, and whether it has converged."""
        whole = self._ranked(np.column_stack([guesses, self._among_whole_plans()]))
        starts = list(whole.T)
        if self.by_stages:
            starts = [*starts[: self._scaled(3)], guesses[:, 0], *self._by_stages(whole[:, 0])]
        distinct = self._ranked(np.transpose(starts))
        brief = [
            polished(self.course, plan, 15 if self.has_swaps else 40, 1e-7) for plan in distinct.T
        ]
        leaders = self._ranked(np.transpose(brief))[:, : self._scaled(2)]
        return self.refined(self.descended(leaders))

    def descended(self, plans: np.ndarray) -> np.ndarray:
        ends = [self._polished(plan) for plan in plans.T]
        return self._ranked(np.transpose(ends))[:, 0]

    def refined(self, plan: np.ndarray) -> tuple[np.ndarray, bool]:
        """Gradients stall at kinks and on narrow ridges, so nearby searches take turns."""
        settled = False
        for _ in range(_ROUNDS):
            before = self.course.scores(plan[:, None])
            if not np.isfinite(before.cost):
                return plan, False
            is_stationary = optimality(self.course, plan) < STATIONARY
            nearby = self._nearby(plan, closely=not is_stationary)
            if nearby is not plan:
                plan = self._polished(nearby)
            if settled := not self.course.scores(plan[:, None]).beats(before, _SETTLED).item():
                break
        plan, is_stationary = self.finished(plan)
        return plan, is_stationary or (settled and optimality(self.course, plan) < _POLE)

    def finished(self, plan: np.ndarray) -> tuple[np.ndarray, bool]:
        if not self.is_flow:
            plan = sharpened(self.course, plan)
        plan = self._tidied(plan)
        return plan, optimality(self.course, plan) < STATIONARY

    def _tidied(self, plan: np.ndarray) -> np.ndarray:
        """With what rounding kept off a bound put on it, so that no release is of 1e-14."""
        tidy = plan
        for bound in (self.layout.low, self.layout.high):
            tidy = np.where(np.abs(plan - bound) < 1e-11 * self.layout.span, bound, tidy)
        before, after = (self.course.scores(one[:, None]) for one in (plan, tidy))
        return plan if before.beats(after, 1e-12).item() else tidy

    def _polished(self, plan: np.ndarray) -> np.ndarray:
        tolerance = 1e-12 if self.is_flow else 1e-15
        plan = polished(self.course, plan, 40 if self.has_swaps else 300, tolerance)
        return polished_amounts(self.course, plan, 100, tolerance) if self.has_swaps else plan

    def _beside_other_pulses(self, plan: np.ndarray) -> np.ndarray:
        """Plans with one pulse moved to just before or just after a pulse of another kind."""
        layout, moved = self.layout, [plan]
        came = self.course.own_pulses(plan) | {n: plan[part] for n, part in layout.pulses.items()}
        for name, part in layout.pulses.items():
            others = np.concatenate([times for other, times in came.items() if other != name])
            for entry in range(part.start, part.stop):
                nearest = others[np.argsort(np.abs(others - plan[entry]), kind="stable")[:3]]
                for time in np.add.outer(nearest, _ASIDE * layout.statement.until).ravel():
                    moved.append(np.where(np.arange(len(plan)) == entry, time, plan))
        plans = layout.repaired(np.transpose(moved))
        # By cost alone, since the amounts have yet to be fitted to the limits.
        return plans[
            :, np.argsort(self.course.scores(plans).cost, kind="stable")[: self._scaled(4)]
        ]

    def _scaled(self, count: float) -> int:
        return max(1, round(count * self.effort))

    def _ranked(self, plans: np.ndarray) -> np.ndarray:
        """The best first, with one of each set of plans that all but agree."""
        spans = np.where(self.layout.span > 0, self.layout.span, 1)[:, None]
        plans = plans[:, self.course.scores(plans).order()]
        first = np.unique(np.round(plans / spans, 3), axis=1, return_index=True)[1]
        return plans[:, np.sort(first)]

    def _generations(self, most: int, members: int) -> int:
        affordable = int(0.3 * self.effort / (members * self.stage_seconds))
        return max(5, min(most, 10 + 5 * len(self.layout.free), affordable))

    def _among_whole_plans(self) -> np.ndarray:
        islands = self._scaled(4 if self.by_stages else 12)
        samples = _ISLAND * (2 if self.is_flow and self.by_stages else 8)
        plans = varied_plans(self.layout, islands * samples, self.random)
        scores = self.rough.scores(plans)
        order = np.lexsort((scores.cost, scores.violation, np.arange(len(scores.cost)) // samples))
        members = plans[:, order.reshape(islands, samples)[:, :_ISLAND].ravel()]
        generations = self._generations(60, islands * _ISLAND)
        return evolved(self.rough, members, islands, generations, self.random)

    def _width(self, seconds: float, most: int, choices: np.ndarray) -> int:
        affordable = seconds / (self.stage_seconds * choices.shape[2])
        return max(16, int(self.effort * min(most, affordable)))

    def _by_stages(self, plan: np.ndarray) -> Iterator[np.ndarray]:
        for levels, greed in ((7, 1), (7, 4), (3, 1), (4, 2)):
            shares = beam.spread_levels(self.rough, levels, self.random)
            choices = beam.across_bounds(self.rough, shares)
            yield beam.best_path(self.rough, plan, choices, self._width(0.1, 8000, choices), greed)

    def _nearby(self, plan: np.ndarray, closely: bool) -> np.ndarray:
        """A better plan not far off, or the same one."""
        course, best = self.course, self.course.scores(plan[:, None])

        def is_gain(found: np.ndarray) -> bool:
            nonlocal plan, best
            before, score = best, course.scores(found[:, None])
            if score.beats(best, 1e-12).item():
                plan, best = found, score
            return best.beats(before, _SETTLED / 10).item()

        reach, least = 0.3, 1e-6 if closely and not self.is_flow else 0.05
        for _ in range(_MOST_TUBES if self.by_stages else 0):
            shares = beam.spread_levels(course, 4, self.random)
            choices = beam.around(course, plan, shares, reach)
            found = beam.best_path(course, plan, choices, self._width(0.02, 400, choices))
            reach *= 0.8 if is_gain(found) else 0.3
            if reach < least:
                break
        for moved in self._beside_other_pulses(plan).T if self.has_swaps else ():
            is_gain(polished_amounts(course, moved, 30, 1e-9))
        if closely or not self.by_stages:
            members = plans_near(self.layout, plan, 2 * _ISLAND, self.random, 0.3)
            generations = self._generations(40, 8 * _ISLAND)
            is_gain(evolved(course, members, 1, generations, self.random)[:, 0])
        return plan

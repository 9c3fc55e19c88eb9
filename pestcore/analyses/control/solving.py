"""One cell's control problem, from its statement to its results."""

import numpy as np

from pestcore.analyses.base import Arrays
from pestcore.analyses.control.course import Course
from pestcore.analyses.control.flow_course import FlowCourse
from pestcore.analyses.control.layout import Layout
from pestcore.analyses.control.map_course import MapCourse
from pestcore.analyses.control.polish import optimality
from pestcore.analyses.control.results import plan_arrays, plan_outputs, sample_times
from pestcore.analyses.control.search import Search
from pestcore.analyses.control.statement import Statement
from pestcore.analyses.control.sweep import swept
from pestcore.analyses.options import flag_negatives
from pestcore.analyses.stacking import stacked
from pestcore.kernels.cells import Cells
from pestcore.kernels.status import Status


def course_of(layout: Layout, rough: bool = False, idle: bool = False) -> Course:
    return (FlowCourse if layout.statement.model.is_flow else MapCourse)(layout, rough, idle)


@np.errstate(all="ignore")
def solved(statement: Statement, cell: Cells) -> Arrays:
    """What cannot be had is left out, and `status` says why."""
    layout = Layout(statement, cell)
    arrays = _uncontrolled(layout)
    if layout.status:
        return arrays | {"status": np.array(layout.status)}
    course = course_of(layout)
    given = [layout.plan_of(plan) for _, plan in sorted(statement.options.given.items())]
    if given:
        scored = stacked(list(plan_outputs(statement)), {}, [plan_arrays(course, p) for p in given])
        arrays |= {f"{name}_given": values for name, values in scored.items()}

    plan, converged = _chosen(course, given)
    if not np.isfinite(course.scores(plan[:, None]).cost):
        return arrays | {"status": np.array(course.outcome(plan)[1] or Status.NOT_A_NUMBER)}
    arrays |= plan_arrays(course, plan)
    adjoints = statement.sign * course.adjoints(plan, sample_times(statement)).T[course.state_rows]
    states = statement.model.states
    arrays |= {f"{state}_adjoint": row for state, row in zip(states, adjoints, strict=True)}

    is_broken = arrays.get("violation", 0) > 0
    status = np.array(
        [Status.INFEASIBLE if is_broken else 0 if converged else Status.NOT_CONVERGED]
    )
    flag_negatives(status, statement.model, np.array([[arrays[state].min()] for state in states]))
    return arrays | {
        "converged": np.array(converged and not is_broken),
        "optimality": np.array(optimality(course, plan)),
        "status": status[0],
    }


def _chosen(course: Course, given: list[np.ndarray]) -> tuple[np.ndarray, bool]:
    layout, method = course.layout, course.statement.options.method
    guesses = layout.repaired(np.transpose([layout.idle, *given]))
    if not len(layout.free):
        return guesses[:, 0], True
    if method == "sweep":
        return swept(course, guesses[:, 0])
    search = Search(course, course_of(layout, rough=True))
    if method == "local":
        return search.finished(search.descended(guesses[:, bool(given) :]))
    return search.best(guesses)


def _uncontrolled(layout: Layout) -> Arrays:
    course, statement = course_of(layout, idle=True), layout.statement
    states = course.history(layout.idle, sample_times(statement)).T[course.state_rows]
    arrays = {
        f"{s}_uncontrolled": row for s, row in zip(statement.model.states, states, strict=True)
    }
    cost = statement.sign * course.readings(layout.idle[:, None])[0, 0]
    return arrays | {"cost_uncontrolled": cost}

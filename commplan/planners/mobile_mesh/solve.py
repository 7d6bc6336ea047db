"""Builds the instance, keeps what must be kept of the start, and runs the chosen method."""

import numpy as np

from commplan.planners.mobile_mesh.checks import why_useless
from commplan.planners.mobile_mesh.instance import Control, Solution, build_instance
from commplan.planners.mobile_mesh.methods.auto import Auto
from commplan.planners.mobile_mesh.methods.greedy import shuttle
from commplan.planners.mobile_mesh.methods.milp import TimeExpandedModel
from commplan.planners.mobile_mesh.mission.assumptions import assumptions
from commplan.planners.mobile_mesh.mission.timetable import AWAY, dated
from commplan.planners.mobile_mesh.schedules.handovers import with_handovers
from commplan.planners.mobile_mesh.schedules.incumbent import MobileMeshIncumbent
from commplan.planners.mobile_mesh.schema import (
    MobileMeshOptions,
    MobileMeshPlan,
    MobileMeshProblem,
    MobileMeshSchedule,
)
from commplan.planners.mobile_mesh.start import graph_with, recalled_vehicles, settled, usable_start
from commplan.solving.control import Outcome

UNPLANNED = (
    "The links and travel times left no time to search, so little or nothing new was planned. Raise `time_limit`."
)


def solve(
    problem: MobileMeshProblem, options: MobileMeshOptions, control: Control, start: MobileMeshPlan | None
) -> Outcome[MobileMeshPlan]:
    _warn(problem, options, control)
    given, control.phase = usable_start(problem, start, control), "linking"
    recalled = recalled_vehicles(problem, start, control)
    instance = build_instance(graph_with(problem, given), control)
    if control.should_stop():
        control.warn(UNPLANNED)
    if instance is None:
        at_home = MobileMeshPlan(vehicles=[MobileMeshSchedule(id=name) for name in problem.fleet])
        return Outcome(dated(problem, at_home if given is None else given.plan))
    instance, solution = settled(instance, given, recalled)
    control.phase = "first plan"
    incumbent = MobileMeshIncumbent(instance, control, solution)
    incumbent.consider(incumbent.finished(solution))
    is_past = np.arange(problem.periods) < instance.fleet.first_free[:, None]
    past = Solution(np.where(is_past, solution.at, AWAY), solution.launches & is_past)
    if not (instance.fleet.usable.any(axis=1) & (instance.fleet.first_free < instance.fleet.end)).any():
        incumbent.prove(incumbent.best.loss)  # there is nothing to choose
    elif options.method == "greedy":
        incumbent.consider(incumbent.finished(shuttle(incumbent, past)))
    elif options.method == "auto":
        Auto(incumbent, past).run()
    elif control.may_iterate(0):
        control.phase = "branching"
        for found in TimeExpandedModel(incumbent, past).solve(options.max_iterations)[-1:]:
            incumbent.consider(incumbent.finished(found))
        control.ran_out_of_iterations = options.max_iterations is not None
    return Outcome(instance.plan(with_handovers(instance, incumbent.best.solution)))


def _warn(problem: MobileMeshProblem, options: MobileMeshOptions, control: Control) -> None:
    for warning in assumptions(problem):
        control.warn(warning)
    for row in range(len(problem.vehicles)) if problem.frozen_until is not None else ():
        if fault := why_useless(problem, row):
            control.warn(fault[1])
    if options.method != "auto" and options.seed:
        control.warn(f"Method `{options.method}` makes no random choices, so `seed` was not used.")
    if options.method == "greedy" and options.max_iterations is not None:
        control.warn("Method `greedy` makes a single pass, so `max_iterations` was not used.")


def warm_up() -> None:
    fields = {"sensors": [[3, 0], [0, 3], [4, 0]], "bases": [[0, 0]], "sites": [[1, 0], [2, 0], [0, 1], [0, 2]]}
    vehicles = [{"id": "drone", "count": 2, "speed": 1, "endurance": 5}]
    problem = MobileMeshProblem.model_validate(
        fields | {"vehicles": vehicles, "range": 1, "periods": 6, "sensors_relay": True}
    )
    for method in ("auto", "greedy"):
        options = MobileMeshOptions(method=method, time_limit=1e6, max_iterations=2)
        solve(problem, options, Control(options, "max"), None)

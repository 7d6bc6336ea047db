"""Builds the instance and runs the chosen method on it."""

from commplan.arrays import Ints
from commplan.control import Outcome, RunControl
from commplan.planners.coverage.evaluate import tracks_of
from commplan.planners.coverage.example import example
from commplan.planners.coverage.greedy import no_relocation, relocation
from commplan.planners.coverage.incumbent import Incumbent
from commplan.planners.coverage.instance import Control, build_instance, plan_of
from commplan.planners.coverage.linear.fleet import whole_room
from commplan.planners.coverage.linear.milp import Milp
from commplan.planners.coverage.opening import opening
from commplan.planners.coverage.schema import CoverageOptions, CoveragePlan, CoverageProblem


def solve(
    problem: CoverageProblem, options: CoverageOptions, control: Control, start: CoveragePlan | None
) -> Outcome[CoveragePlan]:
    stations = opening(problem)
    instance = build_instance(problem, stations, control)
    if instance is None:
        return Outcome(plan_of(problem, stations[:, None]))

    def publish(objective: float, site_rows: Ints) -> None:
        control.offer(objective, lambda: plan_of(problem, site_rows))

    best = Incumbent(instance, control, publish)
    control.prove(instance.most_coverage)
    if start is not None:
        best.consider(tracks_of(problem, start)[:, : instance.periods])
    if options.method != "no-relocation-heuristic" and instance.moves.uniform:
        best.consider(relocation(instance, control.stop_flag))
    if options.method != "relocation-heuristic" and not len(instance.moves.deployed):
        best.consider(no_relocation(instance, control.stop_flag))
    if options.method in ("auto", "milp") and control.may_iterate(0):
        control.phase = "milp"
        Milp(instance, whole_room(instance)).solve(
            control, best.tracks, best.consider, on_bound=best.prove, mip_heuristic_run_feasibility_jump=False
        )
    return Outcome(plan_of(problem, instance.site_rows[best.tracks]))


def warm_up() -> None:
    options = CoverageOptions(time_limit=1e6)
    solve(CoverageProblem(**example()["problem"]), options, RunControl(options, "max"), None)

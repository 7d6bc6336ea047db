"""Builds the instance and runs the chosen method on it."""

from collections.abc import Callable

import numpy as np

from commplan.arrays import Ints
from commplan.control import Outcome, RunControl
from commplan.planners.coverage.auto import Auto
from commplan.planners.coverage.column_generation import ColumnGeneration
from commplan.planners.coverage.dynamic_programming import solve_by_stages
from commplan.planners.coverage.evaluate import tracks_of
from commplan.planners.coverage.example import example
from commplan.planners.coverage.greedy import no_relocation, relocation
from commplan.planners.coverage.incumbent import Incumbent
from commplan.planners.coverage.instance import Control, Instance, build_instance, plan_of
from commplan.planners.coverage.linear.milp import solve_milp
from commplan.planners.coverage.metrics import CoverageMaster
from commplan.planners.coverage.opening import opening
from commplan.planners.coverage.reduction import reduced
from commplan.planners.coverage.regret import solve_for_regret
from commplan.planners.coverage.schema import CoverageOptions, CoveragePlan, CoverageProblem

HEURISTICS = {"relocation-heuristic": relocation, "no-relocation-heuristic": no_relocation}
Publish = Callable[[float, Ints], None]


def solve(
    problem: CoverageProblem, options: CoverageOptions, control: Control, start: CoveragePlan | None
) -> Outcome[CoveragePlan]:
    _warn_of_unused(problem, options, control)
    control.phase = "linking sensors to sites"
    stations = opening(problem)
    instance = build_instance(problem, stations, control)
    if instance is None:
        control.warn("The solve ended before coverage was worked out, so this plan only keeps the rules.")
        return Outcome(plan_of(problem, stations[:, None]))
    control.prove(instance.most_coverage)
    tracks = None if start is None else _start_tracks(instance, tracks_of(problem, start))
    if problem.failure_probability_range is not None:
        tracks, table = solve_for_regret(
            instance, problem.failure_probability_range.values, options, control, tracks, _solve_scenario
        )
        return Outcome(plan_of(problem, tracks), {"regret": table})

    def publish(objective: float, site_rows: Ints) -> None:
        control.offer(objective, lambda: plan_of(problem, site_rows))

    tracks, master = _run_method(instance, options, control, tracks, publish)
    return Outcome(plan_of(problem, tracks), {} if master is None else {"column_generation": master})


def _start_tracks(instance: Instance, tracks: Ints) -> Ints:
    """Where one period stands for all, the plan's best period."""
    if tracks.shape[1] == instance.periods:
        return tracks
    return max(np.unique(tracks, axis=1).T[:, :, None], key=instance.objective)


def _solve_scenario(instance: Instance, options: CoverageOptions, control: Control, start: Ints | None) -> Ints:
    control.prove(instance.most_coverage)
    return _run_method(instance, options, control, start, lambda objective, _: control.offer(objective, _no_plan))[0]


def _no_plan() -> CoveragePlan:
    raise AssertionError("A scenario's offers only measure its gap.")


def _run_method(
    instance: Instance, options: CoverageOptions, control: Control, start: Ints | None, publish: Publish
) -> tuple[Ints, CoverageMaster | None]:
    """`start` and the result are in the problem's site rows."""
    control.phase = "greedy"
    if options.method in HEURISTICS:
        tracks = HEURISTICS[options.method](instance, control.stop_flag)
        return instance.staying(instance.opening) if tracks is None else tracks, None
    instance = reduced(instance, instance.opening if start is None else start.ravel(), control.stop_flag)
    best, master = Incumbent(instance, control, publish), None
    if start is not None:
        best.consider(np.searchsorted(instance.site_rows, start))
    seeds = _greedy_plans(best)
    if not control.may_iterate(0):
        pass
    elif options.method == "auto":
        Auto(best, options.time_limit).run()
    elif options.method == "milp":
        solve_milp(best)
    elif options.method == "dynamic-programming":
        solve_by_stages(best)
    else:
        master = ColumnGeneration(best, options, [*seeds, best.tracks]).run()
    return instance.site_rows[best.tracks], master


def _greedy_plans(best: Incumbent) -> list[Ints]:
    """Both heuristics' plans, each where it keeps the move rules."""
    instance, moves, plans = best.instance, best.instance.moves, []
    for heuristic in (no_relocation, relocation) if instance.periods > 1 or len(moves.deployed) else (no_relocation,):
        tracks = None if best.control.should_stop() else heuristic(instance, best.control.stop_flag)
        if tracks is not None and moves.allow(tracks):
            best.consider(tracks)
            plans.append(tracks)
    return plans


def _warn_of_unused(problem: CoverageProblem, options: CoverageOptions, control: Control) -> None:
    if options.method not in ("auto", "milp") and options.seed:
        control.warn(f"Method `{options.method}` makes no random choices, so `seed` was not used.")
    if options.method in HEURISTICS and options.max_iterations is not None:
        control.warn(f"Method `{options.method}` makes a single pass, so `max_iterations` was not used.")
    scenarios = problem.failure_probability_range
    if scenarios is not None and not scenarios.low <= problem.failure_probability <= scenarios.high:
        control.warn(
            f"The objective is reported at a `failure_probability` of {problem.failure_probability:g}, "
            "which is outside `failure_probability_range`."
        )


def warm_up() -> None:
    problem = example()["problem"]
    still = {"periods": 1, "failure_probability": 0, "range": 250}
    stages = {"method": "dynamic-programming"}
    for changes, chosen in (({}, {"max_iterations": 1}), ({"required_sites": ["hill"]}, stages), (still, stages)):
        options = CoverageOptions(time_limit=1e6, gap=0, **chosen)
        solve(CoverageProblem(**problem | changes), options, RunControl(options, "max"), None)

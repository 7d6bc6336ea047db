"""Builds the instance and runs the chosen method on it."""

import numpy as np

from commplan.geometry.neighbours import nearest
from commplan.planners.coverage.bounds.lp_relaxation import CoverageLp
from commplan.planners.coverage.evaluate import ordered_ids, schedules_of
from commplan.planners.coverage.example import example
from commplan.planners.coverage.instance import (
    Control,
    CoverageIncumbent,
    Instance,
    Publish,
    Solution,
    build_instance,
    plan_of,
)
from commplan.planners.coverage.linear.milp import with_cheap_first_moves
from commplan.planners.coverage.methods.auto.annealing import AnnealingRun, anneal, tie_steps
from commplan.planners.coverage.methods.auto.rounds import Auto
from commplan.planners.coverage.methods.column_generation import ColumnGeneration
from commplan.planners.coverage.methods.dynamic_programming import solve_by_stages
from commplan.planners.coverage.methods.milp import solve_milp
from commplan.planners.coverage.methods.no_relocation_heuristic import no_relocation
from commplan.planners.coverage.methods.relocation_heuristic import relocation
from commplan.planners.coverage.moves.fewest import FewerMoves
from commplan.planners.coverage.moves.travel import at_nearest_sites, like_start, put_back, with_short_moves
from commplan.planners.coverage.placements.feasible import feasible_placement
from commplan.planners.coverage.placements.reduction import reduced
from commplan.planners.coverage.regret.minimax import RegretChoice, RegretSolve
from commplan.planners.coverage.schema import (
    CoverageMaster,
    CoverageOptions,
    CoveragePlan,
    CoverageProblem,
    CoverageUnreachable,
)
from commplan.schema import Options
from commplan.solving.control import Outcome

HEURISTICS = {"relocation-heuristic": relocation, "no-relocation-heuristic": no_relocation}
UNFINISHED_PASS = (
    "A greedy pass was stopped before it ended. It was replaced by a plan that only keeps the rules, and may cover "
    "little."
)


def solve(
    problem: CoverageProblem, options: CoverageOptions, control: Control, start: CoveragePlan | None
) -> Outcome[CoveragePlan]:
    _warn_of_unused(problem, options, control)
    control.phase = "linking sensors to sites"
    if start is not None and start.sites:
        used = {site for facility in start.facilities for site in facility.sites}
        problem = problem.with_sites_added([site for site in start.sites if site.id in used])
    ids, given = (None, None) if start is None else (ordered_ids(problem, start), _on_candidates(problem, start))

    def shared_out(site_rows: Solution) -> Solution:
        schedules = with_short_moves(problem, site_rows)
        return schedules if given is None else like_start(problem, schedules, given)

    def plan(site_rows: Solution) -> CoveragePlan:
        return plan_of(problem, shared_out(site_rows), ids)

    def final_plan(instance: Instance, site_rows: Solution) -> CoveragePlan:
        schedules = shared_out(at_nearest_sites(problem, instance, with_short_moves(problem, site_rows)))
        return plan_of(problem, schedules if given is None else put_back(problem, instance, schedules, given), ids)

    def publish(objective: float, site_rows: Solution) -> None:
        control.offer(objective, lambda: plan(site_rows))

    placement = feasible_placement(problem)
    if problem.link_budget is None:  # else scoring it would only slow the links down
        control.preview(lambda: plan(placement[:, None]))
    instance = build_instance(problem, placement, control)
    if instance is None:
        control.warn(
            "The solve ended before coverage was worked out, so this plan only keeps the rules, and may cover little."
        )
        return Outcome(plan(placement[:, None]))
    control.preview(lambda: plan(placement[:, None]))
    solution = None if given is None else _start_solution(instance, given)
    if solution is not None and problem.site_area is not None and not instance.allows(solution):
        solution = None
    metrics: dict[str, object] = (
        {} if problem.link_budget is None else {"unreachable_sensors": _unreachable(problem, instance)}
    )
    if problem.failure_probability_range is None:
        solution, master = _run_method(instance, options, control, solution, publish)
        return Outcome(final_plan(instance, solution), metrics | {"column_generation": master})

    def outcome(choice: RegretChoice) -> Outcome[CoveragePlan]:
        return Outcome(final_plan(instance, choice.solution), metrics | {"regret": choice.table})

    def preview(solution: Solution) -> None:
        control.preview(lambda: plan(solution), lambda: outcome(regret.choose()))

    regret = RegretSolve(instance, problem.failure_probability_range.values, control, solution, preview)
    preview(instance.staying(placement))
    return outcome(regret.run(options, _solve_scenario))


def _on_candidates(problem: CoverageProblem, start: CoveragePlan) -> Solution:
    """Each of its places in `site_area` is the nearest candidate: itself, unless they were too many to add."""
    own = problem.as_placed(start)
    rows, listed = np.arange(len(own.candidates)), len(problem.listed_sites)
    if len(rows) > listed:
        places = problem.positions(problem.candidates, 0)[listed:]
        rows[listed:] = listed + nearest(problem.space, own.candidates.coordinates[listed:], places)[0]
    return rows[schedules_of(own, start)]


def _unreachable(problem: CoverageProblem, instance: Instance) -> list[CoverageUnreachable]:
    names = problem.sensors.named(np.flatnonzero(instance.unreachable))
    return [CoverageUnreachable(id=name, nearest_site=None, range_needed=None) for name in names]


def _start_solution(instance: Instance, solution: Solution) -> Solution:
    """Where one period stands for all, the plan's best period."""
    if solution.shape[1] == instance.periods:
        return solution
    periods: list[Solution] = list(np.unique(solution, axis=1).T[:, :, None])
    return max(periods, key=instance.objective)


def _solve_scenario(
    instance: Instance, options: CoverageOptions, control: Control, start: Solution | None, publish: Publish
) -> Solution:
    return _run_method(instance, options, control, start, publish)[0]


def _run_method(
    instance: Instance, options: CoverageOptions, control: Control, start: Solution | None, publish: Publish
) -> tuple[Solution, CoverageMaster | None]:
    """`start` and the result are in the problem's site rows."""
    control.phase = "greedy"
    control.prove(instance.most_coverage)
    if options.method in HEURISTICS:
        solution = HEURISTICS[options.method](instance, control.stop_flag)
        if solution is None:
            control.warn(UNFINISHED_PASS)
            return instance.staying(instance.feasible_placement), None
        publish(instance.objective(solution), solution)
        # A move that has a cost was weighed by the heuristic's own rule, which stands.
        return solution if instance.moves.least else _with_fewer_moves(instance, solution, options, control), None
    instance = with_cheap_first_moves(instance, control)
    instance = reduced(instance, instance.feasible_placement if start is None else start.ravel(), control.stop_flag)
    seeds = _greedy_plans(instance, control)
    if start is not None:
        seeds.insert(0, np.searchsorted(instance.site_rows, start))
    incumbent, master = CoverageIncumbent(instance, control, publish, seeds), None
    if options.method == "auto":
        Auto(incumbent, options.time_limit).run()
    elif control.may_iterate(0):
        match options.method:
            case "milp":
                solve_milp(incumbent)
            case "dynamic-programming":
                solve_by_stages(incumbent)
            case _:
                master = ColumnGeneration(incumbent, options, seeds or [incumbent.solution]).run()
    return instance.site_rows[_with_fewer_moves(instance, incumbent.solution, options, control)], master


def _with_fewer_moves(instance: Instance, solution: Solution, options: CoverageOptions, control: Control) -> Solution:
    """A search could raise the objective, so the thesis's methods get one only where they have closed the gap."""
    if not instance.moves.count(solution):
        return solution
    control.phase = "dropping needless moves"
    fewer = FewerMoves(instance, solution, control)
    if (options.method == "auto" or control.gap_closed()) and not instance.moves.least:
        if control.should_stop():
            fewer.one_at_a_time()  # it gains the most in the little time that is left
        fewer.several_at_a_time(tie_steps(instance))
    fewer.one_at_a_time()
    if control.gap_closed():
        # That MILP goes for the exact optimum, which a user who asks for a rough answer does not want to wait for.
        if options.method not in HEURISTICS and control.gap <= Options().gap:
            fewer.at_slight_cost(options.time_limit)
        fewer.all_at_once()
    return fewer.solution


def _greedy_plans(instance: Instance, control: Control) -> list[Solution]:
    """Both heuristics' plans, each where it keeps the move rules. Without moves the two are one."""
    can_move = instance.periods > 1 or len(instance.moves.deployed)
    heuristics = (no_relocation, relocation) if can_move else (no_relocation,)
    # The flag is the whole run's: a regret scenario that is out of its share of time still needs a greedy plan.
    plans = (heuristic(instance, control.stop_flag) for heuristic in heuristics if not control.stop_flag[0])
    return [solution for solution in plans if solution is not None and instance.moves.allow(solution)]


def _warn_of_unused(problem: CoverageProblem, options: CoverageOptions, control: Control) -> None:
    if options.method not in ("auto", "milp") and options.seed:
        control.warn(f"Method `{options.method}` makes no random choices, so `seed` was not used.")
    if options.method in HEURISTICS and options.max_iterations is not None:
        control.warn(f"Method `{options.method}` makes a single pass, so `max_iterations` was not used.")
    if problem.link_budget is not None and problem.link_budget.trunk is not None:
        control.warn("`coverage` does not link facilities to each other, so `trunk` was not used. `mesh` does.")
    scenarios = problem.failure_probability_range
    if scenarios is not None and not scenarios.low <= problem.failure_probability <= scenarios.high:
        control.warn(
            f"The objective is reported at a `failure_probability` of {problem.failure_probability:g}, "
            "which is outside `failure_probability_range`."
        )


def warm_up() -> None:
    problem = CoverageProblem(**example()["problem"])
    control = Control(CoverageOptions(time_limit=1e6, gap=0), "max")
    instance = build_instance(problem, feasible_placement(problem), control)
    assert instance is not None
    incumbent = CoverageIncumbent(instance, control, lambda *_: None, _greedy_plans(instance, control))
    anneal(instance, AnnealingRun(incumbent.solution, 1, control.rng), control, incumbent.announce)
    solve_by_stages(incumbent)
    FewerMoves(instance, incumbent.solution, control).one_at_a_time()
    CoverageLp(instance, incumbent.solution).improve(control, 1)
    reduced(instance.in_period(0).with_failure(0), instance.feasible_placement, control.stop_flag)

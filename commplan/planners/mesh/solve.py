"""Builds the instance and a first plan, and runs the chosen method."""

import numpy as np

from commplan.errors import NoPlanError
from commplan.planners.mesh.bounds.model import build_model
from commplan.planners.mesh.building.draft import load, new_draft, served_worth, snapshot
from commplan.planners.mesh.building.failure import no_plan, require_room
from commplan.planners.mesh.building.incumbent import THOROUGH, MeshIncumbent
from commplan.planners.mesh.building.rebuilding import close_least_useful
from commplan.planners.mesh.building.repair import join_within, repaired
from commplan.planners.mesh.building.solutions import one_on_each_site, required_nodes, solution_of
from commplan.planners.mesh.expected.solve import solve_expected, warm_up_expected
from commplan.planners.mesh.instance import Control, Solution, build_instance, merged
from commplan.planners.mesh.methods.auto import Auto
from commplan.planners.mesh.methods.auto.searcher import Searcher
from commplan.planners.mesh.methods.cheapening import cheapen
from commplan.planners.mesh.methods.greedy import cover_and_join
from commplan.planners.mesh.methods.milp import solve_milp
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.planners.mesh.network.obstacles import unusable_required_site
from commplan.planners.mesh.schema import MeshOptions, MeshPlan, MeshProblem
from commplan.planners.mesh.start import with_start_sites
from commplan.planners.mesh.warnings import warn_after, warn_before
from commplan.solving.control import Outcome
from commplan.solving.first_order import FirstOrderLp
from commplan.solving.kernels import NEVER_STOP

QUICK_WORK = 2e8
"""Up to this many sites × links, the first plan is finished even when the time is up."""
MOST_NETWORKS = 10
"""Of those that serve equally much, how many get a first plan. The search and the bound take them all."""
UNFINISHED = (
    "The solve ended before its first plan was finished, so this plan only keeps the rules, and may be poor. Raise "
    "`time_limit`."
)


def solve(problem: MeshProblem, options: MeshOptions, control: Control, start: MeshPlan | None) -> Outcome[MeshPlan]:
    control.phase = "linking"
    if not graph_of(problem).links.compute(control):
        raise NoPlanError("The solve ended while the links were being computed. Raise `time_limit`.")
    if problem.goal != "most-expected" and (fault := unusable_required_site(problem)):
        raise NoPlanError(fault.detail)
    problem = with_start_sites(problem, start, options.time_limit, control)
    warn_before(problem, options, control)
    plan = (solve_expected if problem.goal == "most-expected" else _solve_served)(problem, options, control, start)
    warn_after(problem, plan, control)
    return Outcome(plan)


def _solve_served(problem: MeshProblem, options: MeshOptions, control: Control, start: MeshPlan | None) -> MeshPlan:
    whole = build_instance(problem)
    given = solution_of(problem, whole, start or MeshPlan(nodes=[]))
    incumbent = MeshIncumbent(problem, whole, control, given.nodes if start else None)
    servable = float(problem.sensors.weights[graph_of(problem).servable].sum())
    incumbent.prove(site_table_of(problem).least_cost if whole.least_cost else -servable)
    control.phase = "first plan"
    attempt = _first_plans(incumbent, given, options.method)
    if not incumbent.found:
        require_room(incumbent)
    if options.method != "greedy" and control.may_iterate(0):
        if options.method == "auto":
            Auto(incumbent, attempt).run()
        else:
            if incumbent.found:
                incumbent.consider(incumbent.polished())  # HiGHS may not return in time for that
            solve_milp(incumbent)
    if not incumbent.found:
        raise no_plan(incumbent)
    if options.method != "greedy" and not whole.least_cost and not control.should_stop():
        cheapen(incumbent)
    return incumbent.plan(incumbent.polished())


def _first_plans(incumbent: MeshIncumbent, given: Solution, method: str) -> Solution:
    """From the given nodes, and from none. Returns a network, whether or not it meets the goal."""
    instance, control = incumbent.instance, incumbent.control
    sites = instance.sites
    quick = len(sites.costs) * (len(sites.trunks.ends) + len(instance.sensors.links.site_demands)) <= QUICK_WORK
    draft = new_draft(instance, NEVER_STOP if quick else control.stop_flag)
    if not quick:  # making room by moving sensors would take most of the time
        draft = draft._replace(assignment=draft.assignment._replace(moving_work=0))
    bare = Solution(required_nodes(sites), np.zeros_like(given.used))
    largest = incumbent.network_of(np.zeros_like(sites.fixed))
    if (given.nodes != bare.nodes).any():
        incumbent.consider(repaired(instance, draft, given, incumbent.network_of(given.nodes)))
        incumbent.consider(given)
    best = sorted(
        graph_of(incumbent.problem).best_networks, key=lambda one: sites.costs[one[0]].mean() if len(one[0]) else 0
    )
    for rows, _ in best[: MOST_NETWORKS if quick else 1]:
        network = np.bincount(rows, minlength=len(largest)) > 0
        if method == "auto":
            incumbent.consider(repaired(instance, draft, bare, network))
        if method != "auto" or quick or not incumbent.found:
            incumbent.consider(cover_and_join(instance, draft, network))
    if incumbent.found:
        return incumbent.solution
    # Every site, or only the required ones, is the surest way to keep the rules.
    surest = Solution(one_on_each_site(sites, largest), bare.used) if instance.least_cost else bare
    thorough = new_draft(instance, NEVER_STOP, THOROUGH)
    load(thorough, surest)
    join_within(instance, thorough, largest)
    served_worth(instance, thorough)
    surest = snapshot(thorough)
    incumbent.consider(surest)
    incumbent.consider(repaired(instance, draft, surest, largest))
    if not quick and control.should_stop():
        control.warn(UNFINISHED)
    return surest


def warm_up() -> None:
    """A ring of nodes takes `auto` through its searches and its cuts. What it may not need is called after."""
    problem, options = _ring(), MeshOptions(time_limit=1e6)
    control, instance = Control(options, "min"), merged(build_instance(problem))
    solve(problem, options, control, None)
    searcher = Searcher(instance, control)
    searcher.run(Solution(instance.sites.usable, np.zeros(0, dtype=bool)), False, 1)
    close_least_useful(instance, searcher.draft)
    warm_up_last()


def warm_up_last() -> None:
    """A first command runs this beside `warm_up`, on the core that has compiled the propagation models."""
    instance, control = merged(build_instance(_ring())), Control(MeshOptions(time_limit=1e6), "min")
    warm_up_expected(instance.sites, control)
    FirstOrderLp(build_model(instance, integer=False).linear).improve(control, 1)


def _ring() -> MeshProblem:
    ring = [{"x": float(np.cos(angle)), "y": float(np.sin(angle))} for angle in np.linspace(0, 6, 12)]
    return MeshProblem.model_validate({"sensors": ring, "range": 0.6})

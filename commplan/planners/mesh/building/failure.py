"""Why a solve ended with no plan. That takes capacities, node types, or a budget beside required sites."""

import math

import numpy as np

from commplan.errors import NoPlanError, some
from commplan.planners.mesh.bounds.cuts import crowded_sensors
from commplan.planners.mesh.building.draft import Draft, cost_of, load, new_draft, served_worth, snapshot
from commplan.planners.mesh.building.incumbent import THOROUGH, MeshIncumbent
from commplan.planners.mesh.building.repair import join_within, repaired
from commplan.planners.mesh.building.solutions import required_nodes
from commplan.planners.mesh.instance import Control, Solution, sites_of
from commplan.planners.mesh.methods.auto.searcher import Searcher
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.schema import LARGEST, Options
from commplan.solving.kernels import NEVER_STOP

SEARCH_WORK = 20_000_000


def require_room(incumbent: MeshIncumbent) -> None:
    """Raises if some sensors that must all be served weigh more than all their sites can carry."""
    problem, instance = incumbent.problem, incumbent.whole
    if not (instance.serves_all and instance.sensors.capacitated) or instance.sites.typed:
        return
    heard, weights, capacities = sites_of(instance.sensors), instance.sensors.weights, instance.sensors.capacities
    demands = problem.links_per_sensor * weights * instance.sensors.worth
    for crowd in crowded_sensors(heard, weights, demands, instance.sites.usable.astype(np.float64), capacities):
        room = np.minimum(capacities, weights[crowd] @ heard[crowd])
        if demands[crowd].sum() > room.sum() * (1 + 1e-10):
            raise NoPlanError(
                f"`capacity` cannot be met: the links of sensors {some(problem.sensors.named(crowd))} weigh "
                f"{demands[crowd].sum():g}, and their sites {some(site_table_of(problem).named(np.flatnonzero(room)))} "
                f"have room for {room.sum():g}. {_capacity_cure(incumbent)[1]}"
            )


def no_plan(incumbent: MeshIncumbent) -> NoPlanError:
    problem, instance = incumbent.problem, incumbent.whole
    opening = "No plan" if incumbent.impossible else "No plan was found that"
    longer = "" if incumbent.impossible else " Method `auto` with more time may still find one."
    if instance.sites.typed:
        return NoPlanError(f"{opening} {_type_trouble(incumbent)}{longer}")
    if instance.least_cost:
        left, cure = _capacity_cure(incumbent)
        return NoPlanError(f"{opening} serves enough within `capacity`. {left} {cure}{longer}")
    draft = new_draft(instance, NEVER_STOP)
    join_within(instance, draft, incumbent.network_of(draft.nodes))
    return NoPlanError(
        f"{opening} joins the required sites {some(problem.required_sites)} under the rules within the `budget` of "
        f"{problem.budget:g}. A budget of {cost_of(instance.sites, draft.nodes):.10g} is enough.{longer}"
    )


def _capacity_cure(incumbent: MeshIncumbent) -> tuple[str, str]:
    """Who is left out with a node at every site, and what to do about it."""
    problem, instance = incumbent.problem, incumbent.whole
    weights, servable = instance.sensors.weights, graph_of(problem).servable
    if (draft := _most_served(incumbent)) is None:
        return "", "Raise `capacity`, or add sites."
    left = problem.sensors.named(np.flatnonzero(servable & ~draft.assignment.served))
    share = np.floor(999.999 * weights[draft.assignment.served].sum() / (weights[servable].sum() or 1)) / 1000
    raised = " or ".join(_limits(incumbent)) or "a type's range or power"
    return (
        f"Even with no limit on cost, the best plan that was found leaves out {some(left)}.",
        f"Raise {raised}, add sites, or ask for a `min_share` of {share:g} or less.",
    )


def _limits(incumbent: MeshIncumbent) -> list[str]:
    counted = any(one.count is not None for one in incumbent.problem.node_types)
    return ["`capacity`"] * incumbent.whole.sensors.capacitated + ["a type's `count`"] * counted


def _type_trouble(incumbent: MeshIncumbent) -> str:
    problem, rules = incumbent.problem, ", and within ".join(["with one type on each site", *_limits(incumbent)])
    if (draft := _most_served(incumbent)) is None or not incumbent.whole.least_cost:
        words = f"joins the required sites {some(problem.required_sites)} {rules}"
        if draft is None:
            return f"{words}. Allow more types there, raise a `count`, or require fewer sites."
        cost = cost_of(incumbent.whole.sites, draft.nodes)
        return f"{words}, and within the `budget` of {problem.budget:g}. A budget of {cost:.10g} is enough."
    return f"serves enough {rules}. {' '.join(_capacity_cure(incumbent))}"


def _most_served(incumbent: MeshIncumbent) -> Draft | None:
    """A network that keeps every rule but the budget. For `least-cost` it serves much; otherwise it costs little."""
    whole, largest = incumbent.whole, incumbent.network_of(incumbent.whole.sites.certain)
    instance = whole._replace(least_cost=not whole.least_cost, serves_all=False, budget=math.inf)
    instance = instance._replace(target=whole.target if whole.least_cost else 0.0)
    draft, none = new_draft(instance, NEVER_STOP, THOROUGH), np.zeros(0, dtype=bool)
    if whole.least_cost and not whole.sites.typed:
        draft.nodes[largest] = True
    else:
        control = Control(Options(time_limit=LARGEST), "min" if instance.least_cost else "max")
        best = MeshIncumbent(incumbent.problem, instance, control, incumbent.kept)
        for nodes in (largest, required_nodes(whole.sites)):
            best.consider(repaired(instance, draft, Solution(nodes, none), largest))
        searcher = Searcher(best.instance, control)
        best.consider(searcher.run(best.solution if best.found else snapshot(draft), best.found, SEARCH_WORK))
        if not best.found:
            return None
        load(draft, best.solution)
    served_worth(instance, draft)
    return draft

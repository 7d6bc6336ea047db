"""Why a solve ended with no plan. Only a budget beside required sites, or capacities, can bring that about."""

import numpy as np

from commplan.errors import NoPlanError, some
from commplan.planners.mesh.bounds.cuts import crowded_sensors
from commplan.planners.mesh.building.draft import cost_of, new_draft, served_worth
from commplan.planners.mesh.building.incumbent import THOROUGH, MeshIncumbent
from commplan.planners.mesh.building.repair import join_within
from commplan.planners.mesh.instance import sites_of
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.solving.kernels import NEVER_STOP


def require_room(incumbent: MeshIncumbent) -> None:
    """Raises if some sensors that must all be served weigh more than all their sites can carry."""
    problem, instance = incumbent.problem, incumbent.whole
    if not (instance.serves_all and instance.sensors.capacitated):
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
    draft = new_draft(instance, NEVER_STOP, THOROUGH)
    weights, servable = instance.sensors.weights, graph_of(problem).servable
    draft.nodes[graph_of(problem).largest[0]] = True
    served_worth(instance, draft)
    left = problem.sensors.named(np.flatnonzero(servable & ~draft.assignment.served))
    share = np.floor(999.999 * weights[draft.assignment.served].sum() / (weights[servable].sum() or 1)) / 1000
    return (
        f"With a node at every site, the best fit that was found leaves out {some(left)}.",
        f"Raise `capacity`, add sites, or ask for a `min_share` of {share:g} or less.",
    )

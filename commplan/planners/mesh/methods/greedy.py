"""The usual way by hand: cover the sensors greedily, then join the nodes by shortest paths.

Nodes that the budget cannot pay for, or that the joining made needless, are then closed.
"""

import numpy as np

from commplan.arrays import Bools
from commplan.planners.mesh.assignment.serving import serve
from commplan.planners.mesh.building.draft import Draft, cost_of, load, served_worth, snapshot, update_gains
from commplan.planners.mesh.building.pruning import prune
from commplan.planners.mesh.building.rebuilding import close_least_useful, set_prices
from commplan.planners.mesh.building.repair import join_within
from commplan.planners.mesh.building.solutions import keeps_types, required_nodes
from commplan.planners.mesh.instance import Instance, Solution


def cover_and_join(instance: Instance, draft: Draft, network: Bools) -> Solution:
    """It can fall short of the goal or a rule, so score it."""
    load(draft, Solution(required_nodes(instance.sites), np.zeros(0, dtype=bool)))
    _cover(instance, draft, network)
    draft.barred[:] = False
    if join_within(instance, draft, network):
        while _is_too_much(instance, draft) and not draft.workspace.stop[0]:
            served_worth(instance, draft)
            if not close_least_useful(instance, draft):
                break
        prune(instance, draft)
    return snapshot(draft)


def _is_too_much(instance: Instance, draft: Draft) -> bool:
    return cost_of(instance.sites, draft.nodes) > instance.budget or not keeps_types(instance.sites, draft.nodes)


def _cover(instance: Instance, draft: Draft, network: Bools) -> None:
    """A node may give way to another type, and does not come back."""
    sites, nodes, workspace = instance.sites, draft.nodes, draft.workspace
    draft.barred[:] = ~network
    while serve(instance.sensors, nodes, sites.least_hops, draft.assignment) < instance.target:
        update_gains(instance, draft)
        set_prices(instance, draft, 0.0, np.ones(1, dtype=np.uint64))
        affordable = np.isfinite(workspace.prices) & (workspace.costs <= instance.budget - cost_of(sites, nodes))
        ratios = draft.scores * (affordable & ~nodes) / (workspace.costs + draft.least_price)
        if not ratios.any() or draft.workspace.stop[0]:
            return
        site = int(ratios.argmax())
        siblings = slice(sites.sibling_starts[site], sites.sibling_ends[site])
        draft.barred[siblings] |= nodes[siblings]
        nodes[siblings], nodes[site] = False, True

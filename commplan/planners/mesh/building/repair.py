"""Makes a plan that keeps the rules from any set of nodes."""

import numpy as np

from commplan.arrays import Bools
from commplan.planners.mesh.building.draft import Draft, load, snapshot
from commplan.planners.mesh.building.pruning import prune
from commplan.planners.mesh.building.rebuilding import rebuild
from commplan.planners.mesh.building.solutions import one_on_each_site
from commplan.planners.mesh.instance import Instance, Solution
from commplan.planners.mesh.routing.paths import join


def join_within(instance: Instance, draft: Draft, network: Bools) -> bool:
    """Joins the draft's nodes in `network` by the cheapest paths within it, and closes the others."""
    draft.nodes[:] = one_on_each_site(instance.sites._replace(usable=network), draft.nodes & network)
    draft.workspace.prices[:] = np.where(network, instance.sites.costs + draft.least_price, np.inf)
    return join(instance.sites, draft.nodes, draft.workspace)


def repaired(instance: Instance, draft: Draft, solution: Solution, network: Bools) -> Solution:
    """Joined, cut to the budget, grown towards the goal and pruned. It can still fall short, so score it."""
    load(draft, solution)
    if join_within(instance, draft, network):
        draft.barred[:] = ~network
        rebuild(instance, draft, instance.budget, 0.0, np.ones(1, dtype=np.uint64))
        prune(instance, draft)
    return snapshot(draft)

"""Brings a network within a budget, then grows it greedily by the path that gains most for its cost."""

import numpy as np

from commplan.planners.mesh.assignment.serving import serve
from commplan.planners.mesh.building.draft import Draft, copy_marks, cost_of, sole_share, update_gains
from commplan.planners.mesh.instance import FAR, Instance
from commplan.planners.mesh.routing.connectivity import (
    can_attach,
    close_strays,
    count_hops,
    find_cut_vertices,
    is_network,
)
from commplan.planners.mesh.routing.node_types import bar_spent_types, surplus_type
from commplan.planners.mesh.routing.paths import find_paths, join, open_path, previous_site
from commplan.solving.kernels import kernel, stopped
from commplan.solving.random_numbers import RandomState, uniform

MOST_FAILURES = 3
"""Paths that turn out too dear once they have a second route, or that take more of a type than there is."""


@kernel
def rebuild(instance: Instance, draft: Draft, budget: float, noise: float, random: RandomState) -> float:
    """Until it meets the target, or nothing within the budget adds to it. A `barred` site stays as it is if it can.

    Returns the worth that it serves, or minus infinity if the required sites keep it over the budget or a count.
    """
    sites, nodes, workspace = instance.sites, draft.nodes, draft.workspace
    cheapest, failures = _cheapest_cost(instance), 0
    on_the_way = 0.5 + min(1.0, 5 * noise) * (uniform(random) - 0.5)
    fewest_hops = instance.sensors.forwarded and instance.sensors.max_hops < FAR and uniform(random) >= 2 * noise
    while True:
        count_hops(sites, nodes, workspace)
        worth, spare = serve(instance.sensors, nodes, workspace.hops, draft.assignment), budget - cost_of(sites, nodes)
        if spare < 0 or surplus_type(sites, nodes, workspace.types_left) >= 0:
            if stopped(workspace.stop) or not close_least_useful(instance, draft):
                return -np.inf
            continue
        if worth >= instance.target or spare < cheapest or failures > MOST_FAILURES or stopped(workspace.stop):
            return worth
        update_gains(instance, draft)
        set_prices(instance, draft, noise, random)
        find_paths(sites, nodes, np.inf if sites.max_hops < FAR else spare - cheapest, fewest_hops, workspace)
        end = _best_end(instance, draft, spare, cheapest, on_the_way, noise, random)
        if end < 0:
            return worth
        copy_marks(nodes, draft.saved_nodes)
        open_path(sites, nodes, end, sites.max_hops < FAR, workspace)
        whole = not sites.survive or join(sites, nodes, workspace)
        if not whole or cost_of(sites, nodes) > budget or (sites.typed and not _keeps_new_types(instance, draft)):
            copy_marks(draft.saved_nodes, nodes)
            draft.barred[end] = True
            failures += 1


@kernel
def _keeps_new_types(instance: Instance, draft: Draft) -> bool:
    """After a path, which may have changed some nodes' types. The old ones are barred, so that growing ends.

    A path can pass one site as two types, of which only one stays. It may then be broken, or have added nothing.
    """
    sites, nodes, workspace = instance.sites, draft.nodes, draft.workspace
    grown = False
    for site in range(len(nodes)):
        draft.barred[site] |= draft.saved_nodes[site] and not nodes[site]
        grown |= nodes[site] and not draft.saved_nodes[site]
    return grown and surplus_type(sites, nodes, workspace.types_left) < 0 and is_network(sites, nodes, workspace)


@kernel
def close_least_useful(instance: Instance, draft: Draft) -> bool:
    """The node that serves least for its cost, with what hangs on it. False if the required sites need them all.

    If a type has too many nodes, it is one of those.
    """
    surplus = surplus_type(instance.sites, draft.nodes, draft.workspace.types_left)
    sites, nodes, scores = instance.sites, draft.nodes, draft.scores
    find_cut_vertices(sites, nodes, draft.workspace)
    for site in range(len(nodes)):
        scores[site] = np.inf
        if nodes[site] and not sites.fixed[site] and (surplus < 0 or sites.types[site] == surplus):
            loss = sole_share(instance.sensors, draft.assignment, site, draft.penalties) + 1e-9
            loss += 1e9 * (draft.workspace.is_cut[site] or draft.barred[site])
            scores[site] = loss / (sites.costs[site] + draft.least_price)
    copy_marks(nodes, draft.saved_nodes)
    while True:
        least = 0
        for site in range(len(nodes)):
            if scores[site] < scores[least]:
                least = site
        if scores[least] == np.inf:
            return False
        nodes[least], scores[least] = False, np.inf
        if close_strays(sites, nodes, draft.workspace):
            return True
        copy_marks(draft.saved_nodes, nodes)


@kernel
def _cheapest_cost(instance: Instance) -> float:
    """Of any step. A change of type may cost nothing."""
    cheapest = 0.0 if instance.sites.typed else np.inf
    for site in range(len(instance.sites.costs)):
        if instance.sites.usable[site] and not instance.sites.fixed[site]:
            cheapest = min(cheapest, instance.sites.costs[site])
    return cheapest


@kernel
def set_prices(instance: Instance, draft: Draft, noise: float, random: RandomState) -> None:
    """A site that serves sensors on the way is cheaper to pass through."""
    sites, best = instance.sites, 1e-300
    if sites.typed:
        _weigh_type_changes(instance, draft)
    for score in draft.scores:
        best = max(best, score)
    for site in range(len(draft.scores)):
        discount = 0.4 * draft.scores[site] / best + noise * uniform(random)
        price = (draft.workspace.costs[site] + draft.least_price) * (1 - discount)
        draft.workspace.prices[site] = price if sites.usable[site] and not draft.barred[site] else np.inf
    bar_spent_types(sites, draft.nodes, draft.workspace)
    draft.workspace.work[0] += 6 * len(draft.scores)


@kernel
def _weigh_type_changes(instance: Instance, draft: Draft) -> None:
    """Another type on a node's site costs the difference, and gains only what that node does not."""
    sites, costs = instance.sites, draft.workspace.costs
    for site in range(len(costs)):
        costs[site] = sites.costs[site]
    for node in range(len(costs)):
        for other in range(sites.sibling_starts[node], sites.sibling_ends[node] * draft.nodes[node]):
            if other != node:
                costs[other] = max(0.0, sites.costs[other] - sites.costs[node])
                more = draft.gains[other] - draft.gains[node]
                if more > 1e-12 and costs[other] == 0:
                    more -= sole_share(instance.sensors, draft.assignment, node, draft.penalties)
                draft.scores[other] = min(draft.scores[other], more) if more > 1e-12 else 0.0


@kernel
def _best_end(
    instance: Instance,
    draft: Draft,
    spare: float,
    cheapest: float,
    on_the_way: float,
    noise: float,
    random: RandomState,
) -> int:
    """Sites along a path share sensors, so only the share `on_the_way` of their gains is counted."""
    sites, nodes, workspace = instance.sites, draft.nodes, draft.workspace
    best, best_ratio, count = -1, 0.0, 0
    for site in range(len(nodes)):
        count += nodes[site]
    for end in range(len(nodes)):
        cost = workspace.path_costs[end]
        if draft.scores[end] <= 0 or not 0 < workspace.path_prices[end] < np.inf or cost > spare or draft.barred[end]:
            continue
        if nodes[end] and (not instance.sensors.forwarded or workspace.path_levels[end] >= workspace.hops[end]):
            continue
        gain, opened, site, level = 0.0, 0, end, workspace.path_levels[end]
        while site >= 0:
            gain += draft.scores[site] * (1 if site == end else on_the_way * (not nodes[site]))
            opened += not nodes[site]
            site = previous_site(workspace, site, level, sites.max_hops < FAR)
            level -= 1
        workspace.work[0] += 10 * opened
        gain *= 1 - noise * uniform(random)
        if gain / (cost + draft.least_price) > best_ratio:
            needs_second = sites.survive and (sites.rooted or count + opened > 2)
            if needs_second and not can_attach(sites, nodes, end, workspace):
                if opened == 1 and cost + cheapest > spare:
                    continue
                cost += cheapest if opened == 1 else cheapest * (opened - 1.5)
            if gain / (cost + draft.least_price) > best_ratio:
                best, best_ratio = end, gain / (cost + draft.least_price)
    return best

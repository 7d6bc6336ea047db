"""Among plans that score alike, moves nodes to the sites that a person would choose."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.mesh.building.draft import Draft, cost_of, load, served_worth, snapshot
from commplan.planners.mesh.building.pruning import CALL_WORK
from commplan.planners.mesh.building.solutions import keeps_types
from commplan.planners.mesh.instance import Instance, SensorArrays, SiteArrays, sites_of
from commplan.planners.mesh.routing.connectivity import is_network
from commplan.solving.kernels import kernel

MOST_STAND_INS = 20


class Drawbacks(NamedTuple):
    cost: float
    new_nodes: int
    hops: int
    weakness: float


def swap_for_better(instance: Instance, draft: Draft, kept: Bools, work: int) -> None:
    """A node that is not `kept` moves if no less is served, and the plan has fewer drawbacks."""
    sites, nodes, workspace = instance.sites, draft.nodes, draft.workspace
    worth, limit, again = served_worth(instance, draft), workspace.work[0] + work, True
    least = _drawbacks(instance, draft, kept)
    while again:
        again = False
        for node in np.flatnonzero(nodes & ~kept).tolist():
            if workspace.work[0] > limit:
                return
            served_worth(instance, draft)
            before = snapshot(draft)
            for site in _stand_ins(instance, draft, node, kept).tolist():
                nodes[node], nodes[site] = False, True
                workspace.work[0] += CALL_WORK + len(before.used) // 8
                whole = (not sites.typed or keeps_types(sites, nodes)) and is_network(sites, nodes, workspace)
                whole = whole and (served := served_worth(instance, draft)) >= worth
                if whole and (drawbacks := _drawbacks(instance, draft, kept)) < least:
                    worth, least, again = served, drawbacks, True
                    break
                load(draft, before)
                if workspace.work[0] > limit:
                    return


def _stand_ins(instance: Instance, draft: Draft, node: int, kept: Bools) -> Ints:
    """Sites that cost no more, and hear every sensor that needs the node.

    The `kept` come first, and then those with its neighbours.
    """
    sites, sensors, assignment = instance.sites, instance.sensors, draft.assignment
    heard = sensors.links.site_demands[sensors.links.site_starts[node] : sensors.links.site_starts[node + 1]]
    needy = heard[assignment.served[heard] & (assignment.hearing[heard] == sensors.links_per_sensor)]
    fits = np.bincount(sites_of(sensors)[needy].indices, minlength=len(sites.costs)) == len(needy)
    trunks = sites.trunks.matrix()
    around = trunks.indices[trunks.indptr[node] : trunks.indptr[node + 1]]
    shared = np.bincount(trunks[around[draft.nodes[around]]].indices, minlength=len(sites.costs))
    found = np.flatnonzero(fits & sites.usable & ~draft.nodes & (sites.costs <= sites.costs[node]))
    draft.workspace.work[0] += 10 * CALL_WORK + len(sensors.forwarders) // 8
    return found[np.lexsort((-shared[found], ~kept[found]))][:MOST_STAND_INS]


def _drawbacks(instance: Instance, draft: Draft, kept: Bools) -> Drawbacks:
    """Weakness is that of each node's best trunk on average, plus that of each sensor's best link."""
    sites, nodes, hops = instance.sites, draft.nodes, draft.workspace.hops
    trunks, links = np.zeros(len(nodes)), np.zeros(len(draft.values))
    _fill_strongest(sites, instance.sensors, nodes, hops, trunks, links)
    draft.workspace.work[0] += 2 * CALL_WORK + 10 * len(links)
    weakness = sum(
        (1 / part).sum() / max(1, len(part)) for part in (trunks[trunks > 0], links[draft.assignment.served])
    )
    cost = float(f"{cost_of(sites, nodes):.12g}")
    return Drawbacks(cost, int((nodes & ~kept).sum()), int(hops[nodes].sum()) * sites.rooted, weakness)


@kernel
def _fill_strongest(
    sites: SiteArrays, sensors: SensorArrays, nodes: Bools, hops: Ints, trunks: Floats, links: Floats
) -> None:
    (starts, ends, strengths), (site_starts, demands, _, _) = sites.trunks, sensors.links
    for node in range(len(nodes)):
        if nodes[node]:
            for trunk in range(starts[node], starts[node + 1]):
                if nodes[ends[trunk]] and (hops[ends[trunk]] < hops[node] or not sites.rooted):
                    trunks[node] = max(trunks[node], strengths[trunk])
            for link in range(site_starts[node], site_starts[node + 1]):
                strength = sensors.strengths[link] / (1 + sensors.forwarders[link])
                links[demands[link]] = max(links[demands[link]], strength)

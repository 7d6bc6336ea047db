"""Whether a set of nodes keeps the rules on trunks: its hops, and its cut vertices."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.mesh.instance import FAR, SiteArrays
from commplan.solving.kernels import StopFlag, kernel


class Workspace(NamedTuple):
    hops: Ints
    queue: Ints
    ranks: Ints
    low: Ints
    parents: Ints
    next_trunks: Ints
    hangs_on: Ints
    """The nearest node on every route of each node, or -1."""
    is_cut: Bools
    anchor: Ints
    """One entry: with no root, the node that the others must reach."""
    prices: Floats
    """What a path pays for opening each site; infinite bars it."""
    costs: Floats
    """What opening each site adds to the cost: less than its own where it takes the place of a sibling."""
    types_left: Ints
    path_prices: Floats
    path_costs: Floats
    path_levels: Ints
    path_parents: Ints
    """A row for each number of hops under `max_hops`, or one row."""
    fronts: Ints
    front_prices: Floats
    work: Ints
    """One entry: how many array entries have been read, as a clock that is the same on every machine."""
    stop: StopFlag


def new_workspace(sites: SiteArrays, stop: StopFlag) -> Workspace:
    count, levels = len(sites.costs), 1 if sites.max_hops == FAR else sites.max_hops + 1
    hops, queue, ranks, low, parents, next_trunks, hangs_on, path_levels = np.zeros((8, count), dtype=np.int64)
    return Workspace(
        *(hops, queue, ranks, low, parents, next_trunks, hangs_on),
        is_cut=np.zeros(count, dtype=bool),
        anchor=np.array([sites.fixed.argmax()]),
        prices=np.where(sites.usable, sites.costs + least_price(sites), np.inf),
        costs=sites.costs.copy(),
        types_left=sites.counts.copy(),
        path_prices=np.zeros(count),
        path_costs=np.zeros(count),
        path_levels=path_levels,
        path_parents=np.zeros((levels, count), dtype=np.int32),
        fronts=np.zeros((2, count), dtype=np.int64),
        front_prices=np.zeros(count),
        work=np.zeros(1, dtype=np.int64),
        stop=stop,
    )


def least_price(sites: SiteArrays) -> float:
    """Added to each cost, so that a free site is not opened for nothing."""
    return 1e-3 * float(sites.costs[sites.costs > 0].min(initial=sites.costs.max() or 1))


@kernel
def is_source(sites: SiteArrays, site: int, workspace: Workspace) -> bool:
    return bool(sites.roots[site] if sites.rooted else site == workspace.anchor[0])


@kernel
def _choose_anchor(sites: SiteArrays, nodes: Bools, workspace: Workspace) -> None:
    if not sites.rooted and not nodes[workspace.anchor[0]]:
        for site in range(len(nodes)):
            if nodes[site]:
                workspace.anchor[0] = site
                return


@kernel
def count_hops(sites: SiteArrays, nodes: Bools, workspace: Workspace) -> bool:
    """Fills `hops`, with FAR for what is not within `max_hops`. True if every node is."""
    starts, ends, _ = sites.trunks
    hops, queue = workspace.hops, workspace.queue
    _choose_anchor(sites, nodes, workspace)
    count = reached = done = 0
    for site in range(len(nodes)):
        hops[site] = FAR
        count += nodes[site]
        if nodes[site] and is_source(sites, site, workspace):
            hops[site], queue[reached] = 0, site
            reached += 1
    while done < reached < count and hops[queue[done]] < sites.max_hops:
        node = queue[done]
        done += 1
        workspace.work[0] += starts[node + 1] - starts[node]
        for trunk in range(starts[node], starts[node + 1]):
            other = ends[trunk]
            if nodes[other] and hops[other] == FAR:
                hops[other], queue[reached] = hops[node] + 1, other
                reached += 1
    workspace.work[0] += len(nodes)
    return reached == count


@kernel
def find_cut_vertices(sites: SiteArrays, nodes: Bools, workspace: Workspace) -> None:
    """Fills `hangs_on` and `is_cut` by Hopcroft and Tarjan's low points. `queue` lists the nodes as they were met."""
    ranks, low, parents, queue = workspace.ranks, workspace.low, workspace.parents, workspace.queue
    _choose_anchor(sites, nodes, workspace)
    for site in range(len(nodes)):
        ranks[site], workspace.hangs_on[site], workspace.is_cut[site] = 0, -1, False
    met = 0
    for site in range(len(nodes)):
        if nodes[site] and ranks[site] == 0 and is_source(sites, site, workspace):
            met = _search_deeply(sites, nodes, site, met, workspace)
    # With no root, the anchor's first branch is the network and does not hang on it.
    for place in range(0 if sites.rooted else 2, met):
        node = queue[place]
        parent = parents[node]
        if parent >= 0 and low[node] >= ranks[parent]:
            workspace.hangs_on[node], workspace.is_cut[parent] = parent, True
        elif parent >= 0:
            workspace.hangs_on[node] = workspace.hangs_on[parent]
    workspace.work[0] += 2 * len(nodes)


@kernel
def _search_deeply(sites: SiteArrays, nodes: Bools, node: int, met: int, workspace: Workspace) -> int:
    starts, ends, _ = sites.trunks
    ranks, low, parents, next_trunks = workspace.ranks, workspace.low, workspace.parents, workspace.next_trunks
    parents[node] = -1
    while node >= 0:
        if ranks[node] == 0:
            workspace.queue[met] = node
            met += 1
            ranks[node], low[node], next_trunks[node] = met, 0 if sites.roots[node] else met, starts[node]
            workspace.work[0] += 10 + 2 * (starts[node + 1] - starts[node])
        trunk, last, lowest, child = next_trunks[node], np.int64(starts[node + 1]), low[node], -1
        while trunk < last and child < 0:
            other = ends[trunk]
            trunk += 1
            if nodes[other]:
                if ranks[other] == 0:
                    child = int(other)
                else:
                    lowest = min(lowest, ranks[other])
        next_trunks[node], low[node] = trunk, lowest
        if child >= 0:
            parents[child], node = node, child
        else:
            node = parents[node]
            if node >= 0:
                low[node] = min(low[node], lowest)
    return met


@kernel
def is_exposed(sites: SiteArrays, node: int, workspace: Workspace) -> bool:
    """Whether the loss of one node other than a root cuts this one off, by the last `find_cut_vertices`."""
    return bool(workspace.hangs_on[node] >= 0 and not sites.roots[workspace.hangs_on[node]])


@kernel
def is_network(sites: SiteArrays, nodes: Bools, workspace: Workspace) -> bool:
    if not count_hops(sites, nodes, workspace):
        return False
    if sites.survive:
        find_cut_vertices(sites, nodes, workspace)
        for site in range(len(nodes)):
            if workspace.is_cut[site] and not sites.roots[site]:
                return False
    return True


@kernel
def close_strays(sites: SiteArrays, nodes: Bools, workspace: Workspace) -> bool:
    """Closes the nodes that break a rule. False if a required one does, which stays open."""
    count_hops(sites, nodes, workspace)
    whole = True
    for site in range(len(nodes)):
        if nodes[site] and workspace.hops[site] == FAR:
            nodes[site], whole = sites.fixed[site], whole and not sites.fixed[site]
    if sites.survive:
        find_cut_vertices(sites, nodes, workspace)
        for site in range(len(nodes)):
            if is_exposed(sites, site, workspace):
                nodes[site], whole = sites.fixed[site], whole and not sites.fixed[site]
    return whole


@kernel
def can_attach(sites: SiteArrays, nodes: Bools, site: int, workspace: Workspace) -> bool:
    """Whether a network that is not empty stays one with a node here. It reads `hops` under `max_hops`."""
    starts, ends, _ = sites.trunks
    if sites.roots[site]:
        return True
    routes, near = 0, False
    for trunk in range(starts[site], starts[site + 1]):
        other = ends[trunk]
        if nodes[other]:
            routes += 2 if sites.roots[other] or not sites.survive else 1
            near = near or sites.max_hops == FAR or workspace.hops[other] < sites.max_hops
            if near and routes >= 2:
                return True
    return False

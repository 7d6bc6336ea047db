"""The cheapest sites to open so that a site reaches the network, and joining stray nodes by them."""

import numpy as np

from commplan.arrays import Bools
from commplan.planners.mesh.instance import FAR, SiteArrays
from commplan.planners.mesh.routing.connectivity import (
    Workspace,
    count_hops,
    find_cut_vertices,
    is_exposed,
    is_source,
)
from commplan.planners.mesh.routing.node_types import bar_spent_types, open_site
from commplan.solving.kernels import kernel, stopped


@kernel
def find_paths(sites: SiteArrays, nodes: Bools, most_cost: float, fewest_hops: bool, workspace: Workspace) -> None:
    """To every site, within `max_hops`. Paths stop growing past `most_cost`. `hops` must be up to date."""
    layered, empty = sites.max_hops < FAR or fewest_hops, not sites.rooted and not nodes[workspace.anchor[0]]
    size = 0
    for site in range(len(nodes)):
        workspace.path_prices[site] = np.inf
        joined = nodes[site] and workspace.hops[site] < FAR and not layered
        if joined or sites.roots[site] or (empty if not nodes[site] else is_source(sites, site, workspace)):
            size = _start_path(sites, nodes, site, size, workspace)
    _extend_paths(sites, nodes, size, sites.max_hops, -1, most_cost, fewest_hops and sites.rooted, workspace)


@kernel
def _find_detours(sites: SiteArrays, nodes: Bools, lost: int, workspace: Workspace) -> None:
    """Paths of any length that avoid the node `lost`, after `find_cut_vertices`."""
    source = workspace.queue[1] if lost == workspace.anchor[0] else workspace.anchor[0]
    size = 0
    for site in range(len(nodes)):
        workspace.path_prices[site] = np.inf
        if sites.roots[site] if sites.rooted else site == source:
            size = _start_path(sites, nodes, site, size, workspace)
    for sibling in range(sites.sibling_starts[lost], sites.sibling_ends[lost]):
        if sibling != lost:
            workspace.prices[sibling] = np.inf
    _extend_paths(sites, nodes, size, FAR, lost, np.inf, False, workspace)


@kernel
def _start_path(sites: SiteArrays, nodes: Bools, site: int, size: int, workspace: Workspace) -> int:
    workspace.path_prices[site] = 0.0 if nodes[site] else workspace.prices[site]
    workspace.path_costs[site] = 0.0 if nodes[site] else workspace.costs[site]
    workspace.path_levels[site], workspace.path_parents[0, site], workspace.fronts[0, size] = 0, -1, site
    return size + 1


@kernel
def _extend_paths(
    sites: SiteArrays,
    nodes: Bools,
    size: int,
    max_hops: int,
    lost: int,
    most_cost: float,
    fewest_hops: bool,
    workspace: Workspace,
) -> None:
    """Bellman and Ford's method, one hop at a time, from the sites whose path changed with the last hop."""
    starts, ends, _ = sites.trunks
    prices, costs, levels, fronts = workspace.path_prices, workspace.path_costs, workspace.path_levels, workspace.fronts
    level = 0
    while size > 0 and level < max_hops:
        front, following, grown = fronts[level % 2], fronts[1 - level % 2], 0
        level += 1
        parents = workspace.path_parents[level if max_hops < FAR else 0]
        for place in range(size):
            workspace.front_prices[place] = prices[front[place]]
        for place in range(size):
            site, price = front[place], workspace.front_prices[place]
            if costs[site] > most_cost:
                continue
            workspace.work[0] += 2 * (starts[site + 1] - starts[site])
            for trunk in range(starts[site], starts[site + 1]):
                other = ends[trunk]
                offer = price if nodes[other] else price + workspace.prices[other]
                if offer < prices[other] and other != lost and not (fewest_hops and sites.least_hops[other] != level):
                    if prices[other] == np.inf or levels[other] != level:
                        following[grown] = other
                        grown += 1
                    prices[other], levels[other], parents[other] = offer, level, site
                    costs[other] = costs[site] + (0.0 if nodes[other] else workspace.costs[other])
        size = grown
    workspace.work[0] += 2 * len(nodes)


@kernel
def previous_site(workspace: Workspace, site: int, level: int, layered: bool) -> int:
    return int(workspace.path_parents[level if layered else 0, site])


@kernel
def open_path(sites: SiteArrays, nodes: Bools, site: int, layered: bool, workspace: Workspace) -> None:
    level = workspace.path_levels[site]
    while site >= 0:
        open_site(sites, nodes, site, workspace)
        site = previous_site(workspace, site, level, layered)
        level -= 1


@kernel
def join(sites: SiteArrays, nodes: Bools, workspace: Workspace) -> bool:
    """Opens sites until the nodes keep every rule on trunks. False if the sites with a price cannot do that."""
    while not stopped(workspace.stop):
        connected = count_hops(sites, nodes, workspace)
        stray = -1
        bar_spent_types(sites, nodes, workspace)
        if not connected:
            find_paths(sites, nodes, np.inf, False, workspace)
            for site in range(len(nodes)):
                if nodes[site] and workspace.hops[site] == FAR:
                    stray = _nearest_sibling(sites, site, stray, workspace)
        elif sites.survive:
            stray = _furthest_exposed(sites, nodes, workspace)
            if stray >= 0:
                _find_detours(sites, nodes, workspace.hangs_on[stray], workspace)
                stray = _nearest_sibling(sites, stray, -1, workspace)
        if stray < 0:
            return True
        if workspace.path_prices[stray] == np.inf:
            return False
        open_path(sites, nodes, stray, not connected and sites.max_hops < FAR, workspace)
    return False


@kernel
def _nearest_sibling(sites: SiteArrays, site: int, nearest: int, workspace: Workspace) -> int:
    """A node may be joined as another type. Returns `nearest` if that is no further."""
    for sibling in range(sites.sibling_starts[site], sites.sibling_ends[site]):
        if nearest < 0 or workspace.path_prices[sibling] < workspace.path_prices[nearest]:
            nearest = sibling
    return nearest


@kernel
def _furthest_exposed(sites: SiteArrays, nodes: Bools, workspace: Workspace) -> int:
    """A second route to the far end of a chain protects all of it."""
    find_cut_vertices(sites, nodes, workspace)
    found = -1
    for site in range(len(nodes)):
        if is_exposed(sites, site, workspace) and (found < 0 or workspace.hops[site] > workspace.hops[found]):
            found = site
    return found

"""Local search with growing penalties, for serving every sensor where the nodes alone decide who is served.

The network is kept just cheaper than the best so far. Each step opens a site for one unserved sensor, closes the
least useful nodes that no other hangs on, and raises the penalties of the unserved. A closed site stays closed until
one of its sensors has changed: configuration checking, as in the literature on connected dominating sets.
Other steps open a site that closes a cycle, which frees cut vertices: sparse graphs need that.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.mesh.building.draft import Draft, copy_marks
from commplan.planners.mesh.instance import FAR, Instance, SiteArrays
from commplan.planners.mesh.routing.connectivity import (
    Workspace,
    can_attach,
    close_strays,
    count_hops,
    find_cut_vertices,
    is_network,
)
from commplan.planners.mesh.routing.node_types import change_type, open_site, surplus_type
from commplan.planners.mesh.routing.paths import join
from commplan.solving.kernels import kernel, stopped
from commplan.solving.random_numbers import RandomState, below, uniform

CHEAPER = 1 - 1e-9
TENURE = 2
"""A node that has just opened stays for up to this many steps."""
BYPASS_SHARE, TYPE_CHANGE_SHARE = 0.4, 0.15
FAR_ODDS = 30
"""Once in this many steps, the best site is opened even if it needs a path."""


class PenaltySearch(NamedTuple):
    nodes: Bools
    hearing: Ints
    penalties: Ints
    gains: Ints
    """For each site, the penalties of its sensors that lack a link."""
    losses: Ints
    """And of those that have none to spare."""
    unserved: Ints
    places: Ints
    """Of each sensor in `unserved`."""
    changed_at: Ints
    may_open: Bools
    prices: Floats
    unserved_count: Ints
    step: Ints


def new_penalty_search(instance: Instance, draft: Draft) -> PenaltySearch:
    """With no node yet."""
    sites, sensors = len(draft.nodes), len(instance.sensors.worth)
    links = np.diff(instance.sensors.links.site_starts).astype(np.int64)
    return PenaltySearch(
        nodes=np.zeros(sites, dtype=bool),
        hearing=np.zeros(sensors, dtype=np.int32),
        penalties=np.ones(sensors, dtype=np.int64),
        gains=links,
        losses=links.copy(),
        unserved=np.arange(sensors),
        places=np.arange(sensors),
        changed_at=np.zeros(sites, dtype=np.int64),
        may_open=np.ones(sites, dtype=bool),
        prices=instance.sites.costs + draft.least_price,
        unserved_count=np.array([sensors]),
        step=np.zeros(1, dtype=np.int64),
    )


@kernel
def search_with_penalties(
    instance: Instance,
    draft: Draft,
    search: PenaltySearch,
    best: Bools,
    best_cost: float,
    work: int,
    random: RandomState,
) -> bool:
    """Goes on from `draft.nodes`, a network. Says whether `best` now holds a cheaper one that serves all."""
    sites, workspace, improved = instance.sites, draft.workspace, False
    _follow(instance, search, draft)
    workspace.work[0] = 0
    while workspace.work[0] < work and not stopped(workspace.stop):
        search.step[0] += 1
        workspace.work[0] += 200
        if sites.typed and uniform(random) < TYPE_CHANGE_SHARE:
            bypass = change_type(sites, draft.nodes, random, workspace) >= 0
        else:
            bypass = uniform(random) < BYPASS_SHARE and _open_bypass(sites, draft.nodes, workspace, random)
        if not bypass and search.unserved_count[0] > 0:
            _open_for(instance, search, draft, search.unserved[below(random, search.unserved_count[0])], random)
        if sites.typed and not is_network(sites, draft.nodes, workspace):  # a new type may lack the old one's trunks
            copy_marks(search.nodes, draft.nodes)
        cost = _follow(instance, search, draft)
        search.step[0] += TENURE * bypass  # a bypass that frees no node closes again
        while cost >= best_cost * CHEAPER or search.unserved_count[0] == 0:
            if search.unserved_count[0] == 0 and cost < best_cost * CHEAPER:
                best_cost, improved = cost, True
                copy_marks(search.nodes, best)
            if not _close_one(instance, search, draft, random):
                break
            cost = _follow(instance, search, draft)
        if not bypass:
            _raise_penalties(instance, search, draft)
    return improved


@kernel
def _follow(instance: Instance, search: PenaltySearch, draft: Draft) -> float:
    """Brings the search up to the draft's nodes, and returns their cost: infinite if a type has too many."""
    cost = 0.0
    for site in range(len(search.nodes)):
        if search.nodes[site] != draft.nodes[site]:
            _flip(instance, search, draft, site)
        if search.nodes[site]:
            cost += instance.sites.costs[site]
    draft.workspace.work[0] += len(search.nodes)
    return np.inf if surplus_type(instance.sites, draft.nodes, draft.workspace.types_left) >= 0 else cost


@kernel
def _flip(instance: Instance, search: PenaltySearch, draft: Draft, site: int) -> None:
    site_starts, demands, starts, sites = instance.sensors.links
    opens = not search.nodes[site]
    search.nodes[site], search.changed_at[site], step = opens, search.step[0], 1 if opens else -1
    for link in range(site_starts[site], site_starts[site + 1]):
        sensor = demands[link]
        search.hearing[sensor] += step
        spare = search.hearing[sensor] + (not opens) - instance.sensors.links_per_sensor
        change = -step * search.penalties[sensor]
        if spare == 0:
            _list_unserved(search, sensor, not opens)
            for entry in range(starts[sensor], starts[sensor + 1]):
                search.gains[sites[entry]] += change
                search.may_open[sites[entry]] = True
        elif spare == 1:
            for entry in range(starts[sensor], starts[sensor + 1]):
                search.losses[sites[entry]] += change
        draft.workspace.work[0] += 4 + (starts[sensor + 1] - starts[sensor]) * (0 <= spare <= 1)
    search.may_open[site] = False


@kernel
def _list_unserved(search: PenaltySearch, sensor: int, unserved: bool) -> None:
    count = search.unserved_count[0]
    if unserved:
        search.unserved[count], search.places[sensor] = sensor, count
    else:
        last = search.unserved[count - 1]
        search.unserved[search.places[sensor]], search.places[last] = last, search.places[sensor]
    search.unserved_count[0] += 1 if unserved else -1


@kernel
def _raise_penalties(instance: Instance, search: PenaltySearch, draft: Draft) -> None:
    _, _, starts, sites = instance.sensors.links
    for sensor in search.unserved[: search.unserved_count[0]]:
        search.penalties[sensor] += 1
        draft.workspace.work[0] += 2 * (starts[sensor + 1] - starts[sensor])
        for entry in range(starts[sensor], starts[sensor + 1]):
            search.gains[sites[entry]] += 1
            search.losses[sites[entry]] += 1


@kernel
def _open_for(instance: Instance, search: PenaltySearch, draft: Draft, sensor: int, random: RandomState) -> None:
    """The sensor's best site: one that needs no path if there is any, then one that may open, then the oldest."""
    _, _, starts, heard = instance.sensors.links
    sites, nodes, workspace = instance.sites, draft.nodes, draft.workspace
    if sites.max_hops < FAR:
        count_hops(sites, nodes, workspace)
    far = below(random, FAR_ODDS) == 0
    best, best_merit = -1, (False, False, 0.0, 0)
    for entry in range(starts[sensor], starts[sensor + 1]):
        site = int(heard[entry])
        merit = search.may_open[site], True, search.gains[site] / search.prices[site], -search.changed_at[site]
        if not nodes[site] and (best < 0 or merit > best_merit):
            merit = merit[0], far or can_attach(sites, nodes, site, workspace), merit[2], merit[3]
            if best < 0 or merit > best_merit:
                best, best_merit = site, merit
    if best < 0:
        return
    if best_merit[1] and not far:
        open_site(sites, nodes, best, workspace)
        return
    for site in range(len(nodes)):
        if sites.usable[site]:
            workspace.prices[site] = search.prices[site] * (1 + uniform(random) / 2)
    count_hops(sites, nodes, workspace)  # the anchor must be in the network
    open_site(sites, nodes, best, workspace)
    if not join(sites, nodes, workspace):
        copy_marks(search.nodes, nodes)


@kernel
def _open_bypass(sites: SiteArrays, nodes: Bools, workspace: Workspace, random: RandomState) -> bool:
    """A random site with two nodes as neighbours, if one is soon found."""
    starts, ends, _ = sites.trunks
    if sites.max_hops < FAR:
        count_hops(sites, nodes, workspace)
    for _ in range(20):
        site, neighbours = below(random, len(nodes)), 0
        for trunk in range(starts[site], starts[site] if nodes[site] else starts[site + 1]):
            neighbours += nodes[ends[trunk]]
        workspace.work[0] += 10 + starts[site + 1] - starts[site]
        if neighbours >= 2 and can_attach(sites, nodes, site, workspace):
            open_site(sites, nodes, site, workspace)
            return True
    return False


@kernel
def _close_one(instance: Instance, search: PenaltySearch, draft: Draft, random: RandomState) -> bool:
    """The node that loses least for its cost; if every one is needed for the rules, a branch."""
    sites, nodes, workspace = instance.sites, draft.nodes, draft.workspace
    find_cut_vertices(sites, nodes, workspace)
    copy_marks(workspace.is_cut, draft.barred)
    recent = search.step[0] - below(random, TENURE)
    site = _least_useful(instance, search, draft, recent)
    while site >= 0:
        nodes[site] = False
        if (sites.max_hops == FAR and not sites.survive) or is_network(sites, nodes, workspace):
            return True
        nodes[site] = draft.barred[site] = True
        site = _least_useful(instance, search, draft, recent)
    draft.barred[:] = False
    while True:
        site = _least_useful(instance, search, draft, recent)
        if site < 0:
            return False
        nodes[site] = False
        if close_strays(sites, nodes, workspace):
            return True
        copy_marks(search.nodes, nodes)
        draft.barred[site] = True


@kernel
def _least_useful(instance: Instance, search: PenaltySearch, draft: Draft, recent: int) -> int:
    """Nodes that opened at step `recent` or later come last. If a type has too many, it is one of those."""
    surplus = surplus_type(instance.sites, search.nodes, draft.workspace.types_left)
    best, best_merit = -1, (False, 0.0, 0)
    for site in range(len(search.nodes)):
        if search.nodes[site] and not draft.barred[site] and not instance.sites.fixed[site]:
            merit = (
                search.changed_at[site] >= recent,
                search.losses[site] / search.prices[site],
                search.changed_at[site],
            )
            if (best < 0 or merit < best_merit) and (surplus < 0 or instance.sites.types[site] == surplus):
                best, best_merit = site, merit
    draft.workspace.work[0] += 2 * len(search.nodes)
    return best

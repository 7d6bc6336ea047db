"""Ruin and recreate for the expected weight: close a few nodes, add the best ones again, and anneal.

Every site is tried on a few draws, and only the most promising on more.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.mesh.building.draft import copy_marks, cost_of
from commplan.planners.mesh.expected.flood import Draws, Flood, add_node, expected_share, gain, gain_if_joined, load
from commplan.planners.mesh.expected.instance import DEVIATIONS, Chances
from commplan.planners.mesh.routing.connectivity import Workspace
from commplan.planners.mesh.routing.node_types import change_type, open_site, surplus_type
from commplan.solving.kernels import kernel, stopped
from commplan.solving.random_numbers import RandomState, below, tolerated_loss, uniform

FIRST_TRIAL = 300_000
"""Sites × sensors × words for the first look at all sites."""
SHORTLIST, NARROWING = 32, 4
MOST_CLOSED = 3
JUMP_SHARE, JUMP_CHOICES = 0.15, 12
GOOD_TRUNK = int(np.searchsorted(DEVIATIONS, 0.5))


class Search(NamedTuple):
    chances: Chances
    draws: Draws
    flood: Flood
    workspace: Workspace
    nodes: Bools
    barred: Bools
    choices: Ints
    gains: Floats
    """Of each choice, for its price."""
    least_price: float
    random: RandomState


@kernel
def anneal(search: Search, current: Bools, best: Bools, heat: float, work: int) -> None:
    """Moves `current` on, and leaves the best that it met in `best`. `heat` is a share of what one node adds."""
    draws, flood, nodes, random = search.draws, search.flood, search.nodes, search.random
    load(draws, flood, current)
    copy_marks(current, best)
    flood.work[0] = 0
    share = best_share = expected_share(draws, flood)
    temperature = heat * share / flood.size[0] if flood.size[0] else 0.0
    while flood.work[0] < work and not stopped(search.workspace.stop):
        copy_marks(current, nodes)
        flood.work[0] += 1000 + 10 * len(nodes)
        if _ruin(search):
            load(draws, flood, nodes)
            fill(search, min(1.0, 1.5 * uniform(random)))
            found = expected_share(draws, flood)
            if share - found <= tolerated_loss(random, temperature):
                share = found
                copy_marks(nodes, current)
            if found > best_share:
                best_share = found
                copy_marks(nodes, best)


@kernel
def _ruin(search: Search) -> bool:
    """False if what is left is over the budget or the counts."""
    sites, nodes, random = search.chances.sites, search.nodes, search.random
    search.barred[:] = False
    if uniform(random) < JUMP_SHARE:
        _open_distant(search)
    elif sites.typed and uniform(random) < 0.25:
        changed = change_type(sites, nodes, random, search.workspace)
        if changed >= 0:
            search.barred[changed] = True
    else:
        for _ in range(1 + below(random, 1 + below(random, MOST_CLOSED))):
            _close_any(search, -1)
    while True:
        surplus = surplus_type(sites, nodes, search.workspace.types_left)
        if surplus < 0 and cost_of(sites, nodes) <= search.chances.budget:
            return True
        if not _close_any(search, surplus):
            return False


@kernel
def _close_any(search: Search, only_type: int) -> bool:
    """More often than not it may not come straight back. An open site that is `barred` stays."""
    sites, nodes, chosen, seen = search.chances.sites, search.nodes, -1, 0
    for site in range(len(nodes)):
        if nodes[site] and not (sites.fixed[site] or search.barred[site]) and only_type in (-1, sites.types[site]):
            seen += 1
            chosen = site if below(search.random, seen) == 0 else chosen
    if chosen >= 0:
        nodes[chosen], search.barred[chosen] = False, uniform(search.random) < 0.6
    return chosen >= 0


@kernel
def _open_distant(search: Search) -> None:
    """A site that hears much of what is missed, with the relays that it needs. None of them would be added alone."""
    chances, flood, site, most = search.chances, search.flood, -1, 0.0
    load(search.draws, flood, search.nodes)
    for _ in range(1 + below(search.random, JUMP_CHOICES)):
        other = below(search.random, len(search.nodes))
        more = gain_if_joined(search.draws, flood, other)
        if not search.nodes[other] and more >= most:
            site, most = other, more
    while site >= 0:
        open_site(chances.sites, search.nodes, site, search.workspace)
        search.barred[site] = True
        for node in range(flood.size[0]):
            near = flood.nodes[node] != site and chances.trunks[site, flood.nodes[node]] >= GOOD_TRUNK
            if near and flood.joined[0, node] and uniform(search.random) < 0.7:
                return
        site = chances.before[site]


@kernel
def fill(search: Search, thrift: float) -> None:
    """Adds nodes to those loaded while any gains something: each time the best for its cost to the power `thrift`."""
    sites, nodes = search.chances.sites, search.nodes
    while not stopped(search.workspace.stop):
        spare, count = search.chances.budget - cost_of(sites, nodes), 0
        surplus_type(sites, nodes, search.workspace.types_left)
        for site in range(len(nodes)):
            free = not search.barred[site] and sites.costs[site] <= spare
            for sibling in range(sites.sibling_starts[site], sites.sibling_ends[site]):
                free = free and not nodes[sibling]
            if free and not (sites.typed and search.workspace.types_left[sites.types[site]] <= 0):
                search.choices[count], search.gains[count] = site, 0.0
                count += 1
        site = _best_choice(search, count, thrift)
        if site < 0:
            return
        nodes[site] = True
        add_node(search.draws, search.flood, site, True)
        search.barred[:] = False


@kernel
def _best_choice(search: Search, count: int, thrift: float) -> int:
    """In each stage a quarter as many sites meet four times the draws; -1 if none gains anything."""
    choices, gains, words = search.choices, search.gains, len(search.draws.salts)
    done, due = 0, max(1, FIRST_TRIAL // (1 + count * (len(search.draws.weights) + 200)))
    first, kept = below(search.random, words), SHORTLIST
    while count and done < words:
        for choice in range(count):
            price = (search.chances.sites.costs[choices[choice]] + search.least_price) ** thrift
            for word in range(done, min(due, words)):
                gains[choice] += gain(search.draws, search.flood, choices[choice], (first + word) % words) / price
        for place in range(min(kept, count)):
            best = place
            for choice in range(place + 1, count):
                best = choice if gains[choice] > gains[best] else best
            choices[place], choices[best] = choices[best], choices[place]
            gains[place], gains[best] = gains[best], gains[place]
        done, due, count, kept = due, due * NARROWING, min(kept, count), max(2, kept // NARROWING)
    return int(choices[0]) if count and gains[0] > 0 else -1

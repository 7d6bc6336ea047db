"""Keeps one node at most on each site, and no more nodes of a type than there are."""

import numpy as np

from commplan.arrays import Bools, Ints
from commplan.planners.mesh.instance import SiteArrays
from commplan.planners.mesh.routing.connectivity import Workspace
from commplan.solving.kernels import kernel
from commplan.solving.random_numbers import RandomState, below


@kernel
def open_site(sites: SiteArrays, nodes: Bools, site: int, workspace: Workspace) -> None:
    """A node of another type that stands there gives way. Paths may not bring it back, or they could go round."""
    for sibling in range(sites.sibling_starts[site], sites.sibling_ends[site]):
        if nodes[sibling] and sibling != site:
            nodes[sibling], workspace.prices[sibling] = False, np.inf
            if workspace.anchor[0] == sibling:
                workspace.anchor[0] = site
    nodes[site] = True


@kernel
def change_type(sites: SiteArrays, nodes: Bools, random: RandomState, workspace: Workspace) -> int:
    """Gives a random node another of its site's types. Returns its new row, or -1."""
    chosen, seen = -1, 0
    for site in range(len(nodes)):
        if nodes[site] and sites.sibling_ends[site] - sites.sibling_starts[site] > 1:
            seen += 1
            chosen = site if below(random, seen) == 0 else chosen
    if chosen < 0:
        return -1
    first, count = sites.sibling_starts[chosen], sites.sibling_ends[chosen] - sites.sibling_starts[chosen]
    other = int(first + (chosen - first + 1 + below(random, count - 1)) % count)
    if not sites.usable[other]:
        return -1
    open_site(sites, nodes, other, workspace)
    return other


@kernel
def surplus_type(sites: SiteArrays, nodes: Bools, left: Ints) -> int:
    """A type that has too many nodes, or -1. `left` gets how many more of each there may be."""
    surplus = -1
    if sites.typed:
        for number in range(len(left)):
            left[number] = sites.counts[number]
        for site in range(len(nodes)):
            left[sites.types[site]] -= nodes[site]
        for number in range(len(left)):
            surplus = number if left[number] < 0 else surplus
    return surplus


@kernel
def bar_spent_types(sites: SiteArrays, nodes: Bools, workspace: Workspace) -> None:
    if sites.typed:
        surplus_type(sites, nodes, workspace.types_left)
        for site in range(len(nodes)):
            if workspace.types_left[sites.types[site]] <= 0:
                workspace.prices[site] = np.inf

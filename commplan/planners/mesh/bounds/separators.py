"""Vertex separators of least value between two sets of sites, by augmenting paths on the sites that have a value."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.network.searches import rows_of
from commplan.planners.mesh.instance import Adjacency, SiteArrays
from commplan.solving.kernels import StopFlag, kernel, stopped

FAINT = 1e-7
"""Smaller values count as 0."""


class SplitGraph(NamedTuple):
    """Site s becomes an arc from vertex 2s to 2s + 1 with the site's value as its capacity. Trunks have no limit."""

    starts: Ints
    heads: Ints
    reverses: Ints
    capacities: Floats
    site_arcs: Ints
    """Each site's arc; -1 for a site with no value."""
    survive: bool
    residuals: Floats
    arrivals: Ints
    """The arc by which the last search reached each vertex: -1 if it did not, -2 at its start."""
    queue: Ints
    is_goal: Bools
    work: Ints


def split_graph(sites: SiteArrays, values: Floats) -> SplitGraph:
    count, valued = len(values), np.flatnonzero(values > FAINT)
    trunks = sites.trunks.matrix()[valued]
    kept = values[trunks.indices] > FAINT
    tails = np.concatenate([2 * valued, 2 * valued[rows_of(trunks)[kept]] + 1])
    heads = np.concatenate([2 * valued + 1, 2 * trunks.indices[kept]])
    capacities = np.concatenate([values[valued], np.full(kept.sum(), np.inf), np.zeros(len(tails))])
    order = np.argsort(np.append(tails, heads), kind="stable")
    places = np.argsort(order)
    site_arcs = np.full(count, -1)
    site_arcs[valued] = places[: len(valued)]
    return SplitGraph(
        starts=np.searchsorted(np.append(tails, heads)[order], np.arange(2 * count + 1)),
        heads=np.append(heads, tails)[order],
        reverses=np.roll(places, len(tails))[order],
        capacities=capacities[order],
        site_arcs=site_arcs,
        survive=sites.survive,
        residuals=np.zeros(len(order)),
        arrivals=np.full(2 * count, -1),
        queue=np.zeros(2 * count, dtype=np.int64),
        is_goal=np.zeros(count, dtype=bool),
        work=np.zeros(1, dtype=np.int64),
    )


@kernel(allocates=True)
def shortfalls(graph: SplitGraph, source: Ints, starts: Ints, members: Ints, wanted: Floats, stop: StopFlag) -> Floats:
    """For each set of sites, how much less than `wanted` can flow to it from the source."""
    lacking = np.zeros(len(wanted))
    for target in range(len(wanted)):
        if wanted[target] > FAINT and not stopped(stop):
            ends = members[starts[target] : starts[target + 1]]
            lacking[target] = wanted[target] - _maximum_flow(graph, ends, source, wanted[target])
    return lacking


@kernel
def _maximum_flow(graph: SplitGraph, origin: Ints, goal: Ints, enough: float) -> float:
    """Under `survive` a site at either end carries both routes."""
    residuals = graph.residuals
    for arc in range(len(residuals)):
        residuals[arc] = graph.capacities[arc]
    graph.is_goal[:] = False
    for site in goal:
        graph.is_goal[site] = True
    for ends in (origin, goal):
        for site in ends:
            if graph.survive and graph.site_arcs[site] >= 0:
                residuals[graph.site_arcs[site]] = 2 * graph.capacities[graph.site_arcs[site]]
    flow = 0.0
    while flow < enough - FAINT:
        end = _search(graph, origin)
        if end < 0:
            break
        amount, arc = np.inf, graph.arrivals[end]
        while arc >= 0:
            amount, arc = min(amount, residuals[arc]), graph.arrivals[graph.heads[graph.reverses[arc]]]
        arc = graph.arrivals[end]
        while arc >= 0:
            residuals[arc] -= amount
            residuals[graph.reverses[arc]] += amount
            arc = graph.arrivals[graph.heads[graph.reverses[arc]]]
        flow += amount
    graph.work[0] += len(residuals) // 4
    return flow


@kernel
def _search(graph: SplitGraph, origin: Ints) -> int:
    """Breadth first to the far side of a goal site; returns that vertex, or -1."""
    arrivals, queue = graph.arrivals, graph.queue
    arrivals[:] = -1
    size = done = 0
    for site in origin:
        arrivals[2 * site], queue[size] = -2, 2 * site
        size += 1
    graph.work[0] += len(arrivals) // 4
    while done < size:
        vertex = queue[done]
        done += 1
        graph.work[0] += 2 * (graph.starts[vertex + 1] - graph.starts[vertex])
        for arc in range(graph.starts[vertex], graph.starts[vertex + 1]):
            head = graph.heads[arc]
            if arrivals[head] == -1 and graph.residuals[arc] > FAINT:
                arrivals[head], queue[size] = arc, head
                size += 1
                if head % 2 and graph.is_goal[head // 2]:
                    return int(head)
    return -1


@kernel(allocates=True)
def separator(graph: SplitGraph, trunks: Adjacency, origin: Ints, goal: Ints) -> Bools:
    """Sites that every path between the two sets passes, its ends included: of least value, and nearest the origin.

    They are the rim of a region round the origin that holds no goal, so they separate whatever the flow's rounding.
    """
    _maximum_flow(graph, origin, goal, np.inf)
    starts, ends, _ = trunks
    count = len(graph.is_goal)
    rim, found = np.zeros(count, dtype=np.bool_), np.zeros(count, dtype=np.bool_)
    for site in origin:
        rim[site] = True
    for site in range(count):
        if graph.arrivals[2 * site + 1] != -1:
            for trunk in range(starts[site], starts[site + 1]):
                rim[ends[trunk]] = True
    for site in range(count):
        rim[site] &= graph.arrivals[2 * site + 1] == -1
    # Only the part of the rim that can be reached from the goal is needed.
    size = done = 0
    for site in goal:
        found[site], graph.queue[size] = True, site
        size += 1
    while done < size:
        site = graph.queue[done]
        done += 1
        for trunk in range(starts[site], starts[site] if rim[site] else starts[site + 1]):
            if not found[ends[trunk]]:
                found[ends[trunk]], graph.queue[size] = True, ends[trunk]
                size += 1
    graph.work[0] += len(ends)
    for site in range(count):
        rim[site] &= found[site]
    return rim

"""Simulated annealing for total throughput: move a point to another cluster or to none, or swap two."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from commplan.arrays import Floats, Ints
from commplan.planners.backbone.clusters.ball import around, at, enclosing
from commplan.planners.backbone.clusters.boxes import Ranges, allowed_radius
from commplan.planners.backbone.clusters.geometry import Solution
from commplan.planners.backbone.clusters.rates import RateTable, level_of, total_at
from commplan.planners.backbone.flows.flow import copy_into
from commplan.planners.backbone.instance import Instance
from commplan.planners.backbone.mobile.matching import Reach, match_point, matched
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.random_numbers import RandomState, below, tolerated_loss, uniform

_NEIGHBOURS = 16
_Schedule = tuple[int, float]
"""How many moves, and the first temperature."""


class AnnealingInput(NamedTuple):
    rates: RateTable
    safe: Ranges
    existing: Floats
    usable: Ints
    neighbours: Ints
    """For each usable point, the nearest others."""
    reach: Reach
    nodes: int
    serve_all: bool


def annealing_input(instance: Instance, rates: RateTable) -> AnnealingInput:
    usable, existing = instance.usable, instance.geometry.existing
    positions, ranks = instance.geometry.points[usable], list(range(1, min(_NEIGHBOURS, len(usable)) + 1))
    neighbours, nodes = usable[KDTree(positions).query(positions, k=ranks)[1]], instance.existing + instance.nodes
    safe, reach = instance.ranges.safe, instance.reach
    return AnnealingInput(rates, safe, existing, usable, neighbours, reach, nodes, instance.serve_all)


def annealed(
    instance: Instance, given: AnnealingInput, start: Solution, schedule: _Schedule, random: RandomState, stop: StopFlag
) -> Solution:
    point_of = matched(instance.reach, np.flatnonzero(start.node_of >= 0))
    node_of = _anneal(given, start.node_of.copy(), point_of, schedule, random, stop)
    served = np.flatnonzero(node_of >= 0)
    return instance.from_groups(served, node_of[served], existing_serve=True)


@kernel
def _cluster_total(given: AnnealingInput, node_of: Ints, node: int, members: Ints) -> float:
    """−inf if the cluster is too large or wide for the least throughput."""
    size, points = 0, given.safe.points
    for point in range(len(node_of) if node >= 0 else 0):
        if node_of[point] == node:
            members[size] = point
            size += 1
    if size == 0 or size >= len(given.safe.radii):
        return -np.inf if size else 0.0
    cluster, existing = members[:size], given.existing
    ball = around(points, cluster, at(existing, node)) if node < len(existing) else enclosing(points, cluster, np.inf)
    if ball.radius > allowed_radius(given.safe, size):
        return -np.inf
    return total_at(given.rates, level_of(given.rates.ranges.radii, ball.radius), size)


@kernel(allocates=True)
def _rematched(reach: Reach, point_of: Ints, dropped: int, added: int) -> bool:
    """Free the sensor at one point and bring one to another; either may be −1. Changes nothing if that fails."""
    freed, count = -1, len(point_of)
    for sensor in range(count if dropped >= 0 else 0):
        if point_of[sensor] == dropped:
            freed, point_of[sensor] = sensor, -1
    if added < 0 or match_point(reach, added, point_of, np.full(count, -1), np.empty(count, dtype=np.int64)):
        return True
    if freed >= 0:
        point_of[freed] = dropped
    return False


@kernel
def _proposal(given: AnnealingInput, node_of: Ints, random: RandomState) -> tuple[int, int, int]:
    """A point, its new node or −1, and the point that takes its place or −1."""
    row, draw = below(random, len(given.usable)), uniform(random)
    near = given.neighbours[row, below(random, given.neighbours.shape[1])]
    point, other = given.usable[row], near if draw < 0.8 else given.usable[below(random, len(given.usable))]
    if node_of[point] == node_of[other]:
        return point, below(random, given.nodes) if draw < 0.2 or given.serve_all else -1, -1
    return point, node_of[other], other if uniform(random) < 0.35 else -1


@kernel(allocates=True)
def _anneal(
    given: AnnealingInput, node_of: Ints, point_of: Ints, schedule: _Schedule, random: RandomState, stop: StopFlag
) -> Ints:
    (moves, temperature), members = schedule, np.empty(len(node_of), dtype=np.int64)
    totals, best_node_of = np.zeros(given.nodes + 1), node_of.copy()  # the last total is that of no node
    for node in range(given.nodes):
        totals[node] = _cluster_total(given, node_of, node, members)
    lead = 0.0
    for move in range(moves):
        if stopped(stop):
            break
        point, target, other = _proposal(given, node_of, random)
        source = node_of[point]
        if source == target or (given.serve_all and other < 0 and min(source, target) < 0):
            continue
        node_of[point] = target
        if other >= 0:
            node_of[other] = source
        left, joined = (
            _cluster_total(given, node_of, source, members),
            _cluster_total(given, node_of, target, members),
        )
        change = left + joined - totals[source] - totals[target]
        accepted = -change < tolerated_loss(random, temperature * 0.02 ** (move / moves))
        if accepted and given.reach.mobile and min(source, target) < 0:
            dropped, added = (point, other) if target < 0 else (other, point)
            accepted = _rematched(given.reach, point_of, dropped, added)
        if accepted:
            totals[source], totals[target], lead = left, joined, lead + change
            if lead > 0:
                lead = 0.0
                copy_into(best_node_of, node_of)
        else:
            node_of[point] = source
            if other >= 0:
                node_of[other] = target
    return best_node_of

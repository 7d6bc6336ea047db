"""The one move of the search: visit a missing location in a given step, at the cost of other visits if need be."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.backbone.clusters.ball import at, enclosing, squared_distance
from commplan.planners.exploration.instance import MoveGraph, NodeRanges, as_int, moves_from
from commplan.planners.exploration.methods.auto.rescheduling.rerouting import CycleSearch, reroute
from commplan.planners.exploration.methods.auto.rescheduling.schedule import (
    MISSING,
    VisitSchedule,
    cancel_visit,
    set_visit,
    undo,
)
from commplan.solving.kernels import kernel
from commplan.solving.random_numbers import RandomState, below, uniform


class Workspace(NamedTuple):
    moves: MoveGraph
    network: NodeRanges
    neighbours: Ints
    """Each location's nearest others, nearest first."""
    earliest: Ints
    """The first layer in which each location can be reached."""
    penalty: Floats
    """What it costs to cancel each location's visit."""
    search: CycleSearch
    trial_cluster: Ints
    best_cluster: Ints
    """Each is longer than any cluster."""
    random: RandomState


@kernel
def _trim(network: NodeRanges, members: Ints, penalty: Floats, budget: float, random: RandomState) -> tuple[int, float]:
    """Drop members, but not the first, until they are a cluster or the budget is exceeded.

    Returns how many are kept, which come first, and the penalty of the rest.
    """
    points, radii, count, lost = network.points, network.radii, len(members), 0.0
    here = at(points, members[0])
    while count > 1 and lost <= budget:
        if count < len(radii):
            ball = enclosing(points, members[:count], radii[count])
            if ball.radius <= radii[count]:
                break
        # Far members are the likeliest to be in the way, and cheap ones the easiest to do without.
        worst, most = 1, -1.0
        for index in range(1, count):
            badness = squared_distance(at(points, members[index]), here) / penalty[members[index]]
            badness *= 0.1 + uniform(random)
            if badness > most:
                worst, most = index, badness
        lost, count = lost + penalty[members[worst]], count - 1
        members[worst] = members[count]
    return count, lost if lost <= budget else np.inf


@kernel
def _best_node(work: Workspace, heads: Ints, next_member: Ints, location: int, budget: float) -> tuple[int, int, float]:
    """The node that takes the location most cheaply, or −1; its new size; and the penalty of the members that it drops.

    Its new cluster is left in `work.best_cluster`.
    """
    (points, radii, nodes), penalty, members = work.network, work.penalty, work.trial_cluster
    width, here = 2 * radii[min(2, len(radii) - 1)], at(points, location)
    node, size, least, first = -1, 0, budget, below(work.random, nodes)
    for turn in range(nodes):
        members[0], count, lost, member = location, 1, 0.0, heads[(first + turn) % nodes]
        while member >= 0 and lost <= least:
            if squared_distance(at(points, member), here) <= width * width:
                members[count], count = member, count + 1
            else:
                lost += penalty[member]
            member = next_member[member]
        if count > 1 and lost <= least:
            count, trimmed = _trim(work.network, members[:count], penalty, least - lost, work.random)
            lost += trimmed
        if lost < least or (lost == least and count > size):
            node, size, least = (first + turn) % nodes, count, lost
            for index in range(count):
                work.best_cluster[index] = members[index]
    return node, size, least


@kernel
def insert(work: Workspace, schedule: VisitSchedule, location: int, layer: int, budget: float) -> bool:
    """Cancel visits worth `budget` at most. On failure nothing has changed."""
    node, size, least = _best_node(work, schedule.first_member[layer], schedule.next_member, location, budget)
    if node < 0:
        return False
    changes, member = schedule.changes[0], schedule.first_member[layer, node]
    while member >= 0:
        following, stays = schedule.next_member[member], False
        for index in range(size):
            stays |= work.best_cluster[index] == member
        if not stays:
            cancel_visit(schedule, member)
        member = following
    if not reroute(work.moves, schedule, work.search, (layer, location), (work.penalty, budget - least), work.random):
        undo(schedule, changes)
        return False
    set_visit(schedule, location, layer, node)
    return True


@kernel(allocates=True)
def likely_layer(work: Workspace, schedule: VisitSchedule, location: int) -> int:
    """One in which a node or a sensor is near the location, or now and then any."""
    random, last, draw = work.random, len(schedule.came_from) - 1, uniform(work.random)
    if draw < 0.5:
        layer = schedule.layer_of[work.neighbours[location, int(uniform(random) ** 2 * work.neighbours.shape[1])]]
    elif draw < 0.8:
        near = moves_from(work.moves, location)
        layer = schedule.layer_of[near[below(random, len(near))]] + below(random, as_int(3)) - 1
    else:
        layer = MISSING
    earliest = work.earliest[location]
    return int(layer if earliest <= layer <= last else earliest + below(random, last + 1 - earliest))


@kernel
def any_missing(schedule: VisitSchedule, random: RandomState) -> int:
    """At random; −1 if every location is visited."""
    count, member = 0, schedule.first_member[MISSING, 0]
    while member >= 0:
        count, member = count + 1, schedule.next_member[member]
    member = schedule.first_member[MISSING, 0]
    for _ in range(below(random, count)):
        member = schedule.next_member[member]
    return int(member)

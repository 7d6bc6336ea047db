"""The visits of one step: each node grows a cluster from an urgent location, as far as sensors can be found for it."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.backbone.clusters.ball import at, enclosing, squared_distance
from commplan.planners.backbone.mobile.matching import Reach, match_point
from commplan.planners.exploration.instance import MoveGraph, NodeRanges, as_int, moves_from
from commplan.solving.kernels import kernel

OPEN, OCCUPIED, UNMATCHED = -1, -2, -3
"""A candidate has no node yet: it may get a sensor, it has one already, or none is left for it."""
_MOST_MISFITS = 3


class StepCandidates(NamedTuple):
    """The unvisited locations within one move of a sensor. The other fields number them by their place in this list."""

    locations: Ints
    reach: Reach
    node: Ints
    candidate_of: Ints
    """For each sensor, where it is sent, or −1."""


@kernel(allocates=True)
def candidates_from(moves: MoveGraph, places: Ints, step_of: Ints, row_of: Ints) -> StepCandidates:
    """`row_of` is −1 throughout on entry. It is left holding the place of each candidate."""
    most = 0
    for place in places:
        most += moves.starts[place + 1] - moves.starts[place]
    locations, ends, count = np.empty(most, np.int64), np.zeros(most + 2, np.int64), 0
    for place in places:
        for location in moves_from(moves, place):
            if step_of[location] < 0:
                if row_of[location] < 0:
                    row_of[location], locations[count] = count, location
                    count += 1
                ends[row_of[location] + 2] += 1
    for row in range(count):
        ends[row + 2] += ends[row + 1]
    sensors = np.empty(ends[count + 1], np.int64)
    for sensor in range(len(places)):
        for location in moves_from(moves, places[sensor]):
            if step_of[location] < 0:
                sensors[ends[row_of[location] + 1]] = sensor
                ends[row_of[location] + 1] += 1
    reach = Reach(True, len(places), ends[: count + 1], sensors)
    return StepCandidates(locations[:count], reach, np.full(count, OPEN), np.full(len(places), -1))


@kernel(allocates=True)
def occupy(candidates: StepCandidates, row: int) -> None:
    count = len(candidates.candidate_of)
    if match_point(candidates.reach, row, candidates.candidate_of, np.full(count, -1), np.empty(count, np.int64)):
        candidates.node[row] = OCCUPIED


@kernel
def _unmatchable(reach: Reach, row: int, tried: Ints) -> bool:
    """Whether every sensor in reach of this candidate was tried for another, and could not be freed."""
    index = reach.starts[row]
    while index < reach.starts[row + 1] and tried[reach.sensors[index]] >= 0:
        index += 1
    return bool(index == reach.starts[row + 1])


@kernel
def _without_unmatchable(candidates: StepCandidates, pool: Ints, tried: Ints, for_good: bool) -> int:
    """Pack the others at the front of the pool, and count them. One failure rules out a whole neighbourhood."""
    kept = 0
    for row in pool:
        if candidates.node[row] == OCCUPIED or not _unmatchable(candidates.reach, row, tried):
            pool[kept], kept = row, kept + 1
        elif for_good:
            candidates.node[row] = UNMATCHED
    return kept


@kernel(allocates=True)
def _grow(network: NodeRanges, candidates: StepCandidates, priority: Floats, seed: int, candidate_of: Ints) -> Ints:
    """A cluster round the seed, with its sensors sent in `candidate_of`. Members are near its centre, or urgent."""
    points, radii, locations = network.points, network.radii, candidates.locations
    tried, queue = np.full(len(candidate_of), -1), np.empty(len(candidate_of), np.int64)
    rows, members = np.empty(len(radii), np.int64), np.empty(len(radii), np.int64)
    pool, size = np.empty(len(locations), np.int64), 0
    for row in range(len(locations)):
        if row != seed and UNMATCHED < candidates.node[row] < 0:
            pool[size], size = row, size + 1
    count, misfits, row, centre = 0, 0, seed, at(points, locations[seed])
    while True:
        rows[count], members[count] = row, locations[row]
        ball = enclosing(points, members[: count + 1], radii[count + 1])
        if ball.radius > radii[count + 1]:
            misfits += 1
        elif candidates.node[row] == OCCUPIED or match_point(candidates.reach, row, candidate_of, tried, queue):
            count, centre = count + 1, ball.centre
        else:
            size = _without_unmatchable(candidates, pool[:size], tried, count == 0)
        if count == 0 or count + 1 == len(radii) or misfits == _MOST_MISFITS:
            return rows[:count]
        width, best, least, kept = 2 * radii[count + 1], -1, np.inf, 0
        for other in pool[:size]:
            squared = squared_distance(at(points, locations[other]), centre)
            if squared <= width * width:
                cost = 4 * np.sqrt(squared) / (width + 1e-300) - priority[other]
                if cost < least:
                    best, least = kept, cost
                pool[kept], kept = other, kept + 1
        if best < 0:
            return rows[:count]
        row, size = pool[best], kept - 1
        pool[best] = pool[size]


@kernel
def _next_seed(candidates: StepCandidates, priority: Floats, last: int) -> int:
    """The most urgent candidate without a node that ranks after `last`, or −1."""
    seed = -1
    for row in range(len(priority)):
        after = last < 0 or priority[row] < priority[last] or (priority[row] == priority[last] and row > last)
        if after and UNMATCHED < candidates.node[row] < 0 and (seed < 0 or priority[row] > priority[seed]):
            seed = row
    return seed


@kernel(allocates=True)
def choose_visits(network: NodeRanges, candidates: StepCandidates, priority: Floats, breadth: int) -> int:
    """Give each node the best of the clusters grown from `breadth` seeds. Returns the number of visits."""
    visits = 0
    for node in range(network.nodes):
        best, sent, most = candidates.locations[:0], candidates.candidate_of, -np.inf
        seed, grown = as_int(-1), 0
        while grown < breadth and visits < len(sent):
            seed = _next_seed(candidates, priority, seed)
            if seed < 0:
                break
            candidate_of = candidates.candidate_of.copy()
            cluster = _grow(network, candidates, priority, seed, candidate_of)
            if not len(cluster):
                candidates.node[seed] = UNMATCHED
                continue
            worth, grown = 0.0, grown + 1
            for row in cluster:
                worth += 1 + priority[row]
            if worth > most:
                best, sent, most = cluster, candidate_of, worth
        if not len(best):
            break
        for row in best:
            candidates.node[row] = node
        for sensor in range(len(sent)):
            candidates.candidate_of[sensor] = sent[sensor]
        visits += len(best)
    return visits

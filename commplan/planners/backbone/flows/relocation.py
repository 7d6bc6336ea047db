"""Simulated annealing on a flow: take a node out, and put the best node of a small random box in its place."""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.backbone.clusters.ball import Vector, at, minus, shifted, squared_distance
from commplan.planners.backbone.clusters.boxes import Box, Ranges, member_lists
from commplan.planners.backbone.flows.flow import TOP_VALUE, Flow, copy_into, fill, reprice
from commplan.planners.backbone.flows.gains import best_in_box, gather, install, rank_by_price
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.random_numbers import RandomState, below, tolerated_loss, uniform

_JUMP_SHARE = 0.2


class RelocationSchedule(NamedTuple):
    moves: int
    temperature: float
    """At the first move. It falls to a quarter."""
    enough: float
    """The value at which to stop."""
    existing: int
    equal_values: bool
    boxes: int = 150
    """How many a move may open."""


@kernel
def _refill(flow: Flow, slot: int, from_scratch: bool, stop: StopFlag) -> float:
    """Empty `slot`, make the flow the best for the other nodes, and return its value.

    With unequal values a freed point may displace a poorer one, which filling cannot do: then start from scratch.
    """
    node_of, load, point_of, value = flow.node_of, flow.load, flow.point_of, 0.0
    for sensor in range(len(point_of)):
        if point_of[sensor] >= 0 and (from_scratch or node_of[point_of[sensor]] == slot):
            point_of[sensor] = -1
    for point in range(len(node_of)):
        flow.prices[point] = TOP_VALUE
        if node_of[point] >= 0 and (from_scratch or node_of[point] == slot):
            load[node_of[point]] -= 1
            node_of[point] = -1
        value += flow.values[point] if node_of[point] >= 0 else 0.0
    for other in range(len(load)):
        if other != slot and load[other] < flow.nodes[other].capacity:
            value += fill(flow, other, stop)
    return value


@kernel
def _centre(flow: Flow, slot: int) -> Vector:
    node = flow.nodes[slot]
    return node.x, node.y, node.z


@kernel
def _proposal(flow: Flow, ranges: Ranges, existing: int, random: RandomState) -> tuple[int, Vector]:
    """A node to move and where to: mostly a short way, toward an unserved point if one is near."""
    points, count = len(flow.values), len(flow.nodes)
    slot, point = below(random, count), below(random, points)
    for _ in range(points):
        if flow.node_of[point] < 0 and flow.values[point] > 0:
            break
        point = below(random, points)
    target, draw = at(ranges.points, point), uniform(random)
    if draw < _JUMP_SHARE or flow.load[slot] == 0:
        for _ in range(3):
            other = below(random, count)
            slot = other if flow.load[other] < flow.load[slot] else slot
    elif draw < 0.6:
        least = math.inf
        for other in range(count):
            apart = squared_distance(target, _centre(flow, other)) * (0.2 + uniform(random))
            slot, least = (other, apart) if apart < least else (slot, least)
        target = shifted(_centre(flow, slot), minus(target, _centre(flow, slot)), 0.5 * uniform(random))
    else:
        target = _centre(flow, slot)
    return slot, _centre(flow, slot) if slot < existing else target


@kernel
def _box_near(target: Vector, width: float, extent: Vector, random: RandomState) -> tuple[Vector, Vector]:
    side = (min(width, extent[0]), min(width, extent[1]), min(width, extent[2]))
    low = (
        target[0] + side[0] * (2 * uniform(random) - 1.5),
        target[1] + side[1] * (2 * uniform(random) - 1.5),
        target[2] + side[2] * (2 * uniform(random) - 1.5),
    )
    return low, shifted(low, side, 1.0)


@kernel
def _compact(flow: Flow, points: Floats) -> int:
    used = int(np.int64(0))  # a literal would have `gather` compiled twice
    for slot in range(len(flow.nodes)):
        used = gather(flow, slot, points, used)
    return used


@kernel(allocates=True)
def relocate(
    flow: Flow, ranges: Ranges, extent: Vector, schedule: RelocationSchedule, random: RandomState, stop: StopFlag
) -> tuple[Ints, Floats]:
    """Returns each point's node, and the nodes' centres, in the best flow that was met."""
    points, count = len(flow.values), len(flow.nodes)
    room, used = len(flow.members) - len(flow.links) - 2 * points - 1, _compact(flow, ranges.points)
    saved, best_node_of, centres = flow.links.copy(), flow.node_of.copy(), np.empty((count, 3))
    lists = member_lists(flow.node_of)
    value, best, move = _refill(flow, len(flow.nodes), not schedule.equal_values, stop), -1.0, 0
    while True:
        if value > best:
            best = value
            copy_into(best_node_of, flow.node_of)
            for slot in range(count):
                centres[slot, 0], centres[slot, 1], centres[slot, 2] = _centre(flow, slot)
        used = used if used <= room else _compact(flow, ranges.points)
        if move == schedule.moves or best >= schedule.enough or used > room or stopped(stop):
            return best_node_of, centres
        move += 1
        slot, target = _proposal(flow, ranges, schedule.existing, random)
        node, low, high = flow.nodes[slot], target, target
        if slot >= schedule.existing:
            width = ranges.radii[max(node.capacity, min(2, len(ranges.radii) - 1))] * 0.6 * uniform(random)
            low, high = _box_near(target, width, extent, random)
        before = node.start, node.end, node.capacity
        copy_into(saved, flow.links)
        rest = _refill(flow, slot, not schedule.equal_values, stop)
        reprice(flow)
        priced = rank_by_price(flow.prices, lists)
        root = Box(low, high, 1, len(ranges.radii) - 1, 0, priced, -1, slot < schedule.existing)
        floor = value - rest - tolerated_loss(random, schedule.temperature * 0.25 ** (move / schedule.moves))
        choice = best_in_box(flow, slot, ranges, root, lists, (max(floor, 0.0), schedule.boxes), stop)
        if choice.size:
            install(flow, slot, ranges, choice)
            used = gather(flow, slot, ranges.points, used)
            value = rest + fill(flow, slot, stop)
        else:
            node.start, node.end, node.capacity = before
            copy_into(flow.links, saved)

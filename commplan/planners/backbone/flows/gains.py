"""The node that would add most to a flow, by branch and bound over its position and size."""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.backbone.clusters.ball import Vector, at, squared_distance
from commplan.planners.backbone.clusters.boxes import (
    Box,
    Ranges,
    allowed_radius,
    ball_for,
    capped,
    member_lists,
    opened,
    price_of,
    push_probe,
    root_box,
    split,
)
from commplan.planners.backbone.flows.flow import Flow, fill, reprice, trial_gain
from commplan.solving.kernels import StopFlag, kernel, stopped

_POINTS_PER_BOX = 25
"""A trial that takes this many points uses up as much of the allowance as one more box."""


class BestNode(NamedTuple):
    gain: float
    centre: Vector
    size: int
    """0 if no node gains more than was asked."""
    upper_bound: float
    """No node in the boxes that were settled gains more."""


@kernel
def rank_by_price(prices: Floats, order: Ints) -> int:
    """Write the points that have a price to `order`, highest price first, by Shell's sort. Returns how many."""
    count, level = 0, True
    for point in range(len(prices)):
        if prices[point] > 0:
            order[count] = point
            level &= prices[point] == prices[order[0]]
            count += 1
    stride = 0 if level else count
    while stride > 1:
        stride = max(1, stride * 4 // 11)
        for place in range(stride, count):
            point = order[place]
            while place >= stride and prices[order[place - stride]] < prices[point]:
                order[place] = order[place - stride]
                place -= stride
            order[place] = point
    return count


@kernel
def _all_free(flow: Flow, points: Ints) -> bool:
    free = not flow.reach.mobile
    for point in points:
        free &= flow.node_of[point] < 0
    return free


@kernel(allocates=True)
def best_in_box(
    flow: Flow, slot: int, ranges: Ranges, root: Box, lists: Ints, limits: tuple[float, int], stop: StopFlag
) -> BestNode:
    """The best node for the empty `slot`. `limits` has the gain to beat and how many boxes may be opened."""
    (best, boxes_left), centre, best_size, upper_bound = limits, root.low, 0, 0.0
    stack, taken = [root], np.empty(root.end + 1, dtype=np.int64)
    while stack and boxes_left > 0 and not stopped(stop):
        box, boxes_left = capped(opened(stack.pop(), ranges, lists)), boxes_left - 1
        if box.last < box.first:
            continue
        chosen = lists[box.start : box.start + box.last]
        gain = price_of(chosen, flow.prices)
        if gain > best and not _all_free(flow, chosen):
            flow.nodes[slot].capacity = box.last
            gain, size = trial_gain(flow, slot, lists[box.start : box.end], taken, stop)
            chosen, boxes_left = taken[:size], boxes_left - size // _POINTS_PER_BOX
        if gain > best and len(chosen):
            limit = allowed_radius(ranges, len(chosen))
            ball = ball_for(box, ranges.points, chosen, limit)
            if ball.radius <= limit:
                best, centre, best_size = gain, ball.centre, len(chosen)
            elif split(stack, box, ranges, lists, ball):
                push_probe(stack, box)
                continue
        upper_bound = max(upper_bound, gain)
    return BestNode(best, centre, best_size, upper_bound)


@kernel
def gather(flow: Flow, slot: int, points: Floats, start: int) -> int:
    """List the points in a node's range at `start` in `flow.members`, and return where they end."""
    node, end = flow.nodes[slot], start
    centre, reach = (node.x, node.y, node.z), node.radius**2 * (1 + 1e-14)
    for point in range(len(points) if node.capacity else 0):
        flow.members[end] = point
        end += squared_distance(at(points, point), centre) <= reach and (flow.values[point] > 0 or node.lone > 0)
    node.start, node.end = start, end
    return end


@kernel
def install(flow: Flow, slot: int, ranges: Ranges, choice: BestNode) -> None:
    node = flow.nodes[slot]
    node.x, node.y, node.z = choice.centre
    node.radius, node.capacity = allowed_radius(ranges, choice.size), choice.size


class NodeSearch(NamedTuple):
    """Where to look for the next node, and how hard."""

    regions: Floats
    upper_bounds: Floats
    """For each region, the most that a node there gained when it was last searched."""
    existing: int
    boxes: int
    """How many one region may open."""
    free_points_only: bool
    """Judge a node by the unserved points alone, which needs no trial flows."""


@kernel(allocates=True)
def add_best_node(flow: Flow, slot: int, ranges: Ranges, search: NodeSearch, start: int, stop: StopFlag) -> float:
    """One round of the greedy method, lazily: a region is searched only while its last bound beats the best so far.

    The node's members go to `start` in `flow.members`. Returns its gain.
    """
    regions, upper_bounds, existing, boxes, free_points_only = search
    reprice(flow)
    order, prices = np.empty(len(flow.values), dtype=np.int64), flow.prices.copy()
    for point in range(len(prices) if free_points_only else 0):
        prices[point] *= flow.node_of[point] < 0
    priced = rank_by_price(prices, order)
    lists, best = member_lists(order[:priced]), BestNode(0.0, at(regions, 0), 0, math.inf)
    while not stopped(stop):
        tile = 0
        for other in range(len(upper_bounds)):
            tile = other if upper_bounds[other] > upper_bounds[tile] else tile
        if upper_bounds[tile] <= best.gain:
            break
        root = root_box(regions, tile, existing, len(ranges.radii), priced)
        choice = best_in_box(flow, slot, ranges, root, lists, (best.gain, boxes), stop)
        upper_bounds[tile], best = min(choice.upper_bound, choice.gain), choice if choice.size else best
    install(flow, slot, ranges, best)
    gather(flow, slot, ranges.points, start)
    return fill(flow, slot, stop)

"""The most valuable flow from sensors through points to given nodes (Craparo 3.3.2, 4.1 and 4.4), kept as nodes come.

A new node is filled one sensor at a time along the best path, searched backwards from it. A vertex of that search is a
node that wants a point, or a point that wants a sensor. Values are whole numbers held as floats, so that sums are exact
and no cycle gains by rounding.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from commplan.arrays import Floats, Ints
from commplan.planners.backbone.mobile.matching import Reach
from commplan.solving.kernels import StopFlag, kernel, stopped

TOP_VALUE = 2.0**36
"""Values are scaled so that the largest is this."""
NODE = np.dtype(
    [(name, np.float64) for name in ("x", "y", "z", "radius", "lone", "crowding")]
    + [(name, np.int64) for name in ("capacity", "start", "end")]
)
"""Each of n sensors on it earns lone / (1 + (n − 1) · crowding). Its points are `members[start:end]`."""
VERTEX = np.dtype([("gain", np.float64), ("parent", np.int64), ("via", np.int64), ("queued", np.int64)])
QUEUE = np.dtype([("waiting", np.int64), ("reached", np.int64)])
"""A ring of the vertices that wait their turn, and a list of all that were reached."""
Records = NDArray[Any]


class Flow(NamedTuple):
    reach: Reach
    values: Floats
    prices: Floats
    """For each point, at least what the flow would gain if a further node took it."""
    nodes: Records
    members: Ints
    node_of: Ints
    """For each point, or −1."""
    load: Ints
    point_of: Ints
    """For each mobile sensor, or −1."""
    links: Ints
    """The array of which those three are parts, to save and restore them at once."""
    vertices: Records
    queue: Records


def empty_flow(reach: Reach, values: Floats, nodes: int) -> Flow:
    points = len(values)
    links = np.full(points + nodes + reach.mobile * reach.sensor_count, -1)
    node_of, load, point_of = links[:points], links[points : points + nodes], links[points + nodes :]
    vertices, queue = np.zeros(nodes + points, VERTEX), np.empty(nodes + points + 1, QUEUE)
    load[:], vertices["gain"] = 0, -np.inf
    prices, members = np.full(points, values.max()), np.empty(0, np.int64)
    return Flow(reach, values, prices, np.zeros(nodes, NODE), members, node_of, load, point_of, links, vertices, queue)


@kernel
def copy_into(target: Ints, source: Ints) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@kernel
def _reward(node: Any, load: int) -> float:
    """What one more sensor adds to the node's total throughput."""
    if load == 0 or node.lone == 0:
        return float(np.floor(node.lone))
    shares = (1 + (load - 1) * node.crowding) * (1 + load * node.crowding)
    return float(np.floor(node.lone * (1 - node.crowding) / shares))


@kernel
def _relax(
    vertices: Records, queue: Records, ends: tuple[int, int], step: tuple[int, int, int], gain: float
) -> tuple[int, int]:
    """Reach a vertex from a parent via a point or sensor, if that gains more. Returns the queue's new `ends`."""
    vertex, (pushed, reached) = vertices[step[0]], ends
    if gain > vertex.gain:
        if vertex.gain == -math.inf:
            queue[reached].reached = step[0]
            reached += 1
        vertex.gain, vertex.parent, vertex.via = gain, step[1], step[2]
        if not vertex.queued:
            queue[pushed % len(queue)].waiting, vertex.queued = step[0], 1
            pushed += 1
    return pushed, reached


@kernel
def _shift_along(flow: Flow, vertex: int, via: int) -> None:
    """Apply the path that ends with `vertex` taking `via`, or going without if that is −1."""
    nodes, node_of, load, point_of, gives_up = len(flow.nodes), flow.node_of, flow.load, flow.point_of, -1
    while vertex >= 0:
        if vertex >= nodes:
            if 0 <= gives_up < nodes:
                node_of[point_of[via]] = -1
                load[gives_up] -= 1
            point_of[via] = vertex - nodes
        elif via >= 0:
            if node_of[via] >= 0:
                load[node_of[via]] -= 1
            node_of[via] = vertex
            load[vertex] += 1
        gives_up, vertex, via = vertex, flow.vertices[vertex].parent, flow.vertices[vertex].via


@kernel
def _augment(flow: Flow, root: int, floor: float, upper_bound: float) -> float:
    """Give `root` one more sensor by the best path, if that gains above `floor`. No path gains above `upper_bound`."""
    reach, values, prices, nodes, members, node_of, load, point_of, _, vertices, queue = flow
    count, best, last, last_via, popped = len(nodes), floor, -1, -1, 0
    ends = _relax(vertices, queue, (0, 0), (root, -1, -1), 0.0)
    while popped < ends[0] and best < upper_bound:
        vertex, popped = queue[popped % len(queue)].waiting, popped + 1
        gain, vertices[vertex].queued = vertices[vertex].gain, 0
        if vertex < count:
            node = nodes[vertex]
            without = -math.inf if vertex == root else gain - _reward(node, load[vertex] - 1)
            if without > best:
                best, last, last_via = without, vertex, -1
            for place in range(node.start, node.end):
                point = members[place]
                if node_of[point] == vertex or min(gain + prices[point], upper_bound) <= best:
                    continue
                if node_of[point] >= 0:
                    ends = _relax(vertices, queue, ends, (node_of[point], vertex, point), gain)
                elif reach.mobile:
                    ends = _relax(vertices, queue, ends, (count + point, vertex, point), gain + values[point])
                elif gain + values[point] > best:
                    best, last, last_via = gain + values[point], vertex, point
        elif gain > best:
            for place in range(reach.starts[vertex - count], reach.starts[vertex - count + 1]):
                sensor = reach.sensors[place]
                left = point_of[sensor]
                if left < 0:
                    best, last, last_via = gain, vertex, sensor
                    break
                if left != vertex - count:
                    ends = _relax(vertices, queue, ends, (count + left, vertex, sensor), gain)
                    ends = _relax(vertices, queue, ends, (node_of[left], vertex, sensor), gain - values[left])
    _shift_along(flow, last, last_via)
    for place in range(ends[1]):
        vertices[queue[place].reached].gain, vertices[queue[place].reached].queued = -math.inf, 0
    return best


@kernel
def fill(flow: Flow, slot: int, stop: StopFlag) -> float:
    """Give a node sensors while that gains, and return the gain. The flow must be the best for the other nodes."""
    node, node_of, load = flow.nodes[slot], flow.node_of, flow.load
    members, total, upper_bound = flow.members[node.start : node.end], 0.0, 0.0
    for point in members:
        upper_bound = max(upper_bound, flow.prices[point])
    while load[slot] < node.capacity and not stopped(stop):
        if not flow.reach.mobile:
            # Paths gain ever less, so a free point that is worth as much as the last needs no search.
            for point in members:
                if node_of[point] < 0 and flow.values[point] == upper_bound and load[slot] < node.capacity:
                    total += upper_bound + _reward(node, load[slot])
                    node_of[point] = slot
                    load[slot] += 1
            if load[slot] == node.capacity:
                break
        reward = _reward(node, load[slot])
        upper_bound = _augment(flow, slot, -reward, upper_bound)
        if upper_bound + reward <= 0:
            break
        total += upper_bound + reward
    return total


@kernel
def trial_gain(flow: Flow, slot: int, members: Ints, taken: Ints, stop: StopFlag) -> tuple[float, int]:
    """What the empty node in `slot` would gain with these members, and how many it would take, written to `taken`.

    The end of `flow.members` must have room for the members and a copy of the links.
    """
    node, saved, count = flow.nodes[slot], flow.members[len(flow.members) - len(flow.links) :], 0
    node.end = len(flow.members) - len(flow.links)
    node.start = node.end - len(members)
    copy_into(flow.members[node.start : node.end], members)
    copy_into(saved, flow.links)
    gain = fill(flow, slot, stop)
    for point in members:
        taken[count] = point
        count += flow.node_of[point] == slot
    copy_into(flow.links, saved)
    node.start = node.end = 0
    return gain, count


@kernel(allocates=True)
def reprice(flow: Flow) -> None:
    """Make the prices exact, by Bellman and Ford's sweeps. For nodes that earn nothing themselves."""
    reach, values, prices, nodes, members, node_of, load, point_of, _, _, _ = flow
    points, count = len(values), len(nodes)
    refill, rematch = np.zeros(count), np.full(points, -math.inf if reach.mobile else 0.0)
    changed = True
    while changed:
        changed = False
        for point in range(points if reach.mobile else 0):
            for place in range(reach.starts[point], reach.starts[point + 1]):
                if rematch[point] >= 0:
                    break
                left = point_of[reach.sensors[place]]
                gain = 0.0 if left < 0 else max(rematch[left], refill[node_of[left]] - values[left])
                if left != point and gain > rematch[point]:
                    rematch[point], changed = gain, True
        for slot in range(count):
            for place in range(nodes[slot].start, nodes[slot].end if load[slot] else 0):
                point = members[place]
                gain = refill[node_of[point]] if node_of[point] >= 0 else values[point] + rematch[point]
                if gain > refill[slot]:
                    refill[slot], changed = gain, True
    for point in range(points):
        prices[point] = refill[node_of[point]] if node_of[point] >= 0 else max(0.0, values[point] + rematch[point])

"""Successive shortest paths over the heads, from the links and prices in hand.

The links are optimal exactly when there are prices ≥ 0, positive only at full heads, under which every sensor holds its
`links_per_sensor` cheapest heads by power + price. Mending the loads along shortest paths keeps that true, so a small
move of the heads costs little work.

Each head passes up to `capacity` links on to a sink. A head with a price must be full, so it starts by passing on
that many and may be short. First every overloaded head sheds links, toward a short head or the sink; then the sink
supplies the heads that are still short, from the cheapest full ones or those with no price.
"""

import math

import numpy as np

from commplan.arrays import Ints
from commplan.planners.cluster_heads.assignment.arcs import (
    NODE,
    HandoverGraph,
    cheapest_handover,
    hand_over,
    new_graph,
    widen,
)
from commplan.planners.cluster_heads.assignment.frontier import ENTRY, forget, pop, push
from commplan.planners.cluster_heads.network.state import NONE, HeadNetwork, Records
from commplan.solving.kernels import StopFlag, kernel, stopped

FIRST_WIDTH = 32
NO_ROOM = -1
WORK_PER_NODE = 32


@kernel(allocates=True)
def balance_loads(network: HeadNetwork, flag: StopFlag) -> int:
    """Make the links optimal, given that each sensor holds its cheapest heads. Returns a count of the work done."""
    heads, sink = network.heads, len(network.heads)
    nodes, frontier = np.empty(sink + 1, NODE), np.empty(2 * sink + 1, ENTRY)
    depth = 2 + int(math.sqrt(_fill_sink_arcs(network, nodes)) / 3)
    reached, source, work, width = np.empty(sink + 1, np.int64), 0, 0, 0
    source = _next_source(nodes, source)
    while source <= sink and not stopped(flag):
        width = min(sink, max(FIRST_WIDTH, 4 * width))
        graph = new_graph(heads, nodes, width, depth)
        for item in range(len(frontier)):
            forget(frontier, item)
        while source <= sink and not stopped(flag):
            count = _search(network, graph, frontier, source, reached, flag)
            if count == NO_ROOM:
                break
            work += WORK_PER_NODE * count
            for place in range(1, count):
                while not stopped(flag) and _send(network, graph, source, reached[place]):
                    work += WORK_PER_NODE
            source = _next_source(nodes, source)

    lowest = math.inf
    for head in range(sink):
        lowest = min(lowest, nodes[head].price)
    for head in range(sink):
        full = heads[head].load == heads[head].capacity
        heads[head].price = max(0.0, nodes[head].price - max(lowest, nodes[sink].price)) if full else 0.0
    return work


@kernel
def _fill_sink_arcs(network: HeadNetwork, nodes: Records) -> int:
    """Returns the greatest load."""
    sink, busiest = nodes[len(nodes) - 1], 0
    sink.price, sink.excess = 0.0, -len(network.links)
    for index in range(len(network.heads)):
        head, node = network.heads[index], nodes[index]
        node.price = head.price
        node.to_sink = head.capacity if head.price > 0 else min(head.load, head.capacity)
        node.excess = head.load - node.to_sink
        sink.excess += node.to_sink
        busiest = max(busiest, head.load)
    return busiest


@kernel
def _next_source(nodes: Records, node: int) -> int:
    while node < len(nodes) and nodes[node].excess <= 0:
        node += 1
    return node


@kernel
def _wants_links(nodes: Records, node: int) -> bool:
    return bool(nodes[node].excess < 0 or node == len(nodes) - 1)


@kernel
def _search(
    network: HeadNetwork, graph: HandoverGraph, frontier: Records, source: int, reached: Ints, flag: StopFlag
) -> int:
    """Dijkstra's search from a head to the nearest node that wants links, or from the sink to all of them.

    Raises prices so that the paths found cost nothing, and returns how many nodes it has put in `reached`.
    The frontier holds nodes and, after them, each head's unlisted arcs as one item.
    """
    nodes, sink = graph.nodes, len(graph.nodes) - 1
    wanted = 1
    if source == sink:
        wanted = 0
        for head in range(sink):
            wanted += nodes[head].excess < 0
    count, level = 0, 0.0
    size = push(frontier, count, source, level)
    while size > 0:
        size -= 1
        item = pop(frontier, size)
        level, head, first_arc = frontier[item].key, item, 0
        if item > sink:
            head = item - sink - 1
            first_arc = nodes[head].arcs
            forget(frontier, item)
            if stopped(flag) or not widen(network, graph, head):
                return NO_ROOM
        else:
            reached[count] = item
            count += 1
            wanted -= item != source and _wants_links(nodes, item)
            if wanted == 0:
                break
        if head == sink:
            size = _leave_sink(nodes, frontier, size)
        elif network.heads[head].load > 0 or nodes[head].to_sink < network.heads[head].capacity:
            size = _leave_head(network, graph, frontier, size, head, first_arc, level)

    for node in reached[:count]:
        nodes[node].price += level - frontier[node].key
        forget(frontier, node)
    for place in range(size):
        forget(frontier, frontier[place].item)
    return count


@kernel
def _leave_sink(nodes: Records, frontier: Records, size: int) -> int:
    sink = len(nodes) - 1
    for head in range(sink):
        if nodes[head].to_sink > 0:
            nodes[head].parent = sink
            size = push(frontier, size, head, max(0.0, nodes[head].price - nodes[sink].price))
    return size


@kernel
def _leave_head(
    network: HeadNetwork, graph: HandoverGraph, frontier: Records, size: int, head: int, first_arc: int, level: float
) -> int:
    nodes, sink = graph.nodes, len(graph.nodes) - 1
    node, base = nodes[head], frontier[head].key - nodes[head].price
    if node.to_sink < network.heads[head].capacity and level < frontier[sink].key:
        # A head with room has no price above the sink's, and outside the sink's own search none below it.
        nodes[sink].parent = head
        return push(frontier, size, sink, level)
    for index in range(first_arc, node.arcs):
        arc = graph.arcs[head, index]
        target = arc.target
        if max(level, base + arc.least + nodes[target].price) < frontier[target].key:
            cheapest_handover(network, graph, head, index)
            distance = max(level, base + arc.least + nodes[target].price)
            if distance < frontier[target].key:
                nodes[target].parent, nodes[target].step_arc, nodes[target].step_power = head, index, arc.least
                size = push(frontier, size, target, distance)
    if node.unlisted_bound < math.inf and network.heads[head].load > 0:
        size = push(frontier, size, sink + 1 + head, max(level, base + node.unlisted_bound))
    return size


@kernel
def _send(network: HeadNetwork, graph: HandoverGraph, source: int, target: int) -> bool:
    """Move one link along each step of the path to `target`, if it wants one and the path still costs nothing."""
    nodes, sink = graph.nodes, len(graph.nodes) - 1
    if nodes[source].excess <= 0 or not _wants_links(nodes, target):
        return False
    node = target
    while node != source:
        step, parent = nodes[node], nodes[node].parent
        if node == sink:
            blocked = nodes[parent].to_sink == network.heads[parent].capacity
        elif parent == sink:
            blocked = step.to_sink == 0
        else:
            step.step_link = cheapest_handover(network, graph, parent, step.step_arc)
            blocked = step.step_link == NONE or graph.arcs[parent, step.step_arc].least > step.step_power
        if blocked:
            return False
        node = parent
    node = target
    while node != source:
        parent = nodes[node].parent
        if node == sink:
            nodes[parent].to_sink += 1
        elif parent == sink:
            nodes[node].to_sink -= 1
        else:
            hand_over(network, graph, nodes[node].step_link, node)
        node = parent
    nodes[source].excess -= 1
    nodes[target].excess += 1
    return True

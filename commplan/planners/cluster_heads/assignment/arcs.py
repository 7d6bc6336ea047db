"""The flow's graph. An arc from one head to another stands for the cheapest link that could be handed over.

A head lists arcs to near heads only. Its `horizon` is a lower bound on extra power + price over all the others, and
the list is widened when a search gets that far. Prices only rise during one flow, so a horizon stays valid.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.kernels import kernel
from commplan.planners.cluster_heads.network import (
    NONE,
    Network,
    Record,
    Records,
    attach,
    is_linked,
    link_power,
    path_loss,
    record_type,
    squared_distance,
)

NODE = record_type("price horizon radius lightest heaviest step_power", "excess booked arcs parent step_arc step_link")
"""`booked` places are passed on to the sink, and `excess` is load − booked. `radius`, `lightest` and `heaviest` bound
its sensors. `parent` and `step_*` say how the last search reached it."""
ARC = record_type("least unqueued", "target queued")
"""`least` is a lower bound on the extra power of any handover, `unqueued` on that of those not in its queue."""
HANDOVER = record_type("extra_power", "link")
WIDENING = 7
"""How many arcs a head adds at least. A cell in the plane has six neighbours on average."""
MOST_QUEUED = 4_000_000


class Graph(NamedTuple):
    nodes: Records
    """The heads, then the sink."""
    arcs: Records
    queues: Records
    """For each arc its cheapest handovers, the cheapest last. Some may have become impossible."""


@kernel
def new_graph(nodes: Records, width: int, depth: int) -> Graph:
    """A graph with no arcs yet, and room for `width` a head."""
    heads = len(nodes) - 1
    for head in range(heads):
        nodes[head].arcs, nodes[head].horizon, nodes[head].radius = 0, -math.inf, -1.0
    depth = max(1, min(depth, MOST_QUEUED // (heads * width)))
    return Graph(nodes, np.empty((heads, width), ARC), np.empty((heads, width, depth), HANDOVER))


@kernel
def widen(network: Network, graph: Graph, head: int, bounds: Floats) -> bool:
    """Move a head's horizon out, listing more arcs if that takes it. False when there is no room for them."""
    node, heads, arcs = graph.nodes[head], network.heads, graph.arcs
    if node.radius < 0:
        node.radius, node.lightest, node.heaviest = 0.0, math.inf, 0.0
        link = heads[head].first_link
        while link != NONE:
            _enclose(node, heads[head], network.sensors[network.links[link].sensor])
            link = network.links[link].next
    # No sensor within the radius gains more from a handover than one on the rim, straight toward the other head.
    own = path_loss(node.radius**2, network.exponent)
    for other in range(len(heads)):
        apart = math.sqrt(squared_distance(heads[head], heads[other]))
        extra = path_loss((apart - node.radius) ** 2, network.exponent) - own
        bounds[other] = extra * (node.lightest if extra > 0 else node.heaviest) + graph.nodes[other].price
    bounds[head] = math.inf
    for arc in range(node.arcs):
        bounds[arcs[head, arc].target] = math.inf

    nearest = _least(bounds)
    if node.arcs == 0 or bounds[nearest] <= node.horizon:
        for _ in range(max(WIDENING, node.arcs // 2)):
            if bounds[nearest] == math.inf:
                break
            if node.arcs == arcs.shape[1]:
                return False
            added = arcs[head, node.arcs]
            added.target, added.queued = nearest, 0
            added.least = added.unqueued = bounds[nearest] - graph.nodes[nearest].price
            node.arcs += 1
            bounds[nearest] = math.inf
            nearest = _least(bounds)
    node.horizon = bounds[nearest]
    return True


@kernel
def _least(values: Floats) -> int:
    index, least = 0, math.inf
    for other in range(len(values)):
        if values[other] < least:
            index, least = other, values[other]
    return index


@kernel
def _enclose(node: Record, head: Record, sensor: Record) -> None:
    """Stretch a node's bounds over a sensor. If they change, its horizon no longer holds."""
    squared = squared_distance(sensor, head)
    if squared > node.radius**2 or not node.lightest <= sensor.weight <= node.heaviest:
        node.radius, node.horizon = max(node.radius, math.sqrt(squared)), -math.inf
        node.lightest, node.heaviest = min(node.lightest, sensor.weight), max(node.heaviest, sensor.weight)


@kernel
def cheapest_handover(network: Network, graph: Graph, head: int, index: int) -> int:
    """The link that is cheapest to hand over along an arc, or NONE. It makes the arc's `least` exact."""
    arc, queues, links, per_sensor = graph.arcs[head, index], graph.queues, network.links, network.links_per_sensor
    while arc.queued > 0:
        front = links[queues[head, index, arc.queued - 1].link]
        if front.head == head and not is_linked(links, per_sensor, front.sensor, arc.target):
            break
        arc.queued -= 1
    if arc.queued == 0 and arc.unqueued < math.inf:
        arc.unqueued = math.inf
        giver, taker = network.heads[head], network.heads[arc.target]
        link = int(giver.first_link)
        while link != NONE:
            sensor = network.sensors[links[link].sensor]
            extra = link_power(sensor, taker, network.exponent) - link_power(sensor, giver, network.exponent)
            if extra < arc.unqueued and not is_linked(links, per_sensor, links[link].sensor, arc.target):
                _enqueue(arc, queues[head, index], link, extra)
            link = int(links[link].next)
    if arc.queued == 0:
        arc.least = math.inf
        return NONE
    arc.least = queues[head, index, arc.queued - 1].extra_power
    return int(queues[head, index, arc.queued - 1].link)


@kernel
def _enqueue(arc: Record, queue: Records, link: int, extra_power: float) -> None:
    arc.least = min(arc.least, extra_power)
    if arc.queued < len(queue):
        place = arc.queued
        arc.queued += 1
        while place > 0 and queue[place - 1].extra_power < extra_power:
            queue[place] = queue[place - 1]
            place -= 1
    else:
        arc.unqueued = max(extra_power, queue[0].extra_power)
        if extra_power >= queue[0].extra_power:
            return
        place = 0
        while place + 1 < len(queue) and queue[place + 1].extra_power > extra_power:
            queue[place] = queue[place + 1]
            place += 1
    queue[place].extra_power, queue[place].link = extra_power, link


@kernel
def hand_over(network: Network, graph: Graph, link: int, taker: int) -> None:
    """Move a link, and queue the handovers that this makes possible."""
    links, heads, per_sensor = network.links, network.heads, network.links_per_sensor
    giver, row = links[link].head, links[link].sensor
    sensor = network.sensors[row]
    attach(links, heads, link, taker)
    network.blocks[row // network.block_size].reach = math.inf
    for sibling in range(row * per_sensor, (row + 1) * per_sensor):
        head = links[sibling].head
        node, power = graph.nodes[head], link_power(sensor, heads[head], network.exponent)
        if node.radius >= 0:
            _enclose(node, heads[head], sensor)
        for index in range(node.arcs):
            arc = graph.arcs[head, index]
            if sibling == link or arc.target == giver:
                extra = link_power(sensor, heads[arc.target], network.exponent) - power
                if extra < arc.unqueued:
                    _enqueue(arc, graph.queues[head, index], sibling, extra)

"""The flow's graph. An arc from one head to another stands for the cheapest link that could be handed over.

A head lists arcs to near heads only. Its `unlisted_bound` is a lower bound on extra power + price over all the others,
and the list is widened when a search gets that far. So no sensors × heads matrix is needed. Prices only rise during one
flow, so the bound stays valid.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Ints
from commplan.planners.cluster_heads.assignment.groups import GROUP_SIZE, group_heads
from commplan.planners.cluster_heads.network.state import (
    NONE,
    HeadNetwork,
    Record,
    Records,
    attach,
    is_linked,
    link_power,
    record_type,
    squared_distance,
    squared_gap,
)
from commplan.solving.kernels import kernel
from commplan.solving.path_loss import path_loss

NODE = record_type(
    "price unlisted_bound radius lightest heaviest step_power",
    "excess to_sink arcs group listed_by parent step_arc step_link",
)
"""`to_sink` links are passed on, and `excess` is load − to_sink. `radius`, `lightest` and `heaviest` bound
its sensors. `parent` and `step_*` say how the last search reached it."""
ARC = record_type("least unqueued", "target queued")
"""`least` is a lower bound on the extra power of any handover, `unqueued` on that of those not in its queue."""
HANDOVER = record_type("extra_power", "link")
FEWEST_ADDED, MOST_ADDED = 7, 64
"""Arcs, when a head widens its list. A cluster in the plane has six neighbours on average."""
MOST_QUEUED = 4_000_000


class HandoverGraph(NamedTuple):
    nodes: Records
    """The heads, then the sink."""
    arcs: Records
    queues: Records
    """For each arc its cheapest handovers, the cheapest last. Some may have become impossible."""
    groups: Records
    members: Ints
    shortlist: Records
    """Room for `widen` to rank heads in."""


@kernel(allocates=True)
def new_graph(heads: Records, nodes: Records, width: int, depth: int) -> HandoverGraph:
    """A graph with no arcs yet, and room for `width` a head."""
    groups, members = group_heads(heads)
    for place in range(len(heads)):
        node = nodes[members[place]]
        node.arcs, node.unlisted_bound, node.radius, node.listed_by = 0, -math.inf, -1.0, NONE
        node.group = place // GROUP_SIZE
    depth = max(1, min(depth, MOST_QUEUED // (len(heads) * width)))
    arcs, queues = np.empty((len(heads), width), ARC), np.empty((len(heads), width, depth), HANDOVER)
    return HandoverGraph(nodes, arcs, queues, groups, members, np.empty(MOST_ADDED + 1, ARC))


@kernel
def widen(network: HeadNetwork, graph: HandoverGraph, head: int) -> bool:
    """Raise a head's `unlisted_bound`, listing more arcs if that takes it. False when there is no room for them."""
    node, shortlist = graph.nodes[head], graph.shortlist
    if node.radius < 0:
        node.radius, node.lightest, node.heaviest = 0.0, math.inf, 0.0
        link = network.heads[head].first_link
        while link != NONE:
            _enclose(node, network.heads[head], network.sensors[network.links[link].sensor])
            link = network.links[link].next
    wanted, added = min(MOST_ADDED, max(FEWEST_ADDED, node.arcs // 2)), 0
    _rank_unlisted(network, graph, head, wanted)
    # Often the other heads' prices have risen too, and that alone has raised the bound.
    if node.arcs == 0 or shortlist[0].least <= node.unlisted_bound:
        while added < wanted and shortlist[added].least < math.inf:
            if node.arcs == graph.arcs.shape[1]:
                return False
            arc = graph.arcs[head, node.arcs]
            arc.target, arc.queued = shortlist[added].target, 0
            arc.least = arc.unqueued = shortlist[added].unqueued
            node.arcs, added = node.arcs + 1, added + 1
    node.unlisted_bound = shortlist[added].least
    return True


@kernel
def _rank_unlisted(network: HeadNetwork, graph: HandoverGraph, head: int, last: int) -> None:
    """Fill the shortlist up to row `last` with the unlisted heads of least bound on extra power + price."""
    nodes, shortlist, own = graph.nodes, graph.shortlist, network.heads[head]
    node = nodes[head]
    node.listed_by = head
    for index in range(node.arcs):
        nodes[graph.arcs[head, index].target].listed_by = head
    for row in range(last + 1):
        shortlist[row].least = math.inf
    rim_loss, groups = path_loss(node.radius**2, network.exponent), len(graph.groups)
    for turn in range(node.group, node.group + groups):
        index = turn if turn < groups else turn - groups
        group = graph.groups[index]
        nearest = max(squared_gap(group, own.x, own.y, own.z), node.radius**2)
        if _least_extra(node, rim_loss, nearest, network.exponent) + group.price >= shortlist[last].least:
            continue
        group.price = math.inf
        for place in range(index * GROUP_SIZE, min((index + 1) * GROUP_SIZE, len(graph.members))):
            other = graph.members[place]
            group.price = min(group.price, nodes[other].price)
            extra = _least_extra(node, rim_loss, squared_distance(own, network.heads[other]), network.exponent)
            bound, row = extra + nodes[other].price, last
            if bound < shortlist[last].least and nodes[other].listed_by != head:
                while row > 0 and shortlist[row - 1].least > bound:
                    shortlist[row] = shortlist[row - 1]
                    row -= 1
                shortlist[row].least, shortlist[row].unqueued, shortlist[row].target = bound, extra, other


@kernel
def _least_extra(node: Record, rim_loss: float, squared: float, exponent: float) -> float:
    """Within a head's radius, the sensor that is cheapest to hand over would be on the rim, facing the other head."""
    extra = path_loss((math.sqrt(squared) - node.radius) ** 2, exponent) - rim_loss
    weight: float = node.lightest if extra > 0 else node.heaviest
    return weight * extra


@kernel
def _enclose(node: Record, head: Record, sensor: Record) -> None:
    """Stretch a node's bounds over a sensor. If they change, its `unlisted_bound` no longer holds."""
    squared = squared_distance(sensor, head)
    if squared > node.radius**2 or not node.lightest <= sensor.weight <= node.heaviest:
        node.radius, node.unlisted_bound = max(node.radius, math.sqrt(squared)), -math.inf
        node.lightest, node.heaviest = min(node.lightest, sensor.weight), max(node.heaviest, sensor.weight)


@kernel
def cheapest_handover(network: HeadNetwork, graph: HandoverGraph, head: int, index: int) -> int:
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
        link = giver.first_link
        while link != NONE:
            sensor = network.sensors[links[link].sensor]
            extra = link_power(sensor, taker, network.exponent) - link_power(sensor, giver, network.exponent)
            if extra < arc.unqueued and not is_linked(links, per_sensor, links[link].sensor, arc.target):
                _enqueue(arc, queues[head, index], link, extra)
            link = links[link].next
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
def hand_over(network: HeadNetwork, graph: HandoverGraph, link: int, taker: int) -> None:
    """Move a link, and queue the handovers that this makes possible."""
    links, heads, per_sensor = network.links, network.heads, network.links_per_sensor
    giver, row = links[link].head, links[link].sensor
    sensor = network.sensors[row]
    attach(links, heads, link, taker)
    network.blocks[row // network.block_size].widest_gap = math.inf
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

"""Who is in contact under a solution, what that loses, and what one more contact would be worth."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.mobile_mesh.instance import Goal
from commplan.planners.mobile_mesh.mission.timetable import AWAY
from commplan.planners.mobile_mesh.schedules.links import NO_HOP_LIMIT, Network
from commplan.solving.bits import Words, has, lowest_bit
from commplan.solving.kernels import kernel

UNREACHED = NO_HOP_LIMIT + 1


class Routes(NamedTuple):
    """The nodes that are up in one period."""

    nodes: Ints
    hops: Ints
    """To a base, or UNREACHED. Without a limit on hops, every node that reaches one has 1."""
    queue: Ints


def new_routes(network: Network, vehicles: int) -> Routes:
    room = vehicles + len(network.trunks) - network.stations + 1
    return Routes(*(np.zeros(room, dtype=np.int64) for _ in range(3)))


@kernel(inline=True)
def layer_of(network: Network, hops: int) -> int:
    """Of `hears`, for a node that is so many hops from a base."""
    return min(len(network.hears) - 1, network.most_hops - hops)


@kernel(inline=True)
def spread(network: Network, routes: Routes, count: int, queued: int) -> int:
    """Shortens the hops of the first `count` nodes through those in the queue. Returns the queue's new length."""
    step, head = int(network.most_hops != NO_HOP_LIMIT), 0
    while head < queued:
        node, hops = routes.nodes[routes.queue[head]], routes.hops[routes.queue[head]] + step
        head += 1
        if hops <= network.most_hops:
            for other in range(count):
                if hops < routes.hops[other] and has(network.trunks, node, routes.nodes[other]):
                    routes.hops[other], routes.queue[queued] = hops, other
                    queued += 1
    return queued


@kernel
def find_contact(network: Network, at: Ints, period: int, routes: Routes, heard: Words) -> int:
    """Sets `heard[period]` and the routes. Returns how many nodes are up."""
    count = queued = 0
    for vehicle in range(len(at)):
        if at[vehicle, period] != AWAY:
            routes.nodes[count] = at[vehicle, period]
            count += 1
    for node in range(network.stations, len(network.trunks)):
        routes.nodes[count] = node
        count += 1
    for row in range(count):
        routes.hops[row] = UNREACHED
        if has(network.uplinks, period, routes.nodes[row]):
            routes.hops[row], routes.queue[queued] = 1, row
            queued += 1
    queued = spread(network, routes, count, queued)
    for word in range(heard.shape[1]):
        members = network.direct[period, word]
        for place in range(queued):
            row = routes.queue[place]
            members |= network.hears[layer_of(network, routes.hops[row]), period, routes.nodes[row], word]
        heard[period, word] = members
    return count


@kernel
def update_contact(network: Network, at: Ints, first: int, end: int, routes: Routes, heard: Words) -> None:
    for period in range(first, end):
        find_contact(network, at, period, routes, heard)


@kernel
def silence_around(heard: Words, first: int, end: int, before: Floats, after: Floats) -> None:
    """For each sensor: its silent periods in a row just before `first`, and from `end` on."""
    for word in range(heard.shape[1]):
        for side in range(2):
            silent, lengths, run = _sensors_in(len(before), word), before if side == 0 else after, 0
            while silent:
                period = first - 1 - run if side == 0 else end + run
                ending = silent & heard[period, word] if 0 <= period < len(heard) else silent
                silent &= ~ending
                while ending:
                    lengths[64 * word + lowest_bit(ending)] = run
                    ending &= ending - 1
                run += 1


@kernel(inline=True)
def _sensors_in(count: int, word: int) -> int:
    return -1 if count >= 64 * (word + 1) else ~(-1 << (count & 63))


@kernel
def loss_within(goal: Goal, heard: Words, first: int, end: int, before: Floats, after: Floats) -> float:
    """The part of the loss that these periods decide. Silence needs `before` and `after` from `silence_around`."""
    loss = 0.0
    if goal.counts_silence:
        for sensor in range(len(goal.weights)):
            silent, total = before[sensor], 0.0
            for period in range(first, end):
                silent = 0.0 if has(heard, period, sensor) else silent + 1
                total += silent
            loss += goal.weights[sensor] * (total + silent * after[sensor])
        return loss
    for period in range(first, end):
        for word in range(heard.shape[1]):
            members = _sensors_in(len(goal.weights), word) & ~heard[period, word]
            while members:
                loss += goal.weights[64 * word + lowest_bit(members)]
                members &= members - 1
    return loss


@kernel
def silence_saved(
    heard: Words, sensor: int, first: int, end: int, around: tuple[float, float], doubt: float, values: Floats
) -> None:
    """Sets `values[:, sensor]` to the periods of silence that a contact in each period would save.

    Contacts in a row save less than their sum. So each other silent period counts as a contact with chance `doubt`.
    """
    stays = 1 - doubt
    run = around[0]
    for period in range(first, end):
        values[period, sensor] = 1 + run
        run = 0.0 if has(heard, period, sensor) else stays * (1 + run)
    run = around[1]
    for period in range(end - 1, first - 1, -1):
        values[period, sensor] *= 1 + run
        run = 0.0 if has(heard, period, sensor) else stays * (1 + run)

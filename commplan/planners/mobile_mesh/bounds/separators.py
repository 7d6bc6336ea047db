"""Separators: sets of stations of which one must hold a vehicle if a sensor is to be in contact in a period."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.mobile_mesh.schedules.breadth_first import NEWEST, NEXT, SEEN, widen
from commplan.planners.mobile_mesh.schedules.contact import layer_of
from commplan.planners.mobile_mesh.schedules.links import Network
from commplan.solving.bits import Words, has, lowest_bit
from commplan.solving.kernels import kernel

TARGETS, USABLE, INSIDE, BORDER, BEST = range(NEXT + 1, NEXT + 6)
"""Rows of `Periods.sets`."""
FEW_HOPS = 8
"""With more allowed, hardly a node is too far off every route, and none is ruled out for that."""


class Periods(NamedTuple):
    """What may relay in each period."""

    possible: Words
    """The nodes that can be up."""
    standing: Words
    """Those that are up in any case: existing nodes, and the stations of settled stays."""
    most_hops: int
    sets: Words
    hops: Ints
    """Room for each node's hops from a base."""
    support: Ints
    """Room for the nodes that are visited, the most visited first. One that stands has infinite visits."""


def new_periods(possible: Words, standing: Words, most_hops: int) -> Periods:
    room = np.zeros(64 * possible.shape[1], dtype=np.int64)
    return Periods(
        possible, standing, most_hops, np.zeros((BEST + 1, possible.shape[1]), dtype=np.int64), room, room.copy()
    )


@kernel
def count_hops(network: Network, periods: Periods, period: int) -> None:
    """Sets `periods.hops`, which is over `most_hops` for a node that cannot reach a base."""
    sets = periods.sets
    for node in range(len(periods.hops)):
        periods.hops[node] = periods.most_hops + 1
    for word in range(sets.shape[1]):
        sets[USABLE, word] = periods.possible[period, word]
        sets[SEEN, word] = sets[NEWEST, word] = network.uplinks[period, word] & sets[USABLE, word]
    for hops in range(1, periods.most_hops + 1):
        for word in range(sets.shape[1]):
            members = sets[NEWEST, word]
            while members:
                periods.hops[64 * word + lowest_bit(members)] = hops
                members &= members - 1
        if not widen(network, sets, USABLE):
            break


@kernel
def find_targets(network: Network, periods: Periods, period: int, sensor: int) -> bool:
    """Sets TARGETS to the nodes that hear a sensor and can reach a base. Says whether there is one."""
    sets, found = periods.sets, False
    for word in range(sets.shape[1]):
        sets[TARGETS, word] = 0
    for node in range(len(network.trunks)):
        hops = periods.hops[node]
        layer = layer_of(network, hops)
        if hops <= periods.most_hops and network.hears[layer, period, node, sensor >> 6] >> (sensor & 63) & 1:
            sets[TARGETS, node >> 6] |= 1 << (node & 63)
            found = True
    return found


@kernel
def _find_usable(network: Network, periods: Periods) -> None:
    """Sets USABLE to the nodes that lie on a route from a base to a target with few enough hops."""
    sets = periods.sets
    for word in range(sets.shape[1]):
        sets[USABLE, word] = sets[SEEN, word] = sets[NEWEST, word] = sets[TARGETS, word]
        sets[INSIDE, word] = -1
    for beyond in range(1, periods.most_hops):
        if not widen(network, sets, INSIDE):
            break
        for word in range(sets.shape[1]):
            members = sets[NEWEST, word]
            while members:
                if periods.hops[64 * word + lowest_bit(members)] + beyond > periods.most_hops:
                    sets[NEWEST, word] &= ~(members & -members)
                members &= members - 1
            sets[USABLE, word] |= sets[NEWEST, word]


@kernel
def _thinnest(network: Network, periods: Periods, period: int, visits: Floats, supported: int) -> float:
    """Sets BEST to a separator with few `visits`, and returns their sum.

    From the sensor, and then from the bases, it takes in the most visited node of the border again and again.
    """
    sets, least = periods.sets, np.inf
    for side in range(2):
        for word in range(sets.shape[1]):
            near = network.uplinks[period, word] if side else sets[TARGETS, word]
            sets[INSIDE, word], sets[BORDER, word] = 0, near & sets[USABLE, word]
        while True:
            total, taken = 0.0, -1
            for place in range(supported):
                node = periods.support[place]
                if has(sets, BORDER, node):
                    total += visits[period, node]
                    if taken < 0 and not (has(sets, TARGETS, node) if side else has(network.uplinks, period, node)):
                        taken = node
            if total < least:
                least = total
                for word in range(sets.shape[1]):
                    sets[BEST, word] = sets[BORDER, word]
            if taken < 0:
                break
            sets[INSIDE, taken >> 6] |= 1 << (taken & 63)
            for word in range(sets.shape[1]):
                border = sets[BORDER, word] | network.trunks[taken, word] & sets[USABLE, word]
                sets[BORDER, word] = border & ~sets[INSIDE, word]
    return least


@kernel
def _make_minimal(network: Network, periods: Periods, period: int) -> None:
    """Drops from BEST the nodes that can be got to, from either side, only through others of it."""
    sets = periods.sets
    for side in range(2):
        for word in range(sets.shape[1]):
            sets[INSIDE, word] = sets[USABLE, word] & ~sets[BEST, word]
            sets[SEEN, word] = network.uplinks[period, word] if side else sets[TARGETS, word]
            sets[NEWEST, word] = sets[SEEN, word] & sets[INSIDE, word]
        while widen(network, sets, INSIDE):
            pass
        for word in range(sets.shape[1]):
            sets[BEST, word] &= sets[SEEN, word]


@kernel
def find_separator(
    network: Network, periods: Periods, period: int, sensor: int, visits: Floats, supported: int, most: float
) -> bool:
    """Looks for one with fewer than `most` visits, and leaves it in BEST. `count_hops` must have run for the period."""
    if most <= 0:
        return False
    find_targets(network, periods, period, sensor)
    for word in range(periods.sets.shape[1]):
        periods.sets[USABLE, word] = periods.possible[period, word]
    if periods.most_hops <= FEW_HOPS:
        _find_usable(network, periods)
    if not _thinnest(network, periods, period, visits, supported) < most:
        return False
    _make_minimal(network, periods, period)
    return True

"""What one vehicle would add at each station in each period, given the others."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.mobile_mesh.instance import Fleet, Instance
from commplan.planners.mobile_mesh.mission.timetable import AWAY
from commplan.planners.mobile_mesh.schedules.breadth_first import NEWEST, NEXT, SEEN, widen
from commplan.planners.mobile_mesh.schedules.contact import UNREACHED, Routes, find_contact, layer_of, spread
from commplan.planners.mobile_mesh.schedules.links import NO_HOP_LIMIT, Network
from commplan.solving.bits import Words, has, lowest_bit
from commplan.solving.kernels import kernel

EVERY, NEAR_UNREACHED = NEXT + 1, NEXT + 2
"""Rows of `Gains.sets`: all nodes, and those with a trunk to a node that is cut off."""


class Gains(NamedTuple):
    """The stations at which a vehicle would add something in one period."""

    stations: Ints
    amounts: Floats
    values: Floats
    """Periods × sensors: what a contact is worth. It has one row where that does not change with time."""
    counted: Words
    """For each period, the sensors whose contact counts."""
    spans: Floats
    """For each station, the first and the last time at which the vehicle might be there."""
    sets: Words
    added: Words
    hops: Ints


def new_gains(instance: Instance, routes: Routes) -> Gains:
    network, periods = instance.network, instance.periods if instance.goal.counts_silence else 1
    return Gains(
        stations=np.zeros(network.stations, dtype=np.int64),
        amounts=np.zeros(network.stations),
        values=np.zeros((periods, len(instance.goal.weights))),
        counted=np.full_like(network.direct, -1),
        spans=np.zeros((network.stations, 2)),
        sets=np.full((NEAR_UNREACHED + 1, network.trunks.shape[1]), -1, dtype=np.int64),
        added=np.zeros(network.direct.shape[1], dtype=np.int64),
        hops=routes.hops.copy(),
    )


@kernel
def find_gains(
    network: Network,
    fleet: Fleet,
    at: Ints,
    vehicle: int,
    period: int,
    hope: tuple[int, float],
    routes: Routes,
    heard: Words,
    gains: Gains,
) -> int:
    """Fills `gains` for a vehicle that is away in this period, and returns how many stations that lists.

    `hope` is a number of relays that may yet come, and the share of its gain that a station keeps for each that it
    needs. Without that no chain is ever begun, since its far end gains nothing alone.
    """
    count, sets, found = find_contact(network, at, period, routes, heard), gains.sets, 0
    for word in range(sets.shape[1]):
        joined, near_unreached = network.uplinks[period, word], 0
        for row in range(count):
            if routes.hops[row] < network.most_hops:
                joined |= network.trunks[routes.nodes[row], word]
            elif routes.hops[row] == UNREACHED:
                near_unreached |= network.trunks[routes.nodes[row], word]
        sets[SEEN, word] = sets[NEWEST, word] = joined
        # With a limit, a node may also help by shortening the routes of others.
        sets[NEAR_UNREACHED, word] = near_unreached if network.most_hops == NO_HOP_LIMIT else -1
    row_of_values, share = min(period, len(gains.values) - 1), 1.0
    for missing in range(min(hope[0], network.most_hops - 1) + 1):
        if missing:
            widen(network, sets, EVERY)
            share *= hope[1]
        for word in range(fleet.usable.shape[1]):
            members = sets[NEWEST, word] & fleet.usable[vehicle, word]
            while members:
                station, amount = 64 * word + lowest_bit(members), 0.0
                members &= members - 1
                if not gains.spans[station, 0] <= period <= gains.spans[station, 1]:
                    continue
                through = has(sets, NEAR_UNREACHED, station)
                if through:
                    _heard_through(network, station, period, missing, routes, count, gains)
                for part in range(heard.shape[1]):
                    added = gains.added[part] if through else network.hears[0, period, station, part]
                    added &= ~heard[period, part] & gains.counted[period, part]
                    while added:
                        amount += gains.values[row_of_values, 64 * part + lowest_bit(added)]
                        added &= added - 1
                gains.stations[found], gains.amounts[found] = station, share * amount
                found += int(amount > 0)
    return found


@kernel(inline=True)
def _heard_through(
    network: Network, station: int, period: int, missing: int, routes: Routes, count: int, gains: Gains
) -> None:
    """Sets `gains.added` to the sensors heard by a node at this station, and by the nodes whose routes it shortens."""
    hops = 1
    if network.most_hops != NO_HOP_LIMIT and not has(network.uplinks, period, station):
        hops = missing + 1 if missing else network.most_hops
        for row in range(count):
            if routes.hops[row] + 1 < hops and has(network.trunks, station, routes.nodes[row]):
                hops = routes.hops[row] + 1
    for row in range(count):
        gains.hops[row] = routes.hops[row]
    routes.nodes[count], gains.hops[count], routes.queue[0] = station, hops, count
    queued = spread(network, Routes(routes.nodes, gains.hops, routes.queue), count, 1)
    for word in range(len(gains.added)):
        members = 0
        for place in range(queued):
            row = routes.queue[place]
            members |= network.hears[layer_of(network, gains.hops[row]), period, routes.nodes[row], word]
        gains.added[word] = members


@kernel(inline=True)
def is_free(fleet: Fleet, at: Ints, site: int, period: int) -> bool:
    for vehicle in range(len(at)):
        if at[vehicle, period] != AWAY and fleet.site_of[at[vehicle, period]] == site:
            return False
    return True


@kernel
def stays_free(fleet: Fleet, at: Ints, site: int, first: int, end: int) -> bool:
    while first < end and is_free(fleet, at, site, first):
        first += 1
    return first >= end

"""What people do by hand: one still network for the whole mission, and each vehicle shuttling to its station in it."""

import math

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.mobile_mesh.instance import SLACK, Instance, Solution
from commplan.planners.mobile_mesh.mission.timetable import AWAY
from commplan.planners.mobile_mesh.schedules.incumbent import MobileMeshIncumbent
from commplan.planners.mobile_mesh.schedules.searcher import Searcher
from commplan.solving.bits import unpacked

CHAINS_TRIED = 20
"""The chains that look best by their far ends are scored in full."""


def shuttle(incumbent: MobileMeshIncumbent, past: Solution) -> Solution:
    solution = past.copy()
    stations = _still_network(incumbent)
    for vehicle in np.flatnonzero(stations != AWAY).tolist():
        _shuttle_to(incumbent.instance, solution, vehicle, int(stations[vehicle]))
    return solution


def _still_network(incumbent: MobileMeshIncumbent) -> Ints:
    """Each vehicle's station. Adds the chain that gains the most for each vehicle in it, as if none had to travel."""
    instance, fleet, network = incumbent.instance, incumbent.instance.fleet, incumbent.instance.network
    usable = unpacked(fleet.usable, network.stations) & (fleet.first_free < fleet.end)[:, None]
    usable &= fleet.setup[:, None] + 2 * fleet.from_home[:, fleet.site_of] <= fleet.endurance[:, None]
    trunks, uplinks = (unpacked(sets, len(network.trunks)) for sets in (network.trunks, network.uplinks))
    near_base = 2 * uplinks.sum(axis=0) > uplinks.sum(axis=0).max(initial=0)
    searcher, stations = Searcher(instance, np.random.default_rng(0)), np.full(instance.vehicles, AWAY)

    def loss(placed: Ints) -> float:
        searcher.load(Solution(np.repeat(placed[:, None], instance.periods, axis=1), instance.empty().launches))
        return searcher.loss

    while (stations == AWAY).any() and not incumbent.control.should_stop():
        before, taken = loss(stations), stations[stations != AWAY]
        free = usable[stations == AWAY].any(axis=0) & ~np.isin(fleet.site_of, fleet.site_of[taken])
        chains = _chains(trunks, near_base, free, taken, int((stations == AWAY).sum()))
        gains = _gains(instance, searcher)
        chains.sort(key=lambda chain: -gains[chain].sum() / len(chain))
        tried = (_manned(instance, usable, stations, chain) for chain in chains[:CHAINS_TRIED])
        scored = [((before - loss(one)) / (one != stations).sum(), one) for one in tried if one is not None]
        gain, best = max(scored, key=lambda pair: pair[0], default=(0.0, stations))
        if gain <= 0:
            break
        stations = best
    return stations


def _gains(instance: Instance, searcher: Searcher) -> Floats:
    """For each node, the weight × periods that it hears of those that the searcher's solution does not."""
    weights, gains = instance.goal.weights, np.zeros(len(instance.network.trunks))
    for hears, heard in zip(instance.network.hears[0], searcher.work.heard, strict=True):
        gains += unpacked(hears & ~heard, len(weights)) @ weights
    return gains


def _chains(trunks: Bools, near_base: Bools, free: Bools, taken: Ints, longest: int) -> list[list[int]]:
    """To each free station, one chain of the fewest new stations that joins it to the network."""
    standing = np.append(np.isin(np.arange(len(free)), taken), np.ones(len(trunks) - len(free), dtype=bool))
    waiting = standing | np.pad(free, (0, len(trunks) - len(free)))
    chains: list[list[int]] = []
    ends: list[tuple[Bools, list[int]]] = [(near_base, [])]
    while ends:
        neighbours, chain = ends.pop(0)
        for node in np.flatnonzero(neighbours & waiting & (standing | (len(chain) < longest))).tolist():
            waiting[node] = False
            if standing[node]:
                ends.insert(0, (trunks[node], chain))
            else:
                chains.append([*chain, node])
                ends.append((trunks[node], chains[-1]))
    return chains


def _manned(instance: Instance, usable: Bools, stations: Ints, chain: list[int]) -> Ints | None:
    """From the far end, each station gets the free vehicle that can be there the longest."""
    fleet, stations = instance.fleet, stations.copy()
    for station in reversed(chain):
        site, free = fleet.site_of[station], np.flatnonzero(usable[:, station] & (stations == AWAY))
        if not len(free) or site in fleet.site_of[stations[stations != AWAY]]:
            return None
        way = fleet.from_home[free, site] + fleet.setup[free]
        duty = (
            1
            - (way + fleet.from_home[free, site] + fleet.turnaround[free]) / (fleet.endurance + fleet.turnaround)[free]
        )
        stations[free[(duty * (fleet.end[free] - np.maximum(0, fleet.ready[free] + way))).argmax()]] = station
    return stations


def _shuttle_to(instance: Instance, solution: Solution, vehicle: int, station: int) -> None:
    """It sets off as soon as it is ready, and stays as long as its endurance lets it."""
    fleet, at = instance.fleet, solution.at
    home, ready = fleet.from_home[vehicle, fleet.site_of[station]], fleet.ready[vehicle]
    for last in np.flatnonzero(at[vehicle] != AWAY)[-1:]:
        ready = max(
            fleet.ready[vehicle],
            last + fleet.from_home[vehicle, fleet.site_of[at[vehicle, last]]] + fleet.turnaround[vehicle],
        )
    others = np.flatnonzero(((at != AWAY) & (fleet.site_of[at] == fleet.site_of[station])).any(axis=0))
    way, earliest = home + fleet.setup[vehicle], max(fleet.first_free[vehicle], others.max(initial=-1) + 1)
    while (first := max(earliest, math.ceil(min(ready + way, fleet.end[vehicle]) - SLACK))) < fleet.end[vehicle]:
        last = math.floor(min(fleet.end[vehicle] - 1, first + fleet.endurance[vehicle] - way - home))
        at[vehicle, first : last + 1], solution.launches[vehicle, first] = station, True
        ready, earliest = last + home + fleet.turnaround[vehicle], last + 1

"""The links that a plan lists: for each served sensor the strongest that have room, and no spare ones."""

import numpy as np

from commplan.arrays import Ints
from commplan.planners.mesh.assignment.links import MeshAssignment, is_carried, peer_link, room, set_link, take_route
from commplan.planners.mesh.instance import SensorArrays
from commplan.solving.kernels import kernel

MOST_PASSES = 20


@kernel
def keep_strongest(sensors: SensorArrays, hops: Ints, assignment: MeshAssignment) -> None:
    """Call it after `serve`. The same sensors stay served."""
    if sensors.capacitated:
        for _ in range(MOST_PASSES):
            changed = False
            for sensor in sensors.order:
                changed |= _improve_links(sensors, hops, assignment, sensor)
            if not changed:
                return
        return
    _, demands, _, _ = sensors.links
    for link in range(len(demands)):
        assignment.valid[link] = assignment.used[link] if sensors.forwarded else assignment.served[demands[link]]
        assignment.used[link] = False
    assignment.link_counts[:] = 0
    for sensor in sensors.order:
        while assignment.served[sensor] and assignment.link_counts[sensor] < sensors.links_per_sensor:
            entry = _best_free_entry(sensors, hops, assignment, sensor)
            take_route(sensors, assignment, sensors.links.demand_sites[entry], sensors.link_numbers[entry])


@kernel
def _merit(sensors: SensorArrays, hops: Ints, entry: int) -> tuple[int, float, int]:
    link = sensors.link_numbers[entry]
    return -int(sensors.forwarders[link]), sensors.strengths[link], -hops[sensors.links.demand_sites[entry]]


@kernel
def _best_free_entry(sensors: SensorArrays, hops: Ints, assignment: MeshAssignment, sensor: int) -> int:
    """Of the sensor's links that could be taken, as an entry of `demand_sites`. One that is carried comes first."""
    _, _, starts, sites = sensors.links
    best, best_carried = -1, False
    for entry in range(np.int64(starts[sensor]), np.int64(starts[sensor + 1])):
        site, link = sites[entry], sensors.link_numbers[entry]
        fits = not sensors.capacitated or sensors.weights[sensor] <= room(sensors, assignment, site)
        if assignment.counted[site] and assignment.valid[link] and not assignment.used[link] and fits:
            better = best < 0 or _merit(sensors, hops, entry) > _merit(sensors, hops, best)
            if better or not best_carried:
                carried = is_carried(sensors, assignment.used, site, link)
                if carried > best_carried or (better and carried == best_carried):
                    best, best_carried = entry, carried
    return best


@kernel
def _improve_links(sensors: SensorArrays, hops: Ints, assignment: MeshAssignment, sensor: int) -> bool:
    """Drops the sensor's weakest link that no other sensor needs, if it is spare or a stronger one has room."""
    _, _, starts, sites = sensors.links
    used, numbers, weakest = assignment.used, sensors.link_numbers, -1
    for entry in range(np.int64(starts[sensor]), np.int64(starts[sensor + 1])):
        free = used[numbers[entry]] and peer_link(sensors, used, sites[entry], numbers[entry], 1) < 0
        if free and (weakest < 0 or _merit(sensors, hops, entry) < _merit(sensors, hops, weakest)):
            weakest = entry
    if weakest < 0:
        return False
    if assignment.link_counts[sensor] == sensors.links_per_sensor:
        best = _best_free_entry(sensors, hops, assignment, sensor)
        stronger = best >= 0 and _merit(sensors, hops, best) > _merit(sensors, hops, weakest)
        if not (stronger and is_carried(sensors, used, sites[best], numbers[best])):
            return False
        set_link(sensors, assignment, sites[best], numbers[best], True)
    set_link(sensors, assignment, sites[weakest], numbers[weakest], False)
    return True

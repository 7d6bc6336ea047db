"""Whom a set of nodes serves. Under capacities it starts from the links that were in use before."""

import numpy as np

from commplan.arrays import Bools, Ints
from commplan.planners.mesh.assignment.augmenting import augment, displace
from commplan.planners.mesh.assignment.links import MeshAssignment, is_carried, release, room, set_link, take_route
from commplan.planners.mesh.instance import SensorArrays
from commplan.solving.kernels import kernel


@kernel
def serve(sensors: SensorArrays, nodes: Bools, hops: Ints, assignment: MeshAssignment) -> float:
    """Fills `served`, and returns the worth of those sensors."""
    starts, demands, _, _ = sensors.links
    for site in range(len(nodes)):
        if nodes[site] != assignment.counted[site]:
            assignment.counted[site], step = nodes[site], 1 if nodes[site] else -1
            assignment.work[0] += starts[site + 1] - starts[site]
            for link in range(starts[site], starts[site + 1]):
                assignment.hearing[demands[link]] += step
    counts = assignment.hearing
    if sensors.capacitated or sensors.forwarded:
        assign(sensors, nodes, hops, assignment)
        counts = assignment.link_counts
    worth = 0.0
    for sensor in range(len(counts)):
        assignment.served[sensor] = counts[sensor] >= sensors.links_per_sensor
        worth += sensors.worth[sensor] * assignment.served[sensor]
    assignment.work[0] += len(nodes) + len(counts)
    return worth


@kernel
def assign(sensors: SensorArrays, nodes: Bools, hops: Ints, assignment: MeshAssignment) -> None:
    """Without capacities every link that keeps the rules is used."""
    _keep_valid_links(sensors, nodes, hops, assignment)
    if sensors.capacitated or sensors.links_per_sensor > 1:
        _drop_broken_links(sensors, nodes, assignment)
    if sensors.capacitated:
        limit = assignment.work[0] + assignment.moving_work
        for sensor in sensors.order:
            if assignment.link_counts[sensor] < sensors.links_per_sensor <= assignment.hearing[sensor]:
                _link_sensor(sensors, assignment, sensor, assignment.work[0] < limit)
        if sensors.forwarded:
            _drop_broken_links(sensors, nodes, assignment)


@kernel
def _keep_valid_links(sensors: SensorArrays, nodes: Bools, hops: Ints, assignment: MeshAssignment) -> None:
    starts, demands, _, _ = sensors.links
    assignment.link_counts[:] = 0
    for site in range(len(nodes)):
        assignment.loads[site], assignment.lightest[site] = 0.0, np.inf
        first, last = np.int64(starts[site]), np.int64(starts[site + 1])
        if not nodes[site]:
            assignment.valid[first:last] = False
            assignment.used[first:last] = False
            continue
        assignment.work[0] += 4 * (last - first)
        for link in range(first, last):
            assignment.valid[link] = hops[site] + sensors.forwarders[link] <= sensors.max_hops or not sensors.forwarded
            kept = assignment.used[link] and sensors.weights[demands[link]] <= room(sensors, assignment, site)
            assignment.used[link] = False
            if assignment.valid[link] and (kept or not sensors.capacitated):
                set_link(sensors, assignment, site, link, True)
    assignment.work[0] += len(demands) // 8


@kernel
def _drop_broken_links(sensors: SensorArrays, nodes: Bools, assignment: MeshAssignment) -> None:
    """Those of sensors with too few, and those that no served sensor forwards."""
    starts, demands, _, _ = sensors.links
    again = True
    while again:
        again = False
        for site in range(len(nodes)):
            if nodes[site]:
                assignment.work[0] += (10 if sensors.forwarded else 2) * (starts[site + 1] - starts[site])
                for link in range(np.int64(starts[site]), np.int64(starts[site + 1])):
                    enough = assignment.link_counts[demands[link]] >= sensors.links_per_sensor
                    if assignment.used[link] and not (enough and is_carried(sensors, assignment.used, site, link)):
                        set_link(sensors, assignment, site, link, False)
                        again = sensors.forwarded


@kernel
def _link_sensor(sensors: SensorArrays, assignment: MeshAssignment, sensor: int, may_move: bool) -> None:
    """All its links or none."""
    while assignment.link_counts[sensor] < sensors.links_per_sensor:
        if not (
            _take_roomiest(sensors, assignment, sensor)
            or (may_move and augment(sensors, assignment, sensor))
            or (may_move and sensors.links_per_sensor == 1 and displace(sensors, assignment, sensor))
        ):
            if assignment.link_counts[sensor] > 0:
                release(sensors, assignment, sensor)
            return


@kernel
def _take_roomiest(sensors: SensorArrays, assignment: MeshAssignment, sensor: int) -> bool:
    """A link whose forwarders the node serves already comes first."""
    _, _, starts, sites = sensors.links
    best_site, best_link, best = -1, -1, (False, -np.inf)
    assignment.work[0] += 2 * (starts[sensor + 1] - starts[sensor])
    for entry in range(starts[sensor], starts[sensor + 1]):
        site = sites[entry]
        if assignment.counted[site]:
            link, spare = int(sensors.link_numbers[entry]), room(sensors, assignment, site)
            if assignment.valid[link] and not assignment.used[link] and spare >= sensors.weights[sensor]:
                offer = is_carried(sensors, assignment.used, site, link), spare
                if offer > best:
                    best_site, best_link, best = site, link, offer
    return best_site >= 0 and take_route(sensors, assignment, best_site, best_link)

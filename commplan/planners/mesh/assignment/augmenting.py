"""Makes room for a sensor by moving others from node to node.

With equal weights these are the augmenting paths of a maximum flow, so no way is missed. With unequal weights the
question is one of bin packing, and some are.
"""

import numpy as np

from commplan.planners.mesh.assignment.links import MeshAssignment, is_carried, peer_link, room, set_link
from commplan.planners.mesh.instance import SensorArrays
from commplan.solving.kernels import kernel


@kernel
def augment(sensors: SensorArrays, assignment: MeshAssignment, sensor: int) -> bool:
    """Gives the sensor one more link. The nodes of a failed search keep their `lightest`, and are not tried again."""
    starts, demands, moves = sensors.links.site_starts, sensors.links.site_demands, assignment.moves
    size, found = _add_moves(sensors, assignment, sensor, -1, -1, 0)
    move = 0
    while move < size and not found:
        site = moves.sites[move]
        lacking = sensors.weights[demands[moves.taken[move]]] - room(sensors, assignment, site)
        assignment.work[0] += starts[site + 1] - starts[site]
        for link in range(np.int64(starts[site]), np.int64(starts[site + 1])):
            frees_enough = assignment.used[link] and sensors.weights[demands[link]] >= lacking
            if frees_enough and peer_link(sensors, assignment.used, site, link, 1) < 0:
                size, found = _add_moves(sensors, assignment, demands[link], link, move, size)
                if found:
                    break
        move += 1
    if found:
        for move in range(size):
            assignment.lightest[moves.sites[move]] = np.inf
        _apply(sensors, assignment, size - 1)
    return found


@kernel
def _add_moves(
    sensors: SensorArrays, assignment: MeshAssignment, sensor: int, left: int, parent: int, size: int
) -> tuple[int, bool]:
    """Lists the sensor's moves to other nodes. Returns the new size, and whether the last move ends a chain."""
    _, _, starts, sites = sensors.links
    moves, weight = assignment.moves, sensors.weights[sensor]
    assignment.work[0] += 2 * (starts[sensor + 1] - starts[sensor])
    for entry in range(starts[sensor], starts[sensor + 1]):
        site = sites[entry]
        if not assignment.counted[site] or size == len(moves.sites):
            continue
        link = sensors.link_numbers[entry]
        if assignment.valid[link] and not assignment.used[link] and is_carried(sensors, assignment.used, site, link):
            moves.sites[size], moves.taken[size], moves.left[size], moves.parents[size] = site, link, left, parent
            exchange = parent >= 0 and moves.parents[parent] >= 0 and moves.sites[moves.parents[parent]] == site
            if (exchange or weight <= room(sensors, assignment, site)) and _fits(sensors, assignment, size):
                return size + 1, True
            if weight < assignment.lightest[site]:
                assignment.lightest[site] = weight
                size += 1
    return size, False


@kernel
def _fits(sensors: SensorArrays, assignment: MeshAssignment, last: int) -> bool:
    """Whether the chain that ends with this move overloads no node, moves no sensor twice and keeps forwarders."""
    moves, demands = assignment.moves, sensors.links.site_demands
    move = last
    while move >= 0:
        site, change, other = moves.sites[move], 0.0, last
        while other >= 0:
            sensor, parent = demands[moves.taken[other]], moves.parents[other]
            if other != move and sensor == demands[moves.taken[move]]:
                return False
            carries = parent >= 0 and moves.sites[parent] == site
            if carries and sensors.forwarders[moves.left[other]] == sensors.forwarders[moves.taken[move]] - 1:
                return False
            change += sensors.weights[sensor] * (moves.sites[other] == site)
            change -= sensors.weights[sensor] * carries
            other = parent
        if change > room(sensors, assignment, site):
            return False
        move = moves.parents[move]
    return True


@kernel
def _apply(sensors: SensorArrays, assignment: MeshAssignment, move: int) -> None:
    moves = assignment.moves
    while move >= 0:
        parent = moves.parents[move]
        set_link(sensors, assignment, moves.sites[move], moves.taken[move], True)
        if parent >= 0:
            set_link(sensors, assignment, moves.sites[parent], moves.left[move], False)
        move = parent


@kernel
def displace(sensors: SensorArrays, assignment: MeshAssignment, sensor: int) -> bool:
    """Links the sensor in place of one that is worth less, and that is left without a link."""
    site_starts, demands, starts, sites = sensors.links
    for entry in range(starts[sensor], starts[sensor + 1]):
        site, link = sites[entry], sensors.link_numbers[entry]
        spare = room(sensors, assignment, site)
        if assignment.valid[link] and spare > 1e-6 * sensors.weights[sensor] and sensors.forwarders[link] == 0:
            assignment.work[0] += site_starts[site + 1] - site_starts[site]
            for other in range(np.int64(site_starts[site]), np.int64(site_starts[site + 1])):
                rival = demands[other]
                better = sensors.worth[rival] < sensors.worth[sensor]
                fits = better and assignment.used[other] and sensors.weights[sensor] - sensors.weights[rival] <= spare
                if fits and peer_link(sensors, assignment.used, site, other, 1) < 0:
                    set_link(sensors, assignment, site, other, False)
                    set_link(sensors, assignment, site, link, True)
                    return True
    return False

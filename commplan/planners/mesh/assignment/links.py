"""The links in use, and the steps that take and release one."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.mesh.instance import SensorArrays
from commplan.solving.kernels import kernel

MOVES_PER_SITE = 4


class MoveChain(NamedTuple):
    """A search tree of moves. In each a sensor takes a link, and leaves one at the node of the parent move."""

    sites: Ints
    taken: Ints
    left: Ints
    parents: Ints


class MeshAssignment(NamedTuple):
    counted: Bools
    """The nodes that `hearing` counts."""
    hearing: Ints
    served: Bools
    valid: Bools
    """Links to a node, within `max_hops`. This and what follows are kept only with capacities or forwarding."""
    used: Bools
    link_counts: Ints
    loads: Floats
    lightest: Floats
    """For each node, the least weight for which no room could be made; infinite if there was none."""
    moves: MoveChain
    moving_work: int
    """The most that one call may spend on making room. The next call goes on from there."""
    work: Ints


def new_assignment(sensors: SensorArrays, moving_work: int, work: Ints) -> MeshAssignment:
    sites, count = len(sensors.capacities), len(sensors.worth)
    return MeshAssignment(
        counted=np.zeros(sites, dtype=bool),
        hearing=np.zeros(count, dtype=np.int32),
        served=np.zeros(count, dtype=bool),
        valid=np.zeros(len(sensors.forwarders), dtype=bool),
        used=np.zeros(len(sensors.forwarders), dtype=bool),
        link_counts=np.zeros(count, dtype=np.int32),
        loads=np.zeros(sites),
        lightest=np.full(sites, np.inf),
        moves=MoveChain(*np.zeros((4, MOVES_PER_SITE * sites), dtype=np.int64)),
        moving_work=moving_work,
        work=work,
    )


@kernel
def set_link(sensors: SensorArrays, assignment: MeshAssignment, site: int, link: int, used: bool) -> None:
    sensor, step = sensors.links.site_demands[link], 1 if used else -1
    assignment.used[link] = used
    assignment.link_counts[sensor] += step
    assignment.loads[site] += step * sensors.weights[sensor]


@kernel
def release(sensors: SensorArrays, assignment: MeshAssignment, sensor: int) -> None:
    _, _, starts, sites = sensors.links
    for entry in range(starts[sensor], starts[sensor + 1]):
        if assignment.used[sensors.link_numbers[entry]]:
            set_link(sensors, assignment, sites[entry], sensors.link_numbers[entry], False)


@kernel
def room(sensors: SensorArrays, assignment: MeshAssignment, site: int) -> float:
    return float(sensors.capacities[site] - assignment.loads[site])


@kernel
def peer_link(sensors: SensorArrays, marked: Bools, site: int, link: int, step: int) -> int:
    """A marked link of this site to a neighbour of the link's sensor, with `step` more forwarders; or -1."""
    if sensors.forwarded and sensors.forwarders[link] + step >= 0:
        starts, ends, _ = sensors.peers
        sensor = sensors.links.site_demands[link]
        for entry in range(starts[sensor], starts[sensor + 1]):
            other = sensors.link_at[site, ends[entry]]
            if other >= 0 and marked[other] and sensors.forwarders[other] == sensors.forwarders[link] + step:
                return int(other)
    return -1


@kernel
def is_carried(sensors: SensorArrays, used: Bools, site: int, link: int) -> bool:
    """Whether the link is direct, or a sensor of this node is next on its route."""
    return bool(sensors.forwarders[link] == 0 or peer_link(sensors, used, site, link, -1) >= 0)


@kernel
def take_route(sensors: SensorArrays, assignment: MeshAssignment, site: int, link: int) -> bool:
    """Takes a link, and those of forwarders that the node does not serve yet, if all of them fit."""
    weight, step = 0.0, int(link)
    while step >= 0:
        weight += sensors.weights[sensors.links.site_demands[step]]
        if is_carried(sensors, assignment.used, site, step):
            break
        step = peer_link(sensors, assignment.valid, site, step, -1)
    if step < 0 or (sensors.capacitated and weight > room(sensors, assignment, site)):
        return False
    step = int(link)
    while not is_carried(sensors, assignment.used, site, step):
        set_link(sensors, assignment, site, step, True)
        step = peer_link(sensors, assignment.valid, site, step, -1)
    set_link(sensors, assignment, site, step, True)
    return True

"""A network that is being changed, with what each site would add to it."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.mesh.assignment.links import MeshAssignment, new_assignment, room
from commplan.planners.mesh.assignment.serving import serve
from commplan.planners.mesh.building.solutions import required_nodes
from commplan.planners.mesh.instance import Instance, SensorArrays, SiteArrays, Solution
from commplan.planners.mesh.routing.connectivity import Workspace, count_hops, least_price, new_workspace
from commplan.solving.covering import Incidence
from commplan.solving.kernels import StopFlag, kernel

CROWDED_SHARE = 0.01
"""Of its penalty, what it is worth to move a sensor off a node that has turned others away."""


class Draft(NamedTuple):
    nodes: Bools
    workspace: Workspace
    assignment: MeshAssignment
    penalties: Floats
    """For leaving each sensor unserved."""
    values: Floats
    """What one more link is worth to each sensor."""
    gains: Floats
    """The values of each site's sensors, summed."""
    gain_counts: Ints
    """How many of those are not 0, since the sum drifts."""
    scores: Floats
    barred: Bools
    saved_nodes: Bools
    """For undoing a step."""
    least_price: float


def new_draft(instance: Instance, stop: StopFlag, moving_work: int = 2_000_000) -> Draft:
    sites, sensors = instance.sites, instance.sensors
    workspace = new_workspace(sites, stop)
    assignment = new_assignment(sensors, moving_work + len(sensors.forwarders), workspace.work)
    penalties = sensors.worth
    if instance.serves_all and sensors.capacitated:
        penalties = sensors.worth * (sensors.weights + sensors.weights.mean() / 10)
    return Draft(
        nodes=required_nodes(sites),
        workspace=workspace,
        assignment=assignment,
        penalties=penalties / (penalties.max(initial=0) or 1),
        values=np.zeros(len(penalties)),
        gains=np.zeros(len(sites.costs)),
        gain_counts=np.zeros(len(sites.costs), dtype=np.int64),
        scores=np.zeros(len(sites.costs)),
        barred=np.zeros(len(sites.costs), dtype=bool),
        saved_nodes=sites.fixed.copy(),
        least_price=least_price(sites),
    )


def snapshot(draft: Draft) -> Solution:
    return Solution(draft.nodes.copy(), draft.assignment.used.copy())


def load(draft: Draft, solution: Solution) -> None:
    """Links that were numbered for another instance are left out."""
    draft.nodes[:], draft.barred[:] = solution.nodes, False
    draft.assignment.used[:] = solution.used if len(solution.used) == len(draft.assignment.used) else False


def served_worth(instance: Instance, draft: Draft) -> float:
    """Brings the hops and the assignment up to date."""
    count_hops(instance.sites, draft.nodes, draft.workspace)
    return serve(instance.sensors, draft.nodes, draft.workspace.hops, draft.assignment)


@kernel
def copy_marks(source: Bools, target: Bools) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def cost_of(sites: SiteArrays, nodes: Bools) -> float:
    cost = 0.0
    for site in range(len(nodes)):
        cost += sites.costs[site] * nodes[site]
    return cost


@kernel
def update_gains(instance: Instance, draft: Draft) -> None:
    """From the assignment. `scores` gets the gains, as far as each site has room for them."""
    sensors, assignment = instance.sensors, draft.assignment
    _, _, starts, sites = sensors.links
    unserved_value = unserved_weight = 0.0
    for sensor in range(len(draft.values)):
        value = 0.0
        if not assignment.served[sensor]:
            missing = max(1, sensors.links_per_sensor - assignment.hearing[sensor])
            value = draft.penalties[sensor] / (2 * missing - 1)
            unserved_value += value
            unserved_weight += sensors.weights[sensor] * (value > 0)
        elif sensors.capacitated and _is_crowded(sensors.links, assignment, sensor):
            value = draft.penalties[sensor] * CROWDED_SHARE
        if value != draft.values[sensor]:
            change, step = value - draft.values[sensor], int(value > 0) - int(draft.values[sensor] > 0)
            draft.values[sensor] = value
            assignment.work[0] += 2 * (starts[sensor + 1] - starts[sensor])
            for entry in range(starts[sensor], starts[sensor + 1]):
                draft.gains[sites[entry]] += change
                draft.gain_counts[sites[entry]] += step
    for site in range(len(draft.gains)):
        draft.scores[site] = max(draft.gains[site], 1e-30) if draft.gain_counts[site] else 0.0
        if sensors.capacitated and unserved_weight > 0:
            most = room(sensors, assignment, site) * unserved_value / unserved_weight
            draft.scores[site] = min(draft.scores[site], max(most, 1e-30))
    assignment.work[0] += 2 * len(draft.values) + 2 * len(draft.gains)


@kernel
def _is_crowded(links: Incidence, assignment: MeshAssignment, sensor: int) -> bool:
    for entry in range(links.demand_starts[sensor], links.demand_starts[sensor + 1]):
        assignment.work[0] += 1
        if assignment.counted[links.demand_sites[entry]]:
            return bool(assignment.lightest[links.demand_sites[entry]] < np.inf)
    return False


@kernel
def sole_share(sensors: SensorArrays, assignment: MeshAssignment, site: int, amounts: Floats) -> float:
    """The amounts of the served sensors that cannot do without this node, summed."""
    starts, demands, _, _ = sensors.links
    total = 0.0
    for link in range(starts[site], starts[site + 1]):
        sensor = demands[link]
        if assignment.hearing[sensor] == sensors.links_per_sensor and assignment.served[sensor]:
            total += amounts[sensor]
    assignment.work[0] += 2 * (starts[site + 1] - starts[site])
    return total

"""Closes the nodes that a network does not need."""

import math

import numpy as np

from commplan.arrays import Bools
from commplan.planners.mesh.building.draft import Draft, load, served_worth, snapshot, sole_share
from commplan.planners.mesh.building.solutions import keeps_types
from commplan.planners.mesh.instance import Instance
from commplan.planners.mesh.routing.connectivity import close_strays

CALL_WORK = 30_000
"""What a few calls from Python cost."""


def prune(instance: Instance, draft: Draft, work: float = math.inf, kept: Bools | None = None) -> None:
    """The dearest first, each with what hangs on it. One that is needed may do as a cheaper type."""
    sites, sensors, nodes, workspace = instance.sites, instance.sensors, draft.nodes, draft.workspace
    worth, limit, again = served_worth(instance, draft), workspace.work[0] + work, True
    needed = instance.target if instance.least_cost else worth * (1 - 1e-14)

    def replaced(site: int, other: int | None) -> bool:
        nonlocal worth
        before, nodes[site] = snapshot(draft), False
        if other is not None:
            nodes[other] = True
        workspace.work[0] += CALL_WORK
        whole = close_strays(sites, nodes, workspace) and (other is None or keeps_types(sites, nodes))
        if whole and (left := served_worth(instance, draft)) >= needed:
            worth = left
            return True
        load(draft, before)
        worth = served_worth(instance, draft)
        return False

    while again:
        again, free = False, np.flatnonzero(nodes & ~sites.certain & (True if kept is None else ~kept))
        for site in free[np.argsort(-sites.costs[free], kind="stable")].tolist():
            if workspace.stop[0] or workspace.work[0] > limit:
                return
            if nodes[site] and not sites.fixed[site]:
                alone = sole_share(sensors, draft.assignment, site, sensors.worth)
                again |= worth - alone * (1 - 1e-9) >= needed and replaced(site, None)
            if nodes[site] and sites.typed:
                again |= any(
                    replaced(site, other) for other in _cheaper_siblings(instance, draft, site, worth - needed)
                )


def _cheaper_siblings(instance: Instance, draft: Draft, site: int, spare: float) -> list[int]:
    """The cheapest first, but none that leaves more than the `spare` worth with too few nodes."""
    sites, sensors = instance.sites, instance.sensors

    def alone(row: int) -> float:
        return sole_share(sensors, draft.assignment, row, sensors.worth)

    siblings = range(sites.sibling_starts[site], sites.sibling_ends[site])
    cheaper = (row for row in siblings if sites.usable[row] and sites.costs[row] < sites.costs[site])
    return sorted((row for row in cheaper if alone(site) * (1 - 1e-9) - alone(row) <= spare), key=sites.costs.item)

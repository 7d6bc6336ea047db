"""Ruin and recreate under every rule: take out a few nodes or a branch, grow the network again, and anneal.

It maximises the served penalties within a budget. For `least-cost` the budget is just under the best cost so far.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats
from commplan.planners.mesh.assignment.serving import serve
from commplan.planners.mesh.building.draft import Draft, copy_marks, cost_of, update_gains
from commplan.planners.mesh.building.rebuilding import rebuild, set_prices
from commplan.planners.mesh.instance import Instance, SiteArrays, Solution
from commplan.planners.mesh.routing.connectivity import close_strays
from commplan.planners.mesh.routing.node_types import change_type, open_site
from commplan.planners.mesh.routing.paths import join
from commplan.solving.covering import Incidence
from commplan.solving.kernels import kernel, stopped
from commplan.solving.random_numbers import RandomState, below, tolerated_loss, uniform

MOST_REMOVED = 5
MOST_NOISE = 0.45
PENALTY_GROWTH = 0.02
"""Where all must be served: the share by which an unserved sensor's penalty grows in each step."""


class RecreateRun(NamedTuple):
    current: Solution
    current_served: Bools
    budget: float
    wanted: float
    """The worth that makes a better plan."""
    heat: float
    """The temperature, as a share of what one node serves on average."""
    work: int


@kernel
def ruin_and_recreate(instance: Instance, draft: Draft, run: RecreateRun, random: RandomState) -> bool:
    """Moves `run.current` on. True as soon as the draft holds a better plan, false once the work is done."""
    sites, nodes, workspace, assignment = instance.sites, draft.nodes, draft.workspace, draft.assignment
    while workspace.work[0] < run.work and not stopped(workspace.stop):
        copy_marks(run.current.nodes, nodes)
        copy_marks(run.current.used, assignment.used)
        workspace.work[0] += 1000 + len(run.current.used) // 8
        _close_some(sites, instance.sensors.links, draft, random)
        if sites.typed:
            _change_types(sites, draft, run.current.nodes, random)
        rejoins, jumps = uniform(random) < 0.5, uniform(random) < 0.15
        if rejoins or not close_strays(sites, nodes, workspace) or jumps:
            serve(instance.sensors, nodes, sites.least_hops, assignment)
            update_gains(instance, draft)
            set_prices(instance, draft, MOST_NOISE * uniform(random), random)
            if jumps:
                _open_promising(sites, draft, random)
            if not (join(sites, nodes, workspace) or close_strays(sites, nodes, workspace)):
                continue
        if uniform(random) < 0.7:
            for site in range(len(nodes)):
                draft.barred[site] &= nodes[site]
        if sites.typed and uniform(random) < 0.3:  # the type that gains most for its cost is not always the best
            shunned = 1 + below(random, len(sites.counts) - 1)
            for site in range(len(nodes)):
                draft.barred[site] |= sites.types[site] == shunned and not nodes[site]
        worth = rebuild(instance, draft, run.budget, MOST_NOISE * uniform(random), random)
        if worth >= run.wanted:
            return True
        if worth >= 0 and (cost_of(sites, run.current.nodes) > run.budget or _accepts(draft, run, random)):
            copy_marks(nodes, run.current.nodes)
            copy_marks(assignment.used, run.current.used)
            copy_marks(assignment.served, run.current_served)
        if instance.serves_all:
            _raise_penalties(draft.penalties, run.current_served)
    return False


@kernel
def _accepts(draft: Draft, run: RecreateRun, random: RandomState) -> bool:
    loss = total = 0.0
    for sensor in range(len(draft.penalties)):
        loss += draft.penalties[sensor] * (int(run.current_served[sensor]) - int(draft.assignment.served[sensor]))
        total += draft.penalties[sensor] * run.current_served[sensor]
    count = 0
    for site in range(len(draft.nodes)):
        count += draft.nodes[site]
    draft.workspace.work[0] += 2 * len(draft.penalties)
    return loss <= tolerated_loss(random, run.heat * total / max(1, count))


@kernel
def _raise_penalties(penalties: Floats, served: Bools) -> None:
    highest = 0.0
    for sensor in range(len(served)):
        penalties[sensor] *= 1 + PENALTY_GROWTH * (not served[sensor])
        highest = max(highest, penalties[sensor])
    if highest > 1e3:  # the oldest lessons fade
        for sensor in range(len(served)):
            penalties[sensor] = np.sqrt(penalties[sensor])


@kernel
def _close_some(sites: SiteArrays, links: Incidence, draft: Draft, random: RandomState) -> None:
    """Neighbours more often than not. `barred` marks them, so that other paths are tried."""
    nodes, anchor = draft.nodes, draft.workspace.anchor
    draft.barred[:] = False
    if not sites.rooted and not sites.fixed[anchor[0]]:
        anchor[0] = max(0, _any_site(nodes, sites.fixed, random))
    site, together = _any_site(nodes, sites.fixed, random), uniform(random) < 0.7
    for _ in range(1 + below(random, 1 + below(random, MOST_REMOVED))):
        if site >= 0:
            nodes[site], draft.barred[site] = False, True
            near = _node_near(sites, links, nodes, site, random) if together else -1
            site = near if near >= 0 else _any_site(nodes, sites.fixed, random)


@kernel
def _change_types(sites: SiteArrays, draft: Draft, before: Bools, random: RandomState) -> None:
    """In half of the steps, and then often in place of the closing."""
    if uniform(random) < 0.25:
        copy_marks(before, draft.nodes)
        draft.barred[:] = False
    elif uniform(random) < 2 / 3:
        return
    for _ in range(1 + below(random, 2)):
        site = change_type(sites, draft.nodes, random, draft.workspace)
        if site >= 0:
            draft.barred[site] = True


@kernel
def _any_site(marked: Bools, excluded: Bools, random: RandomState) -> int:
    count = 0
    for site in range(len(marked)):
        count += marked[site] and not excluded[site]
    skipped = below(random, count)
    for site in range(len(marked)):
        skipped -= marked[site] and not excluded[site]
        if skipped < 0:
            return site
    return -1


@kernel
def _open_promising(sites: SiteArrays, draft: Draft, random: RandomState) -> None:
    """A closed site, wherever it is, drawn with a liking for large gains."""
    best, best_score = -1, 0.0
    for site in range(len(draft.nodes)):
        score = draft.scores[site] * uniform(random)
        if score > best_score and not draft.nodes[site] and not draft.barred[site]:
            best, best_score = site, score
    if best >= 0:
        open_site(sites, draft.nodes, best, draft.workspace)
        draft.barred[best] = True


@kernel
def _node_near(sites: SiteArrays, links: Incidence, nodes: Bools, site: int, random: RandomState) -> int:
    """A node that may be closed, met on a short random walk over shared sensors and trunks; or -1."""
    site_starts, demands, demand_starts, demand_sites = links
    starts, ends, _ = sites.trunks
    for _ in range(4):
        first, last, others = starts[site], starts[site + 1], ends
        heard = np.int64(site_starts[site + 1] - site_starts[site])
        if heard and (first == last or uniform(random) < 0.6):
            sensor = demands[int(site_starts[site]) + below(random, heard)]
            first, last, others = demand_starts[sensor], demand_starts[sensor + 1], demand_sites
        if first == last:
            return -1
        count = np.int64(last - first)
        offset = below(random, count)
        for step in range(count):
            other = int(others[first + (offset + step) % count])
            if nodes[other] and not sites.fixed[other]:
                return other
        site = int(others[first + offset])
    return -1

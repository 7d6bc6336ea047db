"""Method `greedy`: add the node that gains the most flow, again and again (Craparo, algorithms 1 and 3, and 3.3.4).

Gains only fall as nodes are added, so they are found lazily, on one growing flow. Where there is a throughput to
reach, the best node comes from branch and bound over its position; for total throughput, from the listed 1-centres.
"""

import math
from functools import partial

import numpy as np

from commplan.planners.backbone.bounds.cluster_lp import ClusterLp
from commplan.planners.backbone.bounds.heaviest_cluster import QUICK_BOXES, bound_by_weight
from commplan.planners.backbone.bounds.incumbent import BoundedIncumbent
from commplan.planners.backbone.clusters.discs import Discs, DiscSizes
from commplan.planners.backbone.clusters.geometry import Solution
from commplan.planners.backbone.clusters.rates import RateTable
from commplan.planners.backbone.flows.assignment import flow_for, solution_of, with_room
from commplan.planners.backbone.flows.candidates import CandidateFlow
from commplan.planners.backbone.flows.flow import TOP_VALUE
from commplan.planners.backbone.flows.gains import NodeSearch, add_best_node
from commplan.planners.backbone.goals.max_min import CLOSE, RESOLUTION, Bisection, Decide
from commplan.planners.backbone.goals.total import all_centres, total_candidates, total_lp

TOO_MANY_DISCS = "There are too many possible node positions to list, so this is the greedy plan. Use method `auto`."
_ALL_BOXES = 2**62
_BATCH = 64


def solve_served(incumbent: BoundedIncumbent) -> None:
    incumbent.control.phase = "greedy"
    add_nodes(incumbent, rounds=incumbent.control.max_iterations, ties=incumbent.control.rng)
    if not incumbent.instance.ranges.exact:
        bound_by_weight(ClusterLp(incumbent, 1.0))


def solve_max_min(bisection: Bisection) -> None:
    control = bisection.control
    bisection.raise_objective(partial(add_nodes, ties=control.rng), max(control.gap, RESOLUTION))


def solve_total(incumbent: BoundedIncumbent, rates: RateTable) -> None:
    total_lp(incumbent, rates)
    if listed := all_centres(incumbent, rates):
        incumbent.control.phase = "greedy"
        add_candidates(incumbent, *listed, incumbent.control.max_iterations)


def bisect_with(decide: Decide, bisection: Bisection) -> None:
    """Greedily, and then with an exact `decide`, whose first answer may take all the time there is."""
    bisection.raise_objective(partial(add_nodes, boxes=QUICK_BOXES), CLOSE)
    bisection.raise_objective(decide, CLOSE)
    bisection.close_gap(decide)


def add_nodes(
    incumbent: BoundedIncumbent,
    boxes: int = _ALL_BOXES,
    rounds: int | None = None,
    ties: np.random.Generator | None = None,
) -> Solution:
    """Existing nodes choose their size first. `ties` shuffles equal gains.

    The flow's value is submodular in the nodes, so the next gain times the nodes bounds what any others could add.
    That bound is reported unless `boxes` cuts the search for each node short.
    """
    instance, stop = incumbent.instance, incumbent.control.stop_flag
    unlimited = instance.goal == "nodes" and not incumbent.decides
    slots = instance.existing + (instance.reach.sensor_count if unlimited else instance.nodes)
    flow, ranges = flow_for(instance, slots), instance.ranges.safe
    proves = boxes == _ALL_BOXES and instance.ranges.exact
    upper_bounds, unit = np.full(len(instance.tiles) // 2, math.inf), instance.values.max() / TOP_VALUE
    regions = instance.tiles if ties is None else ties.permutation(instance.tiles.reshape(-1, 2, 3)).reshape(-1, 3)
    free_points_only = boxes != _ALL_BOXES and not instance.reach.mobile and instance.has_slow_flows
    used, served, served_by_existing = 0, 0.0, 0.0
    for slot in range(slots):
        if rounds is not None and slot >= instance.existing + rounds:
            incumbent.control.ran_out_of_iterations = True
            break
        flow, is_existing = with_room(flow, used), slot < instance.existing
        search = NodeSearch(regions, upper_bounds, 0, boxes, free_points_only)
        if is_existing:
            own = instance.geometry.existing[[slot, slot]]
            search = search._replace(regions=own, upper_bounds=np.full(1, math.inf), existing=1)
        gain = unit * add_best_node(flow, slot, ranges, search, used, stop)
        used = int(flow.nodes["end"][slot])
        if incumbent.control.should_stop():
            break
        if is_existing:
            served_by_existing += gain
        elif proves and instance.goal == "weight":
            incumbent.prove(served + served_by_existing + instance.nodes * gain)
        elif proves and gain > 0:
            incumbent.prove((served + served_by_existing - instance.reach.sensor_count) / gain)
        if gain == 0 and not is_existing:
            break
        served += gain
    incumbent.consider(solution := solution_of(flow))
    return solution


def add_candidates(incumbent: BoundedIncumbent, discs: Discs, sizes: DiscSizes, most_rounds: int | None) -> None:
    """A candidate is tried again only while its last gain beats the best."""
    instance, control = incumbent.instance, incumbent.control
    candidates = total_candidates(incumbent, discs, sizes, exact=False)[0]
    placement, last_gain = CandidateFlow(incumbent, candidates, instance.nodes), np.full(len(candidates.disc), math.inf)
    added = used = rounds = 0
    while not control.should_stop():
        if rounds == most_rounds:
            control.ran_out_of_iterations = True
            break
        order, best, chosen = np.argsort(-last_gain), 0.0, -1
        for start in range(0, len(order), _BATCH):
            rows = order[start : start + _BATCH]
            rows = rows[last_gain[rows] > best]
            if not len(rows) or control.should_stop():
                break
            last_gain[rows] = placement.gains(rows)
            if last_gain[rows].max() > best:
                best, chosen = float(last_gain[rows].max()), int(rows[last_gain[rows].argmax()])
        if chosen < 0:
            break
        owner = int(placement.owner[chosen])
        used = placement.add(chosen, owner if owner >= 0 else instance.existing + added, used)
        added, rounds = added + (owner < 0), rounds + 1
        if owner >= 0 or added == instance.nodes:
            last_gain[placement.owner == owner] = 0
        if not last_gain.any():
            break
    incumbent.consider(solution_of(placement.flow))

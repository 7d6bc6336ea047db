"""No plan costs less than the cheapest forest, and no forest less than the sum of its optima on samples of the sensors.

The forest with the least bound is searched again on fewer, larger samples. Poor forests drop out while the samples are
small. With all sensors in one sample the bound is the forest's optimum.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.planners.relays.bounds.forests import Forests
from commplan.planners.relays.bounds.report import Report
from commplan.planners.relays.bounds.sample_search import Forest, Samples, Workspace, sum_of_optima
from commplan.planners.relays.bounds.samples import Dealer
from commplan.planners.relays.instance import FEWEST_GROUPS, Demand
from commplan.planners.relays.schema import RelaysPlan
from commplan.solving.control import RunControl
from commplan.solving.placement.pacing import affordable_work

BRANCHES_PER_PAIR, FEWEST_BRANCHES, MOST_BRANCHES = 25_000, 2_000_000, 36_000_000
"""The budget of one proof. It grows with sensors × relays, so that a small job stays small."""
BRANCH_WORK = 50
"""In the units of `affordable_work`."""
CALL = 2000
"""What Python adds to each search, in branches."""
FIRST_REPORT = 100_000
PATIENCE, LEAST_GAIN = 4_000_000, 0.05
"""After so many branches it has stalled if its last two reports gain less than this share of what is left."""
FIRST_SIZE, GROWTH, LARGEST_SIZE = 3, 1.4, 2000
"""Of a sample."""
FIRST_BRANCHES = 8
"""About what the first samples take, for each forest, relay and sensor."""
LATER_PASSES = 8
"""Many sensors are merged if the budget would not cover about this many times as much."""


class _Open(NamedTuple):
    bound: float
    shape: int
    samples: int
    """Into how many the sensors were last dealt."""
    positions: Floats


def forest_bounds(
    forests: Forests, control: RunControl[RelaysPlan], ceiling: float, budget: int | None = None,
    time_limit: float = math.inf,
) -> Iterator[Report]:  # fmt: skip
    """Rising bounds: one each time that the work has doubled, and one at the end.

    `ceiling` is the scaled cost of a plan on some forest, which tells when there is little left to gain.
    """
    instance = forests.instance
    pairs = len(instance.demand.shares) * instance.relays
    budget = budget or min(max(BRANCHES_PER_PAIR * pairs, FEWEST_BRANCHES), MOST_BRANCHES)
    # The estimate comes first, since listing the forests takes a while.
    if budget < 4 * CALL * forests.at_least or (groups := _affordable_groups(forests, budget)) < 2:
        return
    demand = instance.merged(control.should_stop, groups).demand
    moved = 0.0 if demand is instance.demand else _merging_error(instance.demand, demand)
    attainable, known, bounds = instance.true_bound(ceiling, moved), control.bound or 0.0, []
    if moved and attainable <= known:
        return
    dealer = Dealer(demand, heights_apart=forests.heights_are_set)
    # There is no bound until every forest has been searched once.
    first_pass = len(forests.shapes) * (CALL + FIRST_BRANCHES * instance.relays * dealer.sensors)
    if BRANCH_WORK * first_pass > affordable_work(time_limit):
        return
    for least, branches in _search(forests, dealer, control, budget, lambda at: instance.true_bound(at, moved) < known):
        bounds.append(instance.true_bound(least.bound, moved))
        yield Report(bounds[-1], least.positions)
        gain = bounds[-1] - min(bounds[-3:])
        if branches > PATIENCE and len(bounds) > 1 and gain < LEAST_GAIN * (attainable - bounds[-1]):
            return


def _affordable_groups(forests: Forests, budget: int) -> int:
    """Into how many the sensors are merged, if they are more than twice as many."""
    sensors = (budget // len(forests.shapes) - CALL) // (FIRST_BRANCHES * forests.instance.relays)
    return min(sensors // 2, max(FEWEST_GROUPS, sensors // LATER_PASSES))


def _search(
    forests: Forests, dealer: Dealer, control: RunControl[RelaysPlan], budget: int, is_known: Callable[[float], bool]
) -> Iterator[tuple[_Open, int]]:
    """The forest with the least bound, and the branches tried so far.

    It gives up on a first pass that will prove nothing new and leave too little of the budget for a second.
    """
    shapes = forests.shapes[::-1]  # the long chains first, which have the least bounds
    deal, arrays = cache(dealer.deal), cache(lambda shape: forests.forest(shapes[shape]))
    unsearched = math.ceil(dealer.sensors / FIRST_SIZE * GROWTH) + 1
    nowhere = forests.instance.centred()
    heap = [_Open(-np.inf, shape, unsearched, nowhere) for shape in range(len(shapes))]
    branches, due = 0, FIRST_REPORT
    while True:
        least = heap[0]
        count = max(1, int(least.samples / GROWTH))
        done = least.samples == 1 or dealer.sensors > count * LARGEST_SIZE
        done = done or branches >= budget or control.should_stop()
        if least.bound > -np.inf and (done or branches >= due):
            yield least, branches
            due = 2 * branches
        if done:
            return
        forest, samples = arrays(least.shape), deal(count)
        space = Workspace.of(forest, samples)
        total, tried = sum_of_optima(forest, samples, space, budget - branches, control.stop_flag)
        branches += tried + CALL
        if total > -np.inf:
            bound = max(least.bound, total - _rounding_error(forest, samples))
            heapq.heapreplace(heap, _Open(bound, least.shape, count, space.positions(forest)))
            if least.bound == -np.inf and is_known(bound):
                whole_pass = branches / (least.shape + 1) * len(shapes)
                if 2 * whole_pass > budget:
                    return


def _merging_error(sensors: Demand, groups: Demand) -> float:
    """The root mean square of the distance from each sensor to the centroid of its group."""
    whole, merged = (demand.shares @ np.square(demand.points).sum(axis=1) for demand in (sensors, groups))
    return math.sqrt(max(whole - merged, 0.0) + 1e-10 * whole)


def _rounding_error(forest: Forest, samples: Samples) -> float:
    """The search subtracts terms of this size, and each optimum rests on those of all shorter runs of sensors."""
    squares = np.square(forest.places).sum(axis=1)
    size = samples.shares @ (np.square(samples.points).sum(axis=1) + np.square(samples.heights))
    size += forest.hop_weights @ (squares + squares[forest.parents]) + squares[: len(forest.heights)].sum()
    size += forest.route_costs.max() + np.square(forest.heights).max()
    size += forest.leaves_early * forest.final_weight * 2 * squares.max()
    steps = samples.starts[1] + 10 * len(forest.parents)
    return float(size * steps**2 * np.finfo(np.float64).eps)

"""The most that one node can gain anywhere, with proof: branch and bound on boxes.

Two bounds hold for a box. The first puts each sensor at its nearest point. The second replaces each convex loss by its
tangent plane at the centre: any one choice of links is then best at a corner, and the error falls with the square of
the box's width. The search also returns the best place in each *region*, which is a box with few sensors inside.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.placement.gain import (
    Demand,
    Knapsack,
    best_gain,
    critical_ratio,
    link_loss,
    new_knapsack,
    profit_and_size,
)

DEEPEST = 400
ROUNDING = 1e-13
LEVEL = 0.9
"""A box whose centre gains this share of its bound is a region, however many sensors crowd into it."""
SHARE_OF_EXCESS = 0.1
"""A region that beats the floor is searched to within this share of what it beats it by."""


class BoxSearch(NamedTuple):
    low: Floats
    high: Floats
    capacity: float
    floor: float
    """Places that gain less are of no interest."""
    tolerance: float
    patience: int
    """A region's tolerance doubles each time that it has used this many boxes."""
    region_size: int


class Workspace(NamedTuple):
    """The first entries of `members` are the sensors that matter to a box; the other arrays follow their order."""

    members: Ints
    prices: Floats
    nearest: Floats
    """The least loss in the box."""
    losses: Floats
    steps: Floats
    """By axis: what a tangent plane rises by from the centre to the box's side."""
    knapsack: Knapsack


@kernel(allocates=True)
def search_boxes(demand: Demand, prices: Floats, search: BoxSearch, flag: StopFlag) -> tuple[float, Floats, int]:
    """A gain that no place beats (infinite after a stop), the regions' best places, and the count of links seen."""
    sensors, axes = demand.positions.shape
    work = Workspace(
        np.arange(sensors), np.empty(sensors), np.empty(sensors), np.empty(sensors), np.empty((axes, sensors)),
        new_knapsack(sensors),
    )  # fmt: skip
    lows, highs, centre = np.empty((DEEPEST, axes)), np.empty((DEEPEST, axes)), np.empty(axes)
    counts, places = np.empty(DEEPEST, np.int64), np.empty((4 * sensors // search.region_size + 64, axes))
    for axis in range(axes):
        lows[0, axis], highs[0, axis] = search.low[axis], search.high[axis]
    counts[0], top, found, visited, bound = sensors, 0, 0, 0, 0.0
    region_top, region_best, region_boxes = -1, search.floor, 0
    while top >= 0:
        if stopped(flag):
            return math.inf, places[:0], visited
        low, high, visited = lows[top], highs[top], visited + counts[top] + 10
        count, inside = _sift(demand, prices, low, high, search.capacity, counts[top], work)
        axis = _halve(low, high, centre)
        last = axis < 0 or top == DEEPEST - 1
        tolerance = search.tolerance * 2.0 ** (region_boxes // search.patience)
        enough = region_best + tolerance + SHARE_OF_EXCESS * (region_best - search.floor)
        gain, _ = best_gain(demand, work.prices[:count], work.nearest[:count], search.capacity, work.knapsack)
        if gain > enough:
            here = _gain_at(demand, centre, search.capacity, count, work)
            if region_top < 0 and (inside <= search.region_size or here > LEVEL * gain or last):
                region_top = top
            if region_top >= 0 and here > region_best:
                region_best = here
                for column in range(axes):
                    places[found, column] = centre[column]
            _lay_tangents(demand, low, high, centre, count, work)
            corners = _best_corner(demand, low, high, search.capacity, math.inf if last else enough, count, work)
            gain = min(gain, corners)
        region_boxes += region_top >= 0
        if gain > enough and not last:
            _split(lows, highs, top, axis, centre[axis], _pull(work, axis, count) > 0)
            counts[top], counts[top + 1], top = count, count, top + 1
            continue
        bound, top = max(bound, gain), top - 1
        if top < region_top:
            found = min(found + (region_best > search.floor), len(places) - 1)
            region_top, region_best, region_boxes = -1, search.floor, 0
    return bound, places[:found], visited


@kernel
def _sift(
    demand: Demand, prices: Floats, low: Floats, high: Floats, capacity: float, count: int, work: Workspace
) -> tuple[int, int]:
    """Bring forward the members that a node in the box might link to. Returns how many, and how many are inside."""
    kept, inside, positions = 0, 0, demand.positions
    for member in range(count):
        sensor, near, far = work.members[member], 0.0, 0.0
        for axis in range(len(low)):
            below, above = low[axis] - positions[sensor, axis], positions[sensor, axis] - high[axis]
            gap = max(below, above, 0.0)
            near, far = near + gap * gap, far + min(below, above) ** 2
        within = True
        for axis in range(len(low) if near > 0 else 0):
            within &= low[axis] == high[axis] or low[axis] <= positions[sensor, axis] <= high[axis]
        loss = link_loss(demand, sensor, near)
        profit, size = profit_and_size(demand, prices[sensor], loss)
        if profit > 0:
            if capacity < math.inf:
                least_profit, largest_size = profit_and_size(demand, prices[sensor], link_loss(demand, sensor, far))
                work.knapsack.ratios[kept] = least_profit / largest_size if least_profit > 0 else 0.0
                work.knapsack.sizes[kept] = size
            work.members[member], work.members[kept] = work.members[kept], sensor
            work.prices[kept], work.nearest[kept] = prices[sensor], loss
            kept, inside = kept + 1, inside + within
    if capacity == math.inf:
        return kept, inside
    # Anywhere in the box, links of this ratio or better fill the node.
    filled_at, count, kept = critical_ratio(work.knapsack, kept, capacity) * (1 - ROUNDING), kept, 0
    for member in range(count):
        profit, size = profit_and_size(demand, work.prices[member], work.nearest[member])
        if not profit < filled_at * size:
            work.members[member], work.members[kept] = work.members[kept], work.members[member]
            work.prices[kept], work.nearest[kept] = work.prices[member], work.nearest[member]
            kept += 1
    return kept, inside


@kernel
def _halve(low: Floats, high: Floats, centre: Floats) -> int:
    """Sets the centre. Returns the longest axis that rounding lets be split, or −1."""
    longest, width = -1, 0.0
    for axis in range(len(low)):
        centre[axis] = (low[axis] + high[axis]) / 2
        if low[axis] < centre[axis] < high[axis] and high[axis] - low[axis] > width:
            longest, width = axis, high[axis] - low[axis]
    return longest


@kernel
def _split(lows: Floats, highs: Floats, top: int, axis: int, middle: float, lower_first: bool) -> None:
    for column in range(lows.shape[1]):
        lows[top + 1, column], highs[top + 1, column] = lows[top, column], highs[top, column]
    highs[top + lower_first, axis] = lows[top + 1 - lower_first, axis] = middle


@kernel
def _gain_at(demand: Demand, centre: Floats, capacity: float, count: int, work: Workspace) -> float:
    for member in range(count):
        sensor, squared = work.members[member], 0.0
        for axis in range(len(centre)):
            squared += (centre[axis] - demand.positions[sensor, axis]) ** 2
        work.losses[member] = link_loss(demand, sensor, squared)
    return best_gain(demand, work.prices[:count], work.losses[:count], capacity, work.knapsack)[0]


@kernel
def _lay_tangents(demand: Demand, low: Floats, high: Floats, centre: Floats, count: int, work: Workspace) -> None:
    """Turns the losses at the centre into planes. A loss whose tangent is of no use gets a level one."""
    convex = len(demand.table) == 0 and demand.exponent >= 1
    for member in range(count):
        sensor, loss, squared, drop = work.members[member], work.losses[member], 0.0, 0.0
        for axis in range(len(centre)):
            squared += (centre[axis] - demand.positions[sensor, axis]) ** 2
        slope = demand.exponent * loss / squared if squared > demand.min_distance**2 else 0.0
        for axis in range(len(centre)):
            half = max(high[axis] - centre[axis], centre[axis] - low[axis])
            work.steps[axis, member] = slope * (centre[axis] - demand.positions[sensor, axis]) * half
            drop += abs(work.steps[axis, member])
        worst = 0.0 if demand.timed else 2 * work.nearest[member] - work.prices[member]
        if convex and loss - drop >= worst and loss < math.inf:
            work.losses[member] = loss - ROUNDING * (loss + drop)
        else:
            work.losses[member] = work.nearest[member]
            for axis in range(len(centre)):
                work.steps[axis, member] = 0.0


@kernel
def _pull(work: Workspace, axis: int, count: int) -> float:
    """Positive if the losses grow along the axis, on the whole."""
    pull = 0.0
    for member in range(count):
        pull += work.steps[axis, member]
    return pull


@kernel
def _best_corner(
    demand: Demand, low: Floats, high: Floats, capacity: float, enough: float, count: int, work: Workspace
) -> float:
    """The most gain under the tangent planes; infinite once it is known to pass `enough`."""
    flat, at, best = 0, 0, 0.0
    for axis in range(len(low)):
        flat |= (low[axis] == high[axis]) << axis
        _move(work, axis, -1.0, count)
    for turn in range(1 << len(low)):
        # In Gray's order, so that most corners are one move apart.
        corner = turn ^ (turn >> 1)
        if corner & flat:
            continue
        for axis in range(len(low)):
            if (corner ^ at) >> axis & 1:
                _move(work, axis, 2.0 if corner >> axis & 1 else -2.0, count)
        at = corner
        best = max(best, best_gain(demand, work.prices[:count], work.losses[:count], capacity, work.knapsack)[0])
        if best > enough:
            return math.inf
    return best


@kernel
def _move(work: Workspace, axis: int, steps: float, count: int) -> None:
    for member in range(count):
        work.losses[member] += steps * work.steps[axis, member]

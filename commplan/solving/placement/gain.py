"""What one node can gain at a place, when each sensor offers a price for a link.

A link either costs weight · loss and takes one unit of the node's capacity, or is *timed*: it costs nothing and takes
weight · loss + handoff of it. The node may take any part of a link, so its gain is that of a fractional knapsack.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.solving.kernels import kernel
from commplan.solving.path_loss import path_loss


class Demand(NamedTuple):
    """Make it with `demand_of`, which gives every field the one type that the kernels are compiled for."""

    positions: Floats
    """A row for each sensor, of any length."""
    weights: Floats
    links_per_sensor: float
    penalties: Floats
    """What a sensor costs when it goes without its link."""
    exponent: float
    min_distance: float
    table: Floats
    """Rows of distance and rate. If there are any, the loss is 1 / rate, by interpolation."""
    timed: bool
    handoff: float


def demand_of(
    positions: Floats, weights: Floats, exponent: float = 2.0, links_per_sensor: int = 1, *,
    penalties: Floats | None = None, min_distance: float = 0.0, table: Floats | None = None,
    handoff: float | None = None,
) -> Demand:  # fmt: skip
    """Weights are above 0. Links are timed if there is a `handoff`, even one of 0."""
    penalties = np.full(len(weights), np.inf) if penalties is None else penalties
    table = np.empty((0, 2)) if table is None else table
    positions, weights, penalties, table = (
        np.array(a, np.float64, order="C") for a in (positions, weights, penalties, table)
    )
    law = float(exponent), float(min_distance), table
    return Demand(
        positions, weights, float(links_per_sensor), penalties, *law, handoff is not None, float(handoff or 0)
    )


class Knapsack(NamedTuple):
    """Scratch arrays, each with room for every sensor."""

    ratios: Floats
    sizes: Floats


@kernel(allocates=True)
def new_knapsack(sensors: int) -> Knapsack:
    return Knapsack(np.empty(sensors), np.empty(sensors))


@kernel(inline=True)
def link_loss(demand: Demand, sensor: int, squared: float) -> float:
    """With the sensor's weight. It never falls as the squared distance grows."""
    weight: float = demand.weights[sensor]
    if len(demand.table):
        return weight / _table_rate(demand.table, math.sqrt(squared))
    return weight * path_loss(max(squared, demand.min_distance**2), demand.exponent)


@kernel
def _table_rate(table: Floats, distance: float) -> float:
    for row in range(len(table)):
        if distance <= table[row, 0]:
            if row == 0:
                return float(table[0, 1])
            share = (distance - table[row - 1, 0]) / (table[row, 0] - table[row - 1, 0])
            return float((1 - share) * table[row - 1, 1] + share * table[row, 1])
    return 0.0


@kernel(inline=True)
def profit_and_size(demand: Demand, price: float, loss: float) -> tuple[float, float]:
    if demand.timed:
        return price if loss < math.inf else 0.0, loss + demand.handoff
    return price - loss, 1.0


@kernel
def best_gain(
    demand: Demand, prices: Floats, losses: Floats, capacity: float, knapsack: Knapsack
) -> tuple[float, float]:
    """From links with these prices and losses, and the price of capacity. A loss may be negative."""
    gain, room, count = 0.0, capacity, 0
    if capacity == math.inf:
        for link in range(len(losses)):
            gain += max(prices[link] - losses[link], 0.0)
        return gain, 0.0
    for link in range(len(losses)):
        profit, size = profit_and_size(demand, prices[link], losses[link])
        if profit > 0 and size > 0:
            knapsack.ratios[count], knapsack.sizes[count] = profit / size, size
            count += 1
        elif profit > 0:
            room -= size
    capacity_price = critical_ratio(knapsack, count, room)
    # By duality this is an upper bound at any price of capacity, so rounding in the choice of it does no harm.
    for link in range(len(losses)):
        profit, size = profit_and_size(demand, prices[link], losses[link])
        if profit > 0:
            gain += max(profit - capacity_price * size, 0.0)
    return gain + capacity_price * capacity, capacity_price


@kernel
def critical_ratio(knapsack: Knapsack, count: int, room: float) -> float:
    """Of the item that fills the room, when the first `count` go in by falling ratio; 0 if all fit. By quickselect."""
    ratios, sizes = knapsack
    total = 0.0
    for item in range(count):
        total += sizes[item]
    first, end = 0, count if total > room else 0
    while first < end:
        pivot, above, equal = ratios[(first + end) // 2], 0.0, 0.0
        left, item, right = first, first, end
        while item < right:
            ratio, size = ratios[item], sizes[item]
            if ratio > pivot:
                ratios[item], sizes[item], ratios[left], sizes[left] = ratios[left], sizes[left], ratio, size
                above, left, item = above + size, left + 1, item + 1
            elif ratio < pivot:
                right -= 1
                ratios[item], sizes[item], ratios[right], sizes[right] = ratios[right], sizes[right], ratio, size
            else:
                equal, item = equal + size, item + 1
        if above > room:
            end = left
        elif above + equal >= room:
            return float(pivot)
        else:
            first, room = right, room - above - equal
    return 0.0

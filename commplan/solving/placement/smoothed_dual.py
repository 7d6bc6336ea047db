"""The bound as a smooth function of the prices, over a list of places.

Three kinks are rounded off: whether a node takes a link, which place is best (a softmax), and a price passing its
sensor's penalty. A proximal term keeps the prices near those for which the places and links were listed. Nothing here
needs to be exact, since any prices give a true bound.
"""

import math
from typing import NamedTuple

from commplan.arrays import Floats, Ints
from commplan.solving.kernels import kernel
from commplan.solving.placement.gain import Demand, profit_and_size
from commplan.solving.placement.links import PlaceLinks

NEGLIGIBLE = 20.0
"""A place this many temperatures below the best gets no share of a node."""


class SmoothedDual(NamedTuple):
    demand: Demand
    links: PlaceLinks
    group_starts: Ints
    group_sizes: Floats
    """How many nodes each group has."""
    width: float
    """Of the profits over which a link goes from unused to used."""
    temperature: float
    centre: Floats
    leeway: Floats
    """How far a price would leave the centre if its sensor lacked a whole link."""
    shares: Floats
    """Set by `negated`: how many nodes stand at each place."""


@kernel(inline=True)
def _hinge(profit: float, width: float) -> tuple[float, float]:
    """max(profit, 0) with its corner rounded, and its slope."""
    used = min(max(profit / width + 0.5, 0.0), 1.0)
    return used * (profit + 0.5 * width * (1 - used)), used


@kernel
def _smoothed_gain(dual: SmoothedDual, prices: Floats, place: int) -> float:
    """Newton's method finds the price of capacity, from the last one."""
    links, capacity = dual.links, dual.links.capacities[place]
    first, end, gain = links.starts[place], links.starts[place + 1], 0.0
    if capacity == math.inf:
        for link in range(first, end):
            gain += _hinge(prices[links.sensors[link]] - links.losses[link], dual.width)[0]
        return gain
    price, low, high = links.capacity_prices[place], -1.0, math.inf
    for _ in range(40):
        gain, load, curvature, next_in, next_out = price * capacity, 0.0, 0.0, 0.0, math.inf
        for link in range(first, end):
            profit, size = profit_and_size(dual.demand, prices[links.sensors[link]], links.losses[link])
            value, used = _hinge(profit - price * size, dual.width)
            gain, load = gain + value, load + used * size
            if used == 0:
                next_in = max(next_in, profit / size)
            elif used == 1:
                next_out = min(next_out, profit / size)
            else:
                curvature += size * size / dual.width
        links.capacity_prices[place], excess = price, load - capacity
        if abs(excess) < 1e-4 * capacity or (excess < 0 and price == 0):
            break
        low, high = (price, high) if excess > 0 else (low, price)
        price = max(price + excess / curvature, 0.0) if curvature > 0 else next_out if excess > 0 else next_in
        if not low < price < high:
            price = (max(low, 0.0) + high) / 2 if high < math.inf else 2 * low
    return gain


@kernel
def negated(dual: SmoothedDual, prices: Floats, gradient: Floats) -> float:
    """Minus the smoothed bound, with its gradient."""
    links, value = dual.links, 0.0
    for sensor in range(len(prices)):
        away = (prices[sensor] - dual.centre[sensor]) / dual.leeway[sensor]
        value += 0.5 * away * away * dual.leeway[sensor] - dual.demand.links_per_sensor * prices[sensor]
        gradient[sensor] = away - dual.demand.links_per_sensor
        if dual.demand.penalties[sensor] < math.inf:
            excess, used = _hinge(prices[sensor] - dual.demand.penalties[sensor], dual.width)
            value, gradient[sensor] = value + 2 * excess, gradient[sensor] + 2 * used
    for group in range(len(dual.group_sizes)):
        first, end, best, total = dual.group_starts[group], dual.group_starts[group + 1], -math.inf, 0.0
        for place in range(first, end):
            links.gains[place] = _smoothed_gain(dual, prices, place)
            best = max(best, links.gains[place])
        for place in range(first, end):
            behind = (best - links.gains[place]) / dual.temperature
            dual.shares[place] = math.exp(-behind) if behind < NEGLIGIBLE else 0.0
            total += dual.shares[place]
        value += dual.group_sizes[group] * (best + dual.temperature * math.log(total))
        for place in range(first, end):
            dual.shares[place] *= dual.group_sizes[group] / total
            for link in range(links.starts[place], links.starts[place + 1] if dual.shares[place] > 0 else 0):
                profit, size = profit_and_size(dual.demand, prices[links.sensors[link]], links.losses[link])
                used = _hinge(profit - links.capacity_prices[place] * size, dual.width)[1]
                gradient[links.sensors[link]] += dual.shares[place] * used
    return value

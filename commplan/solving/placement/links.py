"""The links that a node might take at each of a list of places."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.placement.gain import Demand, best_gain, link_loss, new_knapsack, profit_and_size

BLOCK = 32
"""Sensors are passed over this many at a time, which pays if they are in spatial order."""


class PlaceLinks(NamedTuple):
    """Places in the order of their groups of like nodes, each with the links that it might take."""

    starts: Ints
    sensors: Ints
    losses: Floats
    capacities: Floats
    capacity_prices: Floats
    gains: Floats


class SensorBlocks(NamedTuple):
    lows: Floats
    highs: Floats
    lightest: Ints
    highest: Floats


def list_links(
    demand: Demand, prices: Floats, highest: Floats, places: Floats, capacities: Floats, flag: StopFlag
) -> PlaceLinks:
    """Those that could be of use while the prices rise no further than `highest`."""
    firsts = np.arange(0, len(prices), BLOCK)
    weights = np.full(len(firsts) * BLOCK, np.inf)
    weights[: len(prices)] = demand.weights
    corners = np.minimum.reduceat(demand.positions, firsts), np.maximum.reduceat(demand.positions, firsts)
    lightest = firsts + weights.reshape(-1, BLOCK).argmin(axis=1)
    blocks = SensorBlocks(*corners, lightest, np.maximum.reduceat(highest, firsts))
    return _list(demand, blocks, prices, highest, places, capacities, flag)


@kernel(allocates=True)
def _list(
    demand: Demand,
    blocks: SensorBlocks,
    prices: Floats,
    highest: Floats,
    places: Floats,
    capacities: Floats,
    flag: StopFlag,
) -> PlaceLinks:
    count, end = len(prices), 0
    starts, capacity_prices = np.zeros(len(places) + 1, np.int64), np.zeros(len(places))
    sensors, losses, offered, knapsack = (
        np.empty(count, np.int32),
        np.empty(count),
        np.empty(count),
        new_knapsack(count),
    )
    for place in range(len(places)):
        if end + count > len(sensors):
            fewer_sensors, fewer_losses = sensors, losses
            sensors, losses = np.empty(2 * len(sensors), np.int32), np.empty(2 * len(sensors))
            for link in range(end):
                sensors[link], losses[link] = fewer_sensors[link], fewer_losses[link]
        listed = end if stopped(flag) else _profitable(demand, blocks, highest, places[place], sensors, losses, end)
        for link in range(end, listed):
            offered[link - end] = prices[sensors[link]]
        capacity_prices[place] = best_gain(demand, offered, losses[end:listed], capacities[place], knapsack)[1]
        for link in range(end, listed):
            profit, size = profit_and_size(demand, highest[sensors[link]], losses[link])
            if profit > 0.5 * capacity_prices[place] * size:
                sensors[end], losses[end], end = sensors[link], losses[link], end + 1
        starts[place + 1] = end
    return PlaceLinks(starts, sensors[:end], losses[:end], capacities, capacity_prices, np.empty(len(places)))


@kernel
def _profitable(
    demand: Demand, blocks: SensorBlocks, highest: Floats, place: Floats, sensors: Ints, losses: Floats, end: int
) -> int:
    """Enters the links after `end`, and returns their new end."""
    for block in range(len(blocks.lightest)):
        squared = 0.0
        for axis in range(len(place)):
            squared += max(blocks.lows[block, axis] - place[axis], place[axis] - blocks.highs[block, axis], 0.0) ** 2
        if profit_and_size(demand, blocks.highest[block], link_loss(demand, blocks.lightest[block], squared))[0] <= 0:
            continue
        for sensor in range(block * BLOCK, min((block + 1) * BLOCK, len(highest))):
            squared = 0.0
            for axis in range(len(place)):
                squared += (place[axis] - demand.positions[sensor, axis]) ** 2
            loss = link_loss(demand, sensor, squared)
            if profit_and_size(demand, highest[sensor], loss)[0] > 0:
                sensors[end], losses[end], end = sensor, loss, end + 1
    return end

"""Every sensor takes its cheapest heads by power + price, looking only at the heads near its block."""

import math

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.cluster_heads.network.state import (
    NONE,
    HeadNetwork,
    Record,
    Records,
    attach,
    is_linked,
    squared_distance,
    squared_gap,
)
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.path_loss import path_loss

CLEARLY_CHEAPER = 1 - 1e-14
"""The flow leaves sensors tied between heads, and rounding must not undo its work."""


@kernel(allocates=True)
def choose_heads(network: HeadNetwork, flag: StopFlag) -> int:
    """Visits the blocks near a head whose position or price has changed. Returns a count of the work done."""
    heads, blocks = network.heads, network.blocks
    changes, changed = _changes(heads)
    positions, gaps = np.empty((3, len(heads))), np.empty(len(heads))
    for head in range(len(heads)):
        positions[0, head], positions[1, head], positions[2, head] = heads[head].x, heads[head].y, heads[head].z
    near, to_beat = np.empty(len(heads), np.int64), np.empty(network.block_size)
    work = len(blocks) + len(heads)
    for index in range(len(blocks)):
        block = blocks[index]
        change = 0
        while (
            change < changed
            and squared_gap(block, changes[change, 0], changes[change, 1], changes[change, 2]) > block.widest_gap
        ):
            change += 1
        if change == changed:
            continue
        if stopped(flag):
            break
        for head in range(len(heads)):
            gaps[head] = squared_gap(block, positions[0, head], positions[1, head], positions[2, head])
        work += _choose_in_block(network, index, gaps, near, to_beat)
    return work


@kernel(allocates=True)
def _changes(heads: Records) -> tuple[Floats, int]:
    """The new and old positions of the heads that have changed, and how many rows they fill."""
    changes, count = np.empty((2 * len(heads), 3)), 0
    for index in range(len(heads)):
        head = heads[index]
        if head.x != head.seen_x or head.y != head.seen_y or head.z != head.seen_z or head.price != head.seen_price:
            changes[count, 0], changes[count, 1], changes[count, 2] = head.x, head.y, head.z
            changes[count + 1, 0], changes[count + 1, 1], changes[count + 1, 2] = head.seen_x, head.seen_y, head.seen_z
            head.seen_x, head.seen_y, head.seen_z, head.seen_price = head.x, head.y, head.z, head.price
            count += 2
    return changes, count


@kernel
def _choose_in_block(network: HeadNetwork, index: int, gaps: Floats, near: Ints, to_beat: Floats) -> int:
    sensors, heads, links, per_sensor = network.sensors, network.heads, network.links, network.links_per_sensor
    block, first = network.blocks[index], index * network.block_size
    last = min(first + network.block_size, len(sensors))
    # Without a capacity there are no prices, and distance alone ranks the heads.
    priced = network.limited
    exponent = network.exponent if priced else 2.0
    if links[first * per_sensor].head == NONE:
        _link_roughly(network, first, last, gaps)

    highest = widest = 0.0
    for sensor in range(first, last):
        weight, most = sensors[sensor].weight if priced else 1.0, 0.0
        for link in range(sensor * per_sensor, (sensor + 1) * per_sensor):
            most = max(most, _priced_power(sensors[sensor], weight, heads[links[link].head], exponent))
        to_beat[sensor - first] = most * CLEARLY_CHEAPER
        highest, widest = max(highest, most), max(widest, most / weight if weight > 0 else math.inf)
    block.widest_gap = (widest if exponent == 2 else math.pow(widest + 1e-300, 2 / exponent)) * (1 + 1e-9)

    count = 0
    for head in range(len(heads)):
        near[count] = head
        count += gaps[head] <= block.widest_gap
    for head in near[:count]:
        rival = heads[head]
        if priced and block.lightest * path_loss(gaps[head], exponent) + rival.price > highest:
            continue
        for sensor in range(first, last):
            weight = sensors[sensor].weight if priced else 1.0
            priced_power = _priced_power(sensors[sensor], weight, rival, exponent)
            if priced_power < to_beat[sensor - first] and not is_linked(links, per_sensor, sensor, head):
                dropped, most, runner_up = 0, -1.0, priced_power
                for link in range(sensor * per_sensor, (sensor + 1) * per_sensor):
                    held = _priced_power(sensors[sensor], weight, heads[links[link].head], exponent)
                    runner_up = max(runner_up, min(held, most))
                    if held > most:
                        dropped, most = link, held
                attach(links, heads, dropped, head)
                to_beat[sensor - first] = runner_up * CLEARLY_CHEAPER
    return (last - first) * per_sensor + len(heads) // 16


@kernel
def _priced_power(sensor: Record, weight: float, head: Record, exponent: float) -> float:
    priced_power: float = weight * path_loss(squared_distance(sensor, head), exponent) + head.price
    return priced_power


@kernel
def _link_roughly(network: HeadNetwork, first: int, last: int, gaps: Floats) -> None:
    """Link a block's sensors to the heads nearest its box, so that few others can be cheaper."""
    links, heads, per_sensor = network.links, network.heads, network.links_per_sensor
    for rank in range(per_sensor):
        nearest = NONE
        for head in range(len(heads)):
            if (nearest == NONE or gaps[head] < gaps[nearest]) and not is_linked(links, per_sensor, first, head):
                nearest = head
        for sensor in range(first, last):
            attach(links, heads, sensor * per_sensor + rank, nearest)

"""Starting positions for `auto`."""

import math

import numpy as np
from numpy.random import Generator

from commplan.arrays import Bools
from commplan.planners.cluster_heads.network.state import HeadNetwork, Records, link_power, positions_of, set_positions
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.random_numbers import RandomState, random_state
from commplan.solving.relocation import draw_by_cost

MOST_PAIRS = 30_000_000
"""Of sensors and heads, for drawing by power."""


def seeded(network: HeadNetwork, kept: Bools, by_count: bool, rng: Generator, flag: StopFlag) -> Records:
    """The network's heads, with a sensor's position for each that is not kept.

    `by_count` suits a tight capacity, under which heads must be as dense as sensors are.
    """
    heads, sensors, new = network.heads.copy(), network.sensors, np.flatnonzero(~kept)
    stride = -(-len(sensors) * len(heads) // MOST_PAIRS)
    if by_count or len(sensors) // stride < min(len(sensors), 2 * len(new)):
        rows = (np.arange(len(new)) + rng.random(len(new))) * (len(sensors) / max(1, len(new)))
        set_positions(heads, new, positions_of(sensors.take(rows.astype(np.int64), mode="clip")))
    elif len(new):
        order = np.concatenate([np.flatnonzero(kept), new])
        drawn = heads[order]
        _draw_by_power(sensors[::stride].copy(), drawn, int(kept.sum()), network.exponent, random_state(rng), flag)
        heads[order] = drawn
    return heads


@kernel(allocates=True)
def _draw_by_power(
    sensors: Records, heads: Records, kept: int, exponent: float, random: RandomState, flag: StopFlag
) -> None:
    """Put each new head on a sensor drawn in proportion to the power it needs so far, as k-means++ does."""
    needs = np.full(len(sensors), math.inf)
    for index in range(len(heads)):
        head = heads[index]
        if stopped(flag):
            break
        if index >= kept:
            chosen = sensors[draw_by_cost(needs, random)]
            head.x, head.y, head.z = chosen.x, chosen.y, chosen.z
        for sensor in range(len(sensors)):
            needs[sensor] = min(needs[sensor], link_power(sensors[sensor], head, exponent))


def spliced(first: Records, second: Records, rng: Generator) -> Records:
    """The heads of one plan on one side of a random plane, and those of another on the other side."""
    free, direction = np.flatnonzero(first["fixed"] == 0), rng.normal(size=3)
    cut = round(len(free) * rng.uniform(0.25, 0.75))
    from_first, from_second = (
        free[np.argsort((positions_of(heads[free]) * direction).sum(axis=1))] for heads in (first, second)
    )
    child = first.copy()
    child[from_first[cut:]] = second[from_second[cut:]]
    return child

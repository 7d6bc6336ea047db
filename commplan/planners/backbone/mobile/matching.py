"""Which sets of locations can each have a sensor: a matching, whose sets form a transversal matroid."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, sparray

from commplan.arrays import Ints
from commplan.solving.kernels import kernel


class Reach(NamedTuple):
    mobile: bool
    """If not, each point is its own sensor and the arrays are empty."""
    sensor_count: int
    starts: Ints
    """The sensors that reach point k are `sensors[starts[k] : starts[k + 1]]`."""
    sensors: Ints


def fixed_sensors(count: int) -> Reach:
    return Reach(False, count, np.zeros(0, np.int64), np.zeros(0, np.int64))


def mobile_sensors(within: sparray) -> Reach:
    """`within` is sensors × locations."""
    columns = csc_array(within, copy=True)
    columns.eliminate_zeros()
    return Reach(True, int(columns.shape[0]), columns.indptr.astype(np.int64), columns.indices.astype(np.int64))


def matched(reach: Reach, order: Ints) -> Ints:
    """Each sensor's point, or −1, when points are matched in this order as long as those before can stay so.

    In order of value, that gives the most valuable set of its size.
    """
    point_of = np.full(reach.sensor_count, -1)
    if reach.mobile:
        _match_in_order(reach, order, point_of)
    else:
        point_of[order] = order
    return point_of


@kernel
def match_point(reach: Reach, point: int, point_of: Ints, wanted_at: Ints, queue: Ints) -> bool:
    """Send a sensor to `point`, shifting others if need be. `wanted_at` is −1 for the sensors that are worth trying.

    After a failure the sensors that were tried stay marked, since no later point can free them either.
    """
    tried = done = 0
    vacancy, freed = point, -1
    while freed < 0:
        for sensor in reach.sensors[reach.starts[vacancy] : reach.starts[vacancy + 1]]:
            if wanted_at[sensor] < 0:
                # Positions in the queue count from 1; 0 stands for `point`.
                wanted_at[sensor], queue[tried] = done, sensor
                tried += 1
                if point_of[sensor] < 0:
                    freed = sensor
                    break
        if freed < 0:
            if done == tried:
                return False
            vacancy, done = point_of[queue[done]], done + 1
    while wanted_at[freed] > 0:
        relieved = queue[wanted_at[freed] - 1]
        point_of[freed], freed = point_of[relieved], relieved
    point_of[freed] = point
    for sensor in queue[:tried]:
        wanted_at[sensor] = -1
    return True


@kernel(allocates=True)
def _match_in_order(reach: Reach, order: Ints, point_of: Ints) -> None:
    wanted_at, queue, free = np.full(len(point_of), -1), np.empty(len(point_of), dtype=np.int64), len(point_of)
    for point in order:
        if free > 0:
            free -= match_point(reach, point, point_of, wanted_at, queue)

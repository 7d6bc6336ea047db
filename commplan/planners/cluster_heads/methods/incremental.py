"""`incremental` (Ning and Cassandras, 4.3): each run of `sla` starts from a network grown sensor by sensor."""

import math

import numpy as np
from numpy.random import Generator

from commplan.arrays import Bools, Ints
from commplan.planners.cluster_heads.descent.alternation import StepRule, converge
from commplan.planners.cluster_heads.network.deployment import Deployment
from commplan.planners.cluster_heads.network.state import NONE, HeadNetwork, Records, new_network, squared_distance
from commplan.planners.cluster_heads.schema import ClusterHeadsOptions
from commplan.solving.kernels import StopFlag, kernel, stopped

WHILE_GROWING = StepRule(1e-6, 1.0)


def grow(
    whole: HeadNetwork, deployment: Deployment, options: ClusterHeadsOptions, flag: StopFlag,
    heads: Records, kept: Bools, rng: Generator,
) -> None:  # fmt: skip
    """Add sensors a few at a time, with heads as capacity demands, then the other heads singly. Moves `heads`."""
    per_sensor, total = whole.links_per_sensor, len(whole.sensors)
    connected = deployment.connected & (kept == deployment.located).all()
    first = connected if connected.any() else np.arange(total) == rng.integers(total)
    if options.order == "random":
        arrivals = np.concatenate([np.flatnonzero(first), rng.permutation(np.flatnonzero(~first))])
    else:
        arrivals = order_by_distance(whole.sensors, first, options.order == "farthest", flag)
    present, head_order = np.zeros(total, dtype=bool), np.argsort(~kept, kind="stable")
    capacities, rules = whole.heads["capacity"][head_order], (per_sensor, whole.exponent, whole.height)
    sensor_count, head_count = min(total, max(2, int(connected.sum()))), max(int(kept.sum()), per_sensor)
    while not flag[0]:
        present[arrivals[:sensor_count]] = True
        places = np.cumsum(np.minimum(capacities, sensor_count))
        head_count = max(head_count, 1 + int(np.searchsorted(places, sensor_count * per_sensor)))
        if (sensor_count, head_count) == (total, len(heads)):
            return
        in_use = head_order[:head_count]
        stage = new_network(whole.sensors[present], heads[in_use], capacities[:head_count], *rules)
        converge(stage, WHILE_GROWING, flag)
        heads[in_use] = stage.heads
        head_count += sensor_count == total
        sensor_count = min(total, sensor_count + options.resolve_every)


@kernel(allocates=True)
def order_by_distance(sensors: Records, present: Bools, farthest: bool, flag: StopFlag) -> Ints:
    """The present sensors, then each time the one nearest to, or farthest from, all before it."""
    order, apart = np.empty(len(sensors), np.int64), np.empty(len(sensors))
    given = 0
    for sensor in range(len(sensors)):
        order[sensor], apart[sensor] = sensor, math.inf
        if present[sensor]:
            order[sensor], order[given] = order[given], sensor
            given += 1
    sign = -1.0 if farthest else 1.0
    for added in range(len(sensors) - 1):
        if stopped(flag):
            break
        chosen, best = NONE, math.inf
        for place in range(max(added + 1, given), len(sensors)):
            sensor = order[place]
            apart[sensor] = min(apart[sensor], squared_distance(sensors[sensor], sensors[order[added]]))
            if sign * apart[sensor] < best:
                chosen, best = place, sign * apart[sensor]
        if added + 1 >= given:
            order[added + 1], order[chosen] = order[chosen], order[added + 1]
    return order

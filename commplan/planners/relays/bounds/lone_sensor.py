"""What each sensor would pay with all the relays to itself, on the cheapest channel.

Hops of weights w that span a distance D cost at least D² / Σ (1/w), by the triangle and Cauchy–Schwarz inequalities,
so this holds for geodesics too. One relay on a plane has a closed form. If every relay is at `node_height`, the
squared climb to it and from it adds to the same bound on the ground.
"""

import numpy as np

from commplan.arrays import Floats
from commplan.geometry.neighbours import nearest
from commplan.planners.relays.schema import RelaysProblem


def lower_bound(problem: RelaysProblem) -> float:
    sensors, ends, height = problem.sensors.coordinates, problem.ends.coordinates, problem.node_level
    factor = min((1 + channel.cost for channel in problem.channels), default=1.0)
    if height is None or len(problem.existing):
        return factor * _least_cost(problem, sensors, ends)
    climb = problem.shares @ (sensors[:, 2] - height) ** 2 + problem.final_hop_weight * min((ends[:, 2] - height) ** 2)
    return factor * float(climb + _least_cost(problem, sensors * [1, 1, 0], ends * [1, 1, 0]))


def _least_cost(problem: RelaysProblem, sensors: Floats, ends: Floats) -> float:
    shares, allowed = problem.shares, np.flatnonzero(problem.allowed_lengths)
    with np.errstate(divide="ignore", over="ignore"):
        inner = np.append(0, np.cumsum(1 / problem.hop_weights(int(allowed[-1]))))
        span_weights = 1 / (1 + inner + 1 / np.float64(problem.final_hop_weight))
    if problem.relays == len(ends) == 1 and not problem.space.geographic:
        offsets = sensors - ends[0]
        mean = shares @ offsets
        spread = shares @ np.square(offsets - mean).sum(axis=1)
        return float(spread + span_weights[0] * (mean @ mean) + problem.relay_penalty)
    squared, least = nearest(problem.space, sensors, ends)[1] ** 2, np.full(len(sensors), np.inf)
    for stage in allowed if problem.relay_penalty else allowed[-1:]:
        np.minimum(least, span_weights[stage] * squared + (stage + 1) * problem.relay_penalty, out=least)
    return float(shares @ least)

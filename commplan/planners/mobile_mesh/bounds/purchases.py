"""When each sensor buys contact, if that has a cost in each period."""

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.mobile_mesh.instance import Goal
from commplan.solving.kernels import kernel

CERTAIN, IMPOSSIBLE = -1, -2
"""Contact needs no relay, or no relays can give it."""


@kernel(allocates=True)
def least_outlay(goal: Goal, states: Ints, costs: Floats, bought: Floats) -> float:
    """The least sum of loss and costs. Sets `bought` to 1 where contact is then bought. All are periods × sensors."""
    periods, total = len(costs), 0.0
    outlays, before, hull = np.zeros(periods + 2), np.zeros(periods + 2, np.int64), np.zeros(periods + 2, np.int64)
    for sensor in range(len(goal.weights)):
        weight = goal.weights[sensor]
        for period in range(periods):
            buys = states[period, sensor] != IMPOSSIBLE and costs[period, sensor] < weight and not goal.counts_silence
            bought[period, sensor] = buys
            total += 0.0 if goal.counts_silence else costs[period, sensor] if buys else weight
        if goal.counts_silence and weight:
            _cheapest_contacts(weight, states, costs, sensor, outlays, before, hull)
            total, contact = total + outlays[-1], before[-1]
            while contact:
                bought[contact - 1, sensor], contact = 1.0, before[contact]
    return total


@kernel
def _cheapest_contacts(
    weight: float, states: Ints, costs: Floats, sensor: int, outlays: Floats, before: Ints, hull: Ints
) -> None:
    """The least outlay up to each contact, and the contact before it. Entry k is period k − 1, with one at each end.

    A silence costs a parabola in its length, so the contacts worth going on from lie on a convex hull.
    """
    head, tail, hull[0] = 0, 1, 0
    for contact in range(1, len(outlays)):
        last = contact == len(outlays) - 1
        if not last and states[contact - 1, sensor] == IMPOSSIBLE:
            continue
        while head + 1 < tail and _overtakes(weight, outlays, hull[head], hull[head + 1]) <= contact:
            head += 1
        before[contact], gap = hull[head], contact - hull[head]
        outlays[contact] = (
            outlays[hull[head]] + weight * gap * (gap - 1) / 2 + (0.0 if last else costs[contact - 1, sensor])
        )
        while head + 1 < tail and _overtakes(weight, outlays, hull[tail - 1], contact) <= _overtakes(
            weight, outlays, hull[tail - 2], hull[tail - 1]
        ):
            tail -= 1
        hull[tail], tail = contact, tail + 1


@kernel(inline=True)
def _overtakes(weight: float, outlays: Floats, earlier: int, later: int) -> float:
    """From when on the later contact is the better one to have had last."""
    return float((outlays[later] - outlays[earlier]) / (weight * (later - earlier)) + (earlier + later + 1) / 2)

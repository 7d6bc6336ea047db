"""No placement beats nodes that hear every sensor from right above it: from `node_height`, or from no distance."""

import numpy as np

from commplan.arrays import Floats
from commplan.geometry.neighbours import nearest
from commplan.planners.tdma.allocation.lp import solve_lp
from commplan.planners.tdma.allocation.uplink import Uplink, loads_of
from commplan.planners.tdma.instance import Instance


def _best_rates(instance: Instance) -> Floats:
    heights, node_height = instance.sensor_coordinates[:, 2], instance.problem.node_level
    return instance.rate(np.zeros(heights.shape) if node_height is None else abs(heights - node_height))


def most_sent(instance: Instance) -> Floats:
    """By each sensor: a whole window at its best rate. A fixed node may be nearer to it than `node_height` is."""
    rates, problem = _best_rates(instance), instance.problem
    if instance.fixed and problem.node_level is not None:
        distances = nearest(problem.space, instance.sensor_coordinates, problem.fixed_coordinates)[1]
        rates = np.maximum(rates, instance.rate(distances))
    return loads_of(rates, instance.data, instance.handoff).carried


def prove_for_any_placement(instance: Instance) -> None:
    control, data, handoff = instance.control, instance.data, instance.handoff
    control.prove(float(most_sent(instance).sum()))
    if control.gap_closed() or (fixed := instance.true_uplink(instance.problem.fixed_coordinates)) is None:
        return
    rates, node_time = np.column_stack([fixed.rates, _best_rates(instance)]), np.append(fixed.node_time, instance.free)
    if (lp := solve_lp(Uplink(rates, data, handoff, fixed.sensor_time, node_time), control)) is not None:
        control.prove(lp.bound)

"""Who serves whom in every period, as the solvers reckon it."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.kernels import StopFlag, kernel, stopped

_BLOCK = 256


class Service(NamedTuple):
    costs: Floats
    """By period; infinite for those not reached before a stop."""
    mass: Floats
    """The weight that each resource serves, by period."""
    means: Floats
    """The mean state of its sensors; its own state if it has none."""
    scatter: Floats
    """Its sensors' part of the cost."""


@kernel
def serve(sensors: Floats, weights: Floats, states: Floats, stop: StopFlag) -> Service:
    periods, count, axes = states.shape
    mass, scatter = np.zeros((periods, count)), np.zeros((periods, count))
    service = Service(np.full(periods, np.inf), mass, np.zeros(states.shape), scatter)
    block = np.zeros((axes + 3, _BLOCK))
    for period in range(periods):
        if stopped(stop):
            break
        pull, cost = service.means[period], 0.0
        for first in range(0, len(weights), _BLOCK):
            _nearest_in_block(sensors[period], first, states[period], block)
            for place in range(min(_BLOCK, len(weights) - first)):
                resource, weight = int(block[axes + 2, place]), weights[first + place]
                mass[period, resource] += weight
                scatter[period, resource] += weight * block[axes + 1, place]
                for axis in range(axes):
                    pull[resource, axis] += weight * (block[axis, place] - states[period, resource, axis])
        for resource in range(count):
            cost += scatter[period, resource]
            for axis in range(axes):
                shift = pull[resource, axis] / mass[period, resource] if mass[period, resource] > 0 else 0.0
                pull[resource, axis] = states[period, resource, axis] + shift
        service.costs[period] = cost
    return service


@kernel
def _nearest_in_block(sensors: Floats, first: int, states: Floats, block: Floats) -> None:
    """Lays a run of sensors out by axis, so that the loops over them run in vector registers.

    The last two rows of `block` end as each sensor's least cost and the resource that has it.
    """
    axes, size = states.shape[1], min(_BLOCK, len(sensors) - first)
    cost, least, nearest = block[axes], block[axes + 1], block[axes + 2]
    for place in range(size):
        cost[place], least[place], nearest[place] = 0.0, np.inf, 0.0
        for axis in range(axes):
            block[axis, place] = sensors[first + place, axis]
    for resource in range(len(states)):
        for axis in range(axes):
            along, at = block[axis], states[resource, axis]
            for place in range(size):
                cost[place] += (along[place] - at) ** 2
        for place in range(size):
            nearest[place] = resource if cost[place] < least[place] else nearest[place]
            least[place] = min(least[place], cost[place])
            cost[place] = 0.0

"""Who serves whom in every period, as the solvers reckon it."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.solving.kernels import StopFlag, kernel, stopped

_BLOCK = 256


class Assignment(NamedTuple):
    costs: Floats
    """By period; infinite for those not reached before a stop."""
    mass: Floats
    """The weight that each resource serves, by period."""
    means: Floats
    """The mean state of its sensors; its own state if it has none."""
    scatter: Floats
    """Its sensors' part of the cost."""


class Workspace(NamedTuple):
    """A run of sensors laid out by axis, so that the loops over them run in vector registers."""

    along: Floats
    further: Floats
    """Squared distance along the axes after the second."""
    least: Floats
    nearest: Ints


@kernel(allocates=True)
def serve(sensors: Floats, weights: Floats, states: Floats, stop: StopFlag) -> Assignment:
    """`weights` has a row for each period, or one for all."""
    periods, count, axes = states.shape
    mass, scatter, pull = np.zeros((periods, count)), np.zeros((periods, count)), np.zeros(states.shape)
    costs = np.full(periods, np.inf)
    workspace = Workspace(np.zeros((axes, _BLOCK)), np.zeros(_BLOCK), np.zeros(_BLOCK), np.zeros(_BLOCK, np.int64))
    along, _, least, nearest = workspace
    for period in range(periods):
        if stopped(stop):
            break
        shares = weights[period % len(weights)]
        for first in range(0, len(shares), _BLOCK):
            _find_nearest(sensors[period, first : first + _BLOCK], states[period], workspace)
            for place in range(min(_BLOCK, len(shares) - first)):
                resource, weight = nearest[place], shares[first + place]
                mass[period, resource] += weight
                scatter[period, resource] += weight * least[place]
                for axis in range(axes):
                    pull[period, resource, axis] += weight * (along[axis, place] - states[period, resource, axis])
        costs[period] = 0.0
        for resource in range(count):
            costs[period] += scatter[period, resource]
            for axis in range(axes):
                shift = pull[period, resource, axis] / max(mass[period, resource], 1e-300)
                pull[period, resource, axis] = states[period, resource, axis] + shift
    return Assignment(costs, mass, pull, scatter)


@kernel
def _find_nearest(sensors: Floats, states: Floats, workspace: Workspace) -> None:
    along, further, least, nearest = workspace
    for place in range(len(sensors)):
        least[place] = np.inf
        for axis in range(sensors.shape[1]):
            along[axis, place] = sensors[place, axis]
    for resource in range(len(states)):
        for axis in range(2, states.shape[1]):
            at, kept = states[resource, axis], 1.0 if axis > 2 else 0.0
            for place in range(len(sensors)):
                further[place] = kept * further[place] + (along[axis, place] - at) ** 2
        east, north = states[resource, 0], states[resource, 1]
        for place in range(len(sensors)):
            cost = further[place] + (along[0, place] - east) ** 2 + (along[1, place] - north) ** 2
            held, holder = least[place], nearest[place]
            least[place] = cost if cost < held else held
            nearest[place] = resource if cost < held else holder

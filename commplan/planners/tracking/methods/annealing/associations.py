"""One pass over the sensors: their Gibbs associations, and the sums that the control law and the splits need.

At temperature T a sensor belongs to a resource in proportion to prior · exp(−squared distance / T).
The scalable form skips a resource without measuring the distance to it. A sensor at r from the resource it last
belonged to is at least D − r from one that is D from that resource, so the triangle inequality shows when an
association is below the cutoff. What is dropped is at most the error of `truncation_cutoff`.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.solving.annealing.gibbs import SoftClusters, associate
from commplan.solving.annealing.kmeans import squared_distance
from commplan.solving.kernels import kernel


class SensorMotion(NamedTuple):
    """The sensors during one period."""

    states: Floats
    velocities: Floats
    """Change of state in one period."""
    weights: Floats
    nearest: Ints
    """The resource that each was last nearest to. A stale entry costs time, not accuracy."""


class Gibbs(NamedTuple):
    priors: Floats
    """Each resource's weight, which a split shares out so that it leaves the free energy as it was."""
    temperature: float
    cutoff: float
    """Infinite for the full form."""


class Moments(NamedTuple):
    clusters: SoftClusters
    flow: Floats
    """Σ weight · association · velocity, for each resource."""
    spreading: float
    """Σ weight · association · (sensor − resource) · velocity."""
    pairs: int
    """How many associations were computed."""


@kernel(allocates=True)
def moments_of(sensors: SensorMotion, elapsed: float, centres: Floats, gibbs: Gibbs) -> Moments:
    """The moments at `elapsed` of the way to the next period. The scatter is summed only when that is 0."""
    count, axes = centres.shape
    scattered_axes = 0 if elapsed else axes
    offsets = np.empty(count)
    for centre in range(count):
        offsets[centre] = -gibbs.temperature * math.log(max(gibbs.priors[centre], 1e-300))
    order, matters_beyond = _neighbours(centres, offsets, gibbs.temperature * gibbs.cutoff)
    mass, pull, flow = np.zeros(count), np.zeros((count, axes)), np.zeros((count, axes))
    scatter, shares, here = np.zeros((count, axes, axes)), np.empty(count), np.empty(axes)
    states, velocities, weights, nearest = sensors
    free_energy, spreading, pairs = 0.0, 0.0, 0
    for row in range(len(weights)):
        own_centre, own, near = min(nearest[row], count - 1), 0.0, 1
        for axis in range(axes):
            here[axis] = states[row, axis] + elapsed * velocities[row, axis]
            own += (here[axis] - centres[own_centre, axis]) ** 2
        while near < count and own >= matters_beyond[own_centre, near]:
            rival = order[own_centre, near]
            cost = offsets[rival]
            for axis in range(axes):
                cost += (here[axis] - centres[rival, axis]) ** 2
            shares[near] = cost
            near += 1
        if near == 1:
            shares[0] = 1.0
            free_energy += weights[row] * (own + offsets[own_centre])
        else:
            shares[0] = own + offsets[own_centre]
            free_energy += weights[row] * associate(shares[:near], 1 / gibbs.temperature, gibbs.cutoff, shares[:near])
        pairs, largest = pairs + near, 0.0
        for rank in range(near):
            if shares[rank] == 0:
                continue
            centre, share = order[own_centre, rank], weights[row] * shares[rank]
            if share > largest:
                nearest[row], largest = centre, share
            mass[centre] += share
            for axis in range(axes):
                pulled = share * (here[axis] - centres[centre, axis])
                pull[centre, axis] += pulled
                flow[centre, axis] += share * velocities[row, axis]
                spreading += pulled * velocities[row, axis]
                for other in range(scattered_axes):
                    scatter[centre, axis, other] += pulled * (here[other] - centres[centre, other])
    return Moments(SoftClusters(free_energy, mass, pull, scatter), flow, spreading, pairs)


@kernel(allocates=True)
def _neighbours(centres: Floats, offsets: Floats, negligible: float) -> tuple[Ints, Floats]:
    """For each resource, itself and then the others, and the squared distance from it beyond which each may matter."""
    count = len(centres)
    order, beyond = np.empty((count, count), np.int64), np.empty((count, count))
    for own_centre in range(count):
        order[own_centre, 0], beyond[own_centre, 0], size = own_centre, -1.0, 1
        for other in range(count):
            if other == own_centre:
                continue
            apart = squared_distance(centres, own_centre, centres, other)
            margin = apart + offsets[other] - offsets[own_centre] - negligible
            threshold = min(margin**2 / (4 * apart), apart) if margin > 0 and apart > 0 else 0.0
            place = size
            while beyond[own_centre, place - 1] > threshold:
                order[own_centre, place], beyond[own_centre, place] = (
                    order[own_centre, place - 1],
                    beyond[own_centre, place - 1],
                )
                place -= 1
            order[own_centre, place], beyond[own_centre, place], size = other, threshold, size + 1
    return order, beyond

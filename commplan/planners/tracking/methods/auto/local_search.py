"""Local search in one period: move a centre that is little missed to where the cost is high.

A trial re-solves only the few clusters around the two places, so its work does not grow with the number of centres.
"""

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.solving.annealing.kmeans import lloyd, squared_distance
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.random_numbers import RandomState
from commplan.solving.relocation import ClusterMasses, costly_cluster, draw_by_cost, spare_centre

NEIGHBOURS = 4
"""Clusters re-solved around each of the two places, its own included."""
TRIAL_ROUNDS = 6
FEW_POINTS = 100
"""In clusters this small one point shifts a mean, which Lloyd's iteration does not foresee."""
GAIN = 1e-9
"""An improvement by a smaller share is rounding."""


@kernel(allocates=True)
def relocate(
    points: Floats, weights: Floats, centres: Floats, labels: Ints, trials: int, random: RandomState, stop: StopFlag
) -> bool:
    """Changes `centres` and `labels`, and returns whether any trial gained."""
    gained, movable, costs = False, np.arange(len(centres)), np.empty(len(points))
    clusters, scatter = _describe(points, weights, centres, labels)
    for _ in range(trials):
        costly, spare = costly_cluster(scatter, random), spare_centre(clusters, movable, random)
        spare = spare if spare != costly else (spare + 1) % len(centres)
        if stopped(stop) or scatter[costly] == 0:
            continue
        for row in range(len(points)):
            costs[row] = weights[row] * squared_distance(points, row, centres, costly) if labels[row] == costly else 0.0
        if _try_move(points, weights, centres, labels, spare, draw_by_cost(costs, random), scatter, stop):
            gained, (clusters, scatter) = True, _describe(points, weights, centres, labels)
    return gained


@kernel(allocates=True)
def _describe(points: Floats, weights: Floats, centres: Floats, labels: Ints) -> tuple[ClusterMasses, Floats]:
    """The clusters, and the cost of each."""
    mass, scatter = np.zeros(len(centres)), np.zeros(len(centres))
    for row in range(len(points)):
        mass[labels[row]] += weights[row]
        scatter[labels[row]] += weights[row] * squared_distance(points, row, centres, labels[row])
    return ClusterMasses(centres, mass, np.zeros(len(centres)), 2.0, 1), scatter


@kernel(allocates=True)
def _around(centres: Floats, one: int, other: int) -> Ints:
    """The two centres, in that order, and those nearest to each."""
    chosen, taken = np.empty(min(2 * NEIGHBOURS, len(centres)), np.int64), np.zeros(len(centres), np.bool_)
    chosen[0], chosen[1], taken[one], taken[other] = one, other, True, True
    for place in range(2, len(chosen)):
        least = np.inf
        for centre in range(len(centres)):
            apart = squared_distance(centres, centre, centres, chosen[place % 2])
            if not taken[centre] and apart <= least:
                least, chosen[place] = apart, centre
        taken[chosen[place]] = True
    return chosen


@kernel(allocates=True)
def _try_move(
    points: Floats,
    weights: Floats,
    centres: Floats,
    labels: Ints,
    spare: int,
    target: int,
    scatter: Floats,
    stop: StopFlag,
) -> bool:
    region, axes = _around(centres, spare, labels[target]), points.shape[1]
    inside, start, before = np.zeros(len(centres), np.int64), np.empty((len(region), axes)), 0.0
    for place in range(len(region)):
        inside[region[place]], before = 1, before + scatter[region[place]]
        for axis in range(axes):
            start[place, axis] = centres[region[place], axis] if place else points[target, axis]
    rows, size = np.empty(len(points), np.int64), 0
    for row in range(len(points)):
        rows[size] = row
        size += inside[labels[row]]
    local_points, local_weights = np.empty((size, axes)), np.empty(size)
    for place in range(size):
        local_weights[place] = weights[rows[place]]
        for axis in range(axes):
            local_points[place, axis] = points[rows[place], axis]
    found = lloyd(local_points, local_weights, start, min(TRIAL_ROUNDS, size), stop)
    saved = _transfer(local_points, local_weights, found.centres, found.labels) if size <= FEW_POINTS else 0.0
    if found.cost - saved >= before * (1 - GAIN):
        return False
    for place in range(len(region)):
        for axis in range(axes):
            centres[region[place], axis] = found.centres[place, axis]
    for place in range(size):
        labels[rows[place]] = region[found.labels[place]]
    return True


@kernel(allocates=True)
def _transfer(points: Floats, weights: Floats, centres: Floats, labels: Ints) -> float:
    """One pass of Hartigan's moves: a point changes cluster if that pays once both means have moved.

    Returns the saving. If the centres were not quite the means it is an estimate, which `adopt` checks.
    """
    mass, saved = np.zeros(len(centres)), 0.0
    for row in range(len(points)):
        mass[labels[row]] += weights[row]
    for row in range(len(points)):
        own, weight = labels[row], weights[row]
        left = mass[own] - weight
        if left <= 1e-6 * weight:
            continue
        freed = mass[own] / left * squared_distance(points, row, centres, own)
        best, least = own, freed
        for other in range(len(centres)):
            added = mass[other] / (mass[other] + weight) * squared_distance(points, row, centres, other)
            if other != own and added < least:
                best, least = other, added
        if best != own:
            labels[row], mass[own], mass[best] = best, left, mass[best] + weight
            saved += weight * (freed - least)
            for axis in range(points.shape[1]):
                centres[own, axis] -= weight / left * (points[row, axis] - centres[own, axis])
                centres[best, axis] += weight / mass[best] * (points[row, axis] - centres[best, axis])
    return saved

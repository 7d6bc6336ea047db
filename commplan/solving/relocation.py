"""Prices the move of a centre from where it is little missed to where the cost is high, and draws such moves.

A centre's removal is priced as a merger with its neighbour, which at exponent 2 is Ward's criterion. That only ranks
trials: the caller descends from the move, and keeps it if its own objective falls.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.solving.kernels import kernel
from commplan.solving.random_numbers import RandomState, below, uniform

LARGEST_TOURNAMENT = 12


class ClusterMasses(NamedTuple):
    """Clusters whose points each cost weight · distance^exponent at `links_per_point` different centres."""

    centres: Floats
    masses: Floats
    surcharges: Floats
    """What else is lost with each centre, such as the price of its capacity."""
    exponent: float
    links_per_point: int


@kernel
def merge_cost(mass: float, other_mass: float, distance: float, exponent: float) -> float:
    """The least cost of serving two masses from one centre."""
    lighter, heavier = min(mass, other_mass), max(mass, other_mass)
    if lighter == 0 or exponent == 1:
        return lighter * distance
    sharing = math.pow(1 + math.pow(lighter / heavier, 1 / (exponent - 1)), exponent - 1)
    return lighter * math.pow(distance, exponent) / sharing


@kernel
def removal_cost(clusters: ClusterMasses, centre: int) -> float:
    """Its points are taken to link to the nearest centres already, so the merger is with the next one in use."""
    neighbour, squared = np.int64(-1), -1.0
    for _ in range(clusters.links_per_point):
        neighbour, squared = _next_neighbour(clusters, centre, neighbour, squared)
    other_mass = clusters.masses[neighbour] if neighbour >= 0 else math.inf
    merging = merge_cost(clusters.masses[centre], other_mass, math.sqrt(squared), clusters.exponent)
    return float(clusters.surcharges[centre] + (merging if clusters.masses[centre] > 0 else 0.0))


@kernel
def _next_neighbour(clusters: ClusterMasses, centre: int, last: np.int64, passed: float) -> tuple[np.int64, float]:
    """The centre in use that follows `last` in order of squared distance, then of index; -1 if none does."""
    centres, nearest, least = clusters.centres, -1, math.inf
    for other in range(len(centres)):
        squared = 0.0
        for axis in range(centres.shape[1]):
            squared += (centres[centre, axis] - centres[other, axis]) ** 2
        follows = squared > passed or (squared == passed and other > last)
        if squared < least and follows and other != centre and clusters.masses[other] > 0:
            nearest, least = other, squared
    return np.int64(nearest), least


@kernel
def spare_centre(clusters: ClusterMasses, movable: Ints, random: RandomState) -> int:
    """The cheapest to remove in a tournament of random size, so that any may win and the cheap ones mostly do."""
    winner, least = movable[0], math.inf
    for entrant in range(1 + below(random, min(LARGEST_TOURNAMENT, len(movable)))):
        centre = movable[below(random, len(movable))]
        cost = removal_cost(clusters, centre)
        if entrant == 0 or cost < least:
            winner, least = centre, cost
    return int(winner)


@kernel
def costly_cluster(costs: Floats, random: RandomState) -> int:
    """The costliest in such a tournament."""
    winner = below(random, len(costs))
    for _ in range(below(random, min(LARGEST_TOURNAMENT, len(costs)))):
        entrant = below(random, len(costs))
        if costs[entrant] > costs[winner]:
            winner = entrant
    return winner


@kernel
def draw_by_cost(costs: Floats, random: RandomState) -> int:
    """An index, drawn in proportion to its cost; any if the costs add to 0 or to infinity."""
    total = 0.0
    for cost in costs:
        total += cost
    if not 0 < total < math.inf:
        return below(random, len(costs))
    drawn, left = 0, uniform(random) * total
    for index in range(len(costs)):
        if costs[index] > 0:
            drawn, left = index, left - costs[index]
            if left < 0:
                break
    return drawn


def warm_up_relocation() -> None:
    """For a solver that draws its moves in Python."""
    ones, random = np.ones(1), np.ones(1, np.uint64)
    spare_centre(ClusterMasses(np.ones((1, 1)), ones, ones, 2.0, 1), np.arange(1), random)
    draw_by_cost(ones, random)

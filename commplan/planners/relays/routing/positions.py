"""The best positions for given traffic: equation 11 of Kale and Salapaka, one Laplacian system for every axis.

The axes are independent, so with `node_height` the other two are as good as they can be at that height.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.relays.instance import RouteRules
from commplan.solving.kernels import kernel

NO_TRAFFIC = 1e-200


class FixedEnds(NamedTuple):
    """For each relay, sums over its hops to points that do not move, such as its sensors."""

    weights: Floats
    moments: Floats
    """Σ weight · position."""


@kernel(allocates=True)
def sum_by_first_relay(points: Floats, shares: Floats, firsts: Ints, count: int) -> FixedEnds:
    weights, moments = np.zeros(count), np.zeros((count, 3))
    for row in range(len(shares)):
        weights[firsts[row]] += shares[row]
        for axis in range(3):
            moments[firsts[row], axis] += shares[row] * points[row, axis]
    return FixedEnds(weights, moments)


@kernel(allocates=True)
def _add_fixed_nodes(rules: RouteRules, positions: Floats, links: Floats, ends: FixedEnds) -> Floats:
    """Add to `ends` the hops to fixed nodes, and return the lower triangle of the weights between free relays."""
    count = len(positions)
    between = np.zeros((count, count))
    for relay in range(rules.existing, count):
        for other in range(rules.existing, relay):
            between[relay, other] = links[relay, other] + links[other, relay]
        for other in range(rules.existing):
            ends.weights[relay] += links[relay, other] + links[other, relay]
            for axis in range(3):
                ends.moments[relay, axis] += (links[relay, other] + links[other, relay]) * positions[other, axis]
        for end in range(len(rules.destinations)):
            ends.weights[relay] += links[relay, count + end]
            for axis in range(3):
                ends.moments[relay, axis] += links[relay, count + end] * rules.destinations[end, axis]
    return between


@kernel(allocates=True)
def optimise_positions(rules: RouteRules, positions: Floats, links: Floats, ends: FixedEnds) -> None:
    """`links` is each hop's weighted traffic, relays × nodes. `ends` is used up. A relay with no traffic stays.

    The elimination never subtracts, so it stays accurate however unequal the weights are.
    """
    between, (totals, moments) = _add_fixed_nodes(rules, positions, links, ends), ends
    for relay in range(len(positions) - 1, rules.existing - 1, -1):
        to_fixed = totals[relay]
        for other in range(relay):
            totals[relay] += between[relay, other]
        for other in range(relay):
            if between[relay, other] > 0:
                part = between[relay, other] / totals[relay]
                totals[other] += part * to_fixed
                for axis in range(3):
                    moments[other, axis] += part * moments[relay, axis]
                for third in range(other):
                    between[other, third] += part * between[relay, third]
    for relay in range(rules.existing, len(positions)):
        for axis in range(rules.free_axes if totals[relay] > NO_TRAFFIC else 0):
            for other in range(rules.existing, relay):
                moments[relay, axis] += between[relay, other] * positions[other, axis]
            positions[relay, axis] = moments[relay, axis] / totals[relay]

"""The limit of annealing as β → ∞: cheapest routes and best positions in turn. It ignores the hard limits."""

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.relays.instance import Demand, Instance, RouteRules, Routes, Solution
from commplan.planners.relays.routing.positions import optimise_positions, sum_by_first_relay
from commplan.planners.relays.routing.routes import cheapest_routes, link_sums, measure_hops
from commplan.solving.kernels import StopFlag, kernel, stopped

BLOCK = 512
"""Sensors that fit in the first-level cache."""
HOPELESS = 12
"""A search is abandoned when this many more steps like its last would not reach the cost to beat."""
CONVERGED = 1e-11


def local_search(
    instance: Instance, positions: Floats, stop: StopFlag, to_beat: float = np.inf, rounds: int = 300
) -> Solution:
    """With 0 rounds the relays stay where they are."""
    positions = instance.with_existing(positions[instance.rules.existing :])
    factor = float(instance.channel_factors.min())
    routes, sensor_routes, cost = _descend(instance.demand, instance.rules, positions, rounds, to_beat / factor, stop)
    return Solution(positions, routes, sensor_routes, cost * factor)


@kernel(allocates=True)
def choose_first_relays(demand: Demand, positions: Floats, onward: Floats) -> tuple[Ints, Floats]:
    """For each sensor, the relay with the least squared distance + cost onward, and that sum."""
    count = len(demand.shares)
    chosen, least = np.zeros(count, np.int64), np.full(count, np.inf)
    for low in range(0, count, BLOCK):
        high = min(low + BLOCK, count)
        xs, ys, zs = demand.axes[0, low:high], demand.axes[1, low:high], demand.axes[2, low:high]
        firsts, costs = chosen[low:high], least[low:high]
        for relay in range(len(positions)):
            x, y, z, beyond = positions[relay, 0], positions[relay, 1], positions[relay, 2], onward[relay]
            for row in range(len(costs)):
                cost = (xs[row] - x) ** 2 + (ys[row] - y) ** 2 + (zs[row] - z) ** 2 + beyond
                if cost < costs[row]:
                    costs[row], firsts[row] = cost, relay
    return chosen, least


@kernel(allocates=True)
def _descend(
    demand: Demand, rules: RouteRules, positions: Floats, rounds: int, to_beat: float, stop: StopFlag
) -> tuple[Routes, Ints, float]:
    count, done, before, prices = len(positions), 0, np.inf, np.zeros(len(positions))
    while True:
        routes, onward = cheapest_routes(rules, measure_hops(rules, positions, 0.0), prices)
        firsts, costs = choose_first_relays(demand, positions, onward)
        if costs[0] == np.inf:
            return routes, firsts, np.inf
        cost = 0.0
        for row in range(len(costs)):
            cost += demand.shares[row] * costs[row]
        gain = before - cost
        if done == rounds or gain <= CONVERGED * cost or cost - HOPELESS * gain > to_beat or stopped(stop):
            return routes, firsts, cost
        ends = sum_by_first_relay(demand.points, demand.shares, firsts, count)
        links = np.zeros((count, count + len(rules.destinations)))
        link_sums(routes, ends.weights, rules.hop_weights, rules.final_weight, links)
        optimise_positions(rules, positions, links, ends)
        done, before = done + 1, cost

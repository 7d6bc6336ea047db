"""The cheapest route onward from each relay, for relays that stand still.

A recursion over the stages finds the cheapest walks. A walk gains from passing a relay twice only when route lengths
are forbidden or later hops weigh less; a depth-first search, bounded by the walks' costs, then finds a true route.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.relays.instance import RouteRules, Routes
from commplan.solving.annealing.kmeans import squared_distance
from commplan.solving.kernels import kernel

SEARCH_HOPS = 30_000
"""Hops that the search from one relay may look at beyond its first descent. It is exhaustive for up to 7 relays."""


class HopCosts(NamedTuple):
    squared: Floats
    penalties: Floats
    """Relays × relays, beside the weighted square: for a missing link or an overlong hop."""
    exit_costs: Floats
    exits: Ints


@kernel
def excess_penalty(squared: float, max_hop: float, penalty: float) -> float:
    """The penalty for a hop's excess length."""
    return penalty * (math.sqrt(squared) - max_hop) ** 2 if squared > max_hop * max_hop else 0.0


@kernel(allocates=True)
def measure_hops(rules: RouteRules, positions: Floats, penalty: float) -> HopCosts:
    count = len(positions)
    hops = HopCosts(np.empty((count, count)), np.empty((count, count)), np.empty(count), np.empty(count, np.int64))
    for relay in range(count):
        for other in range(relay + 1):
            squared = squared_distance(positions, relay, positions, other)
            penalties = rules.forbidden[relay, other] + excess_penalty(squared, rules.max_hop, penalty)
            hops.squared[relay, other] = hops.squared[other, relay] = squared
            hops.penalties[relay, other] = hops.penalties[other, relay] = penalties
        least, hops.exits[relay] = np.inf, count
        for end in range(len(rules.destinations)):
            squared = squared_distance(positions, relay, rules.destinations, end)
            if squared < least:
                least, hops.exits[relay] = squared, count + end
        hops.exit_costs[relay] = rules.final_weight * least + excess_penalty(least, rules.max_hop, penalty)
    return hops


@kernel(allocates=True)
def cheapest_walks(rules: RouteRules, hops: HopCosts, prices: Floats) -> tuple[Floats, Ints]:
    """By stage and relay: the cost onward once the relay's own price is paid, and the next relay or −1."""
    stages, count = len(rules.may_end), len(prices)
    onward, following = np.empty((stages, count)), np.empty((stages, count), np.int64)
    for stage in range(stages - 1, -1, -1):
        # Between steady stages the later answer stands, and only relays that just got cheaper can improve it.
        steady = rules.steady_from <= stage < stages - 2
        costs, nexts, weight = onward[stage], following[stage], rules.hop_weights[stage]
        for relay in range(count):
            if steady:
                costs[relay], nexts[relay] = onward[stage + 1, relay], following[stage + 1, relay]
            else:
                costs[relay], nexts[relay] = hops.exit_costs[relay] if rules.may_end[stage] else np.inf, -1
        for other in range(count if stage < stages - 1 else 0):
            if steady and onward[stage + 1, other] == onward[stage + 2, other]:
                continue
            beyond = onward[stage + 1, other] + prices[other] + rules.relay_penalty
            for relay in range(count):
                cost = weight * hops.squared[other, relay] + hops.penalties[other, relay] + beyond
                if cost < costs[relay]:
                    costs[relay], nexts[relay] = cost, other
    return onward, following


@kernel(allocates=True)
def _search_route(rules: RouteRules, hops: HopCosts, prices: Floats, onward: Floats, path: Ints) -> float:
    """Overwrite `path` with the cheapest route found from its first relay, and return the cost onward."""
    stages, count = onward.shape
    trail, spent = np.empty(stages, np.int64), np.zeros(stages)
    visited, tried = np.zeros(count, np.int64), np.zeros((stages, count), np.uint8)
    trail[0], visited[path[0]], stage, best = path[0], 1, 0, np.inf
    for _ in range(2 * stages + SEARCH_HOPS // count):
        relay = trail[stage]
        if rules.may_end[stage] and spent[stage] + hops.exit_costs[relay] < best:
            best = spent[stage] + hops.exit_costs[relay]
            for place in range(stages):
                path[place] = trail[place] if place <= stage else -1
        chosen, least, paid = -1, best, 0.0
        for other in range(count if stage < stages - 1 else 0):
            hop = rules.hop_weights[stage] * hops.squared[relay, other] + hops.penalties[relay, other]
            cost = spent[stage] + hop + prices[other] + rules.relay_penalty
            if cost + onward[stage + 1, other] < least and not visited[other] and not tried[stage, other]:
                chosen, least, paid = other, cost + onward[stage + 1, other], cost
        if chosen >= 0:
            tried[stage, chosen] = visited[chosen] = 1
            stage += 1
            trail[stage], spent[stage] = chosen, paid
        elif stage == 0:
            break
        else:
            for other in range(count):
                tried[stage, other] = 0
            visited[relay] = 0
            stage -= 1
    return best


@kernel(allocates=True)
def cheapest_routes(rules: RouteRules, hops: HopCosts, prices: Floats) -> tuple[Routes, Floats]:
    """Route r starts at relay r. Its cost, with a price for each of its relays, is infinite if none was found."""
    onward, following = cheapest_walks(rules, hops, prices)
    stages, count = onward.shape
    routes = Routes(np.full((count, stages), -1, np.int16), np.zeros(count, np.int64), np.empty(count, np.int64))
    costs, last_seen = np.empty(count), np.full(count, -1, np.int64)
    for first in range(count):
        relay, cost, path = first, onward[0, first], routes.paths[first]
        for stage in range(stages):
            if last_seen[relay] == first:
                cost = _search_route(rules, hops, prices, onward, path)
                break
            path[stage], last_seen[relay] = relay, first
            relay = following[stage, relay]
            if relay < 0:
                break
        length = 1
        while length < stages and path[length] >= 0:
            length += 1
        routes.lengths[first], routes.exits[first] = length, hops.exits[path[length - 1]]
        costs[first] = cost + prices[first] + rules.relay_penalty
    return routes, costs


@kernel(allocates=True)
def route_sums(routes: Routes, per_hop: Floats, hop_weights: Floats, final_weight: float) -> Floats:
    """Each route's weighted sum over its hops of a relays × nodes table."""
    sums = np.empty(len(routes.lengths))
    for route in range(len(sums)):
        last = routes.lengths[route] - 1
        total = final_weight * per_hop[routes.paths[route, last], routes.exits[route]]
        for stage in range(last):
            total += hop_weights[stage] * per_hop[routes.paths[route, stage], routes.paths[route, stage + 1]]
        sums[route] = total
    return sums


@kernel(allocates=True)
def link_sums(routes: Routes, loads: Floats, hop_weights: Floats, final_weight: float, links: Floats) -> Floats:
    """The transpose of `route_sums`: add each route's weighted load to its hops in `links`, and return that."""
    for route in range(len(loads)):
        last = routes.lengths[route] - 1
        links[routes.paths[route, last], routes.exits[route]] += final_weight * loads[route]
        for stage in range(last):
            links[routes.paths[route, stage], routes.paths[route, stage + 1]] += hop_weights[stage] * loads[route]
    return links


def loops_can_pay(rules: RouteRules) -> bool:
    """Whether a walk that returns to a relay can beat every route.

    Cutting out a loop takes two or more relays off the walk's length, and moves its later hops forward by as many.
    """
    weights = rules.hop_weights[:-1]
    return bool(not rules.may_end[:-2].all() or (np.maximum.accumulate(weights)[:-2] > weights[2:]).any())

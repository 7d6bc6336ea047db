"""A route for each sensor when relays have a largest share."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.relays.instance import Demand, RouteRules, Routes
from commplan.planners.relays.routing.routes import cheapest_routes, excess_penalty, measure_hops
from commplan.solving.annealing.kmeans import squared_distance
from commplan.solving.kernels import StopFlag, kernel, stopped

ROUNDING = 1e-12


class Loading(NamedTuple):
    """Route i is sensor i's. Changed in place."""

    routes: Routes
    loads: Floats
    caps: Floats
    routed: Bools
    """Whether a sensor's traffic is counted in `loads`."""


class LimitPrices(NamedTuple):
    """A relay costs (multiplier + load_penalty · (load − cap))₊, the gradient of an augmented Lagrangian."""

    multipliers: Floats
    load_penalty: float
    hop_penalty: float
    batch: int
    """Sensors routed at one set of prices. With 0, each is priced alone and a relay with no room for it is closed."""


@kernel
def _add_load(loading: Loading, sensor: int, share: float) -> None:
    for stage in range(loading.routes.lengths[sensor]):
        loading.loads[loading.routes.paths[sensor, stage]] += share


@kernel
def _reprice(loading: Loading, pricing: LimitPrices, share: float, prices: Floats) -> bool:
    """Returns whether any price changed."""
    changed = False
    for relay in range(len(prices)):
        excess = loading.loads[relay] - loading.caps[relay]
        price = max(pricing.multipliers[relay] + pricing.load_penalty * excess, 0.0)
        if pricing.batch == 0 and excess + share > 0:
            price = np.inf
        changed |= price != prices[relay]
        prices[relay] = price
    return changed


@kernel(allocates=True)
def reroute(
    demand: Demand,
    rules: RouteRules,
    positions: Floats,
    loading: Loading,
    pricing: LimitPrices,
    order: Ints,
    stop: StopFlag,
) -> Floats:
    """Give the sensors their cheapest routes in turn, and return what those cost. One with none keeps its own."""
    hops, prices, own = measure_hops(rules, positions, pricing.hop_penalty), np.zeros(len(positions)), loading.routes
    offered, onward = cheapest_routes(rules, hops, prices)
    costs = np.zeros(len(demand.shares))
    for turn in range(len(order)):
        sensor = order[turn]
        share = demand.shares[sensor]
        if loading.routed[sensor]:
            _add_load(loading, sensor, -share)
        due = (pricing.batch == 0 or turn % pricing.batch == 0) and not stopped(stop)
        if due and _reprice(loading, pricing, share, prices):
            offered, onward = cheapest_routes(rules, hops, prices)
        first, least = 0, np.inf
        for relay in range(len(positions)):
            squared = squared_distance(demand.points, sensor, positions, relay)
            if squared + onward[relay] < least:
                cost = squared + onward[relay] + excess_penalty(squared, rules.max_hop, pricing.hop_penalty)
                if cost < least:
                    first, least = relay, cost
        if least < np.inf:
            for stage in range(max(own.lengths[sensor], offered.lengths[first])):
                own.paths[sensor, stage] = offered.paths[first, stage]
            own.lengths[sensor], own.exits[sensor] = offered.lengths[first], offered.exits[first]
        _add_load(loading, sensor, share)
        loading.routed[sensor], costs[sensor] = True, least
    return costs


@kernel
def evict(loading: Loading, shares: Floats, order: Ints) -> None:
    """Take sensors off their routes in turn, until no relay is over its cap."""
    for sensor in order:
        for stage in range(loading.routes.lengths[sensor]):
            relay = loading.routes.paths[sensor, stage]
            if loading.loads[relay] > loading.caps[relay]:
                _add_load(loading, sensor, -shares[sensor])
                loading.routed[sensor] = False
                break


@kernel
def _overload(loading: Loading, sensor: int) -> float:
    """Summed over the relays of the sensor's route."""
    total = 0.0
    for stage in range(loading.routes.lengths[sensor]):
        relay = loading.routes.paths[sensor, stage]
        total += max(loading.loads[relay] - loading.caps[relay], 0.0)
    return total


@kernel
def _trade(loading: Loading, shares: Floats, one: int, other: int) -> None:
    paths, lengths, exits = loading.routes
    _add_load(loading, one, shares[other] - shares[one])
    _add_load(loading, other, shares[one] - shares[other])
    for stage in range(max(lengths[one], lengths[other])):
        paths[one, stage], paths[other, stage] = paths[other, stage], paths[one, stage]
    lengths[one], lengths[other] = lengths[other], lengths[one]
    exits[one], exits[other] = exits[other], exits[one]


@kernel
def exchange(
    demand: Demand, positions: Floats, max_hop: float, loading: Loading, onward: Floats, offsets: Ints
) -> None:
    """Let pairs of sensors trade routes where that lessens an overload, or the cost without adding to one.

    A sensor's partners are those `offsets` further on in the list. `onward` is each route's cost, and is kept up.
    """
    points, shares, paths = demand.points, demand.shares, loading.routes.paths
    for one in range(len(shares)):
        overloaded = _overload(loading, one) > 0
        for offset in offsets:
            other = (one + offset) % len(shares)
            before, after, within = 0.0, 0.0, True
            for sensor, partner in ((one, other), (other, one)):
                own = squared_distance(points, sensor, positions, paths[sensor, 0])
                traded = squared_distance(points, sensor, positions, paths[partner, 0])
                before += shares[sensor] * (own + onward[sensor])
                after += shares[sensor] * (traded + onward[partner])
                within &= traded <= max(own, max_hop * max_hop)
            cheaper = after < before * (1 - ROUNDING)
            if not within or not (cheaper or (overloaded and shares[other] < shares[one])):
                continue
            overload = _overload(loading, one) + _overload(loading, other)
            _trade(loading, shares, one, other)
            left = _overload(loading, one) + _overload(loading, other)
            if left < overload - ROUNDING or (cheaper and left <= overload):
                onward[one], onward[other] = onward[other], onward[one]
            else:
                _trade(loading, shares, one, other)

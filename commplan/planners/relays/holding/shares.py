"""A route for each sensor when relays have a largest share, and a channel when channels have one."""

from typing import NamedTuple

import numpy as np

from commplan.annealing.kmeans import squared_distance
from commplan.arrays import Bools, Floats, Ints
from commplan.kernels import StopFlag, kernel, stopped
from commplan.planners.relays.network import Demand, Routes, Rules
from commplan.planners.relays.routing import cheapest_routes, measure_hops, overreach

SHUFFLES = 100
SHUFFLED_SENSORS = 1_000_000


class Ledger(NamedTuple):
    """Route i is sensor i's. Changed in place."""

    routes: Routes
    loads: Floats
    caps: Floats
    booked: Bools
    """Whether a sensor's traffic is counted in `loads`."""


class Pricing(NamedTuple):
    """A relay costs (toll + firmness · (load − cap))₊, the gradient of an augmented Lagrangian."""

    tolls: Floats
    firmness: float
    strain: float
    batch: int
    """Sensors routed at one set of prices. With 0, each is priced alone and a relay with no room for it is closed."""


@kernel
def _book(ledger: Ledger, sensor: int, share: float) -> None:
    for stage in range(ledger.routes.lengths[sensor]):
        ledger.loads[ledger.routes.paths[sensor, stage]] += share


@kernel
def _reprice(ledger: Ledger, pricing: Pricing, share: float, prices: Floats) -> bool:
    """Returns whether any price changed."""
    changed = False
    for relay in range(len(prices)):
        excess = ledger.loads[relay] - ledger.caps[relay]
        price = max(pricing.tolls[relay] + pricing.firmness * excess, 0.0)
        if pricing.batch == 0 and excess + share > 0:
            price = np.inf
        changed |= price != prices[relay]
        prices[relay] = price
    return changed


@kernel
def reroute(
    demand: Demand, rules: Rules, positions: Floats, ledger: Ledger, pricing: Pricing, order: Ints, stop: StopFlag
) -> Floats:
    """Give the sensors their cheapest routes in turn, and return what those cost. One with none keeps its own."""
    hops, prices, own = measure_hops(rules, positions, pricing.strain), np.zeros(len(positions)), ledger.routes
    offered, onward = cheapest_routes(rules, hops, prices)
    costs = np.zeros(len(demand.shares))
    for turn in range(len(order)):
        sensor = order[turn]
        share = demand.shares[sensor]
        if ledger.booked[sensor]:
            _book(ledger, sensor, -share)
        due = (pricing.batch == 0 or turn % pricing.batch == 0) and not stopped(stop)
        if due and _reprice(ledger, pricing, share, prices):
            offered, onward = cheapest_routes(rules, hops, prices)
        first, least = 0, np.inf
        for relay in range(len(positions)):
            squared = squared_distance(demand.points, sensor, positions, relay)
            if squared + onward[relay] < least:
                cost = squared + onward[relay] + overreach(squared, rules.reach, pricing.strain)
                if cost < least:
                    first, least = relay, cost
        if least < np.inf:
            for stage in range(max(own.lengths[sensor], offered.lengths[first])):
                own.paths[sensor, stage] = offered.paths[first, stage]
            own.lengths[sensor], own.exits[sensor] = offered.lengths[first], offered.exits[first]
        _book(ledger, sensor, share)
        ledger.booked[sensor], costs[sensor] = True, least
    return costs


@kernel
def evict(ledger: Ledger, shares: Floats, order: Ints) -> None:
    """Take sensors off their routes in turn, until no relay is over its cap."""
    for sensor in order:
        for stage in range(ledger.routes.lengths[sensor]):
            relay = ledger.routes.paths[sensor, stage]
            if ledger.loads[relay] > ledger.caps[relay]:
                _book(ledger, sensor, -shares[sensor])
                ledger.booked[sensor] = False
                break


@kernel
def _first_fit(shares: Floats, order: Ints, caps: Floats, preferred: Ints) -> tuple[Ints, float]:
    """Each sensor's channel, the first preferred one with room or else the roomiest, and the overload in all."""
    room, channels, overload = caps.copy(), np.empty(len(shares), np.int64), 0.0
    for sensor in order:
        chosen = preferred[0]
        for channel in preferred:
            if room[channel] > room[chosen]:
                chosen = channel
            if room[chosen] >= shares[sensor]:
                break
        room[chosen] -= shares[sensor]
        channels[sensor] = chosen
    for channel in preferred:
        overload += max(-room[channel], 0.0) / caps[channel]
    return channels, overload


class ChannelPacker:
    """Puts the dearest routes on the cheapest channels, which is optimal when the sensors weigh the same."""

    def __init__(self, shares: Floats, factors: Floats, caps: Floats, rng: np.random.Generator) -> None:
        self._shares, self._caps, self._cheapest = shares, caps, np.argsort(factors, kind="stable")
        self._heaviest = np.argsort(-shares, kind="stable")
        # Whether the sensors fit depends on no route, so one packing is kept for when the cost order does not fit.
        self._fallback = _first_fit(shares, self._heaviest, caps, self._cheapest)
        for _ in range(min(SHUFFLES * len(caps), SHUFFLED_SENSORS // len(shares))):
            if not self._fallback[1]:
                break
            order = np.argsort(-shares * rng.lognormal(0, 0.7, len(shares)), kind="stable")
            packed = _first_fit(shares, order, caps, rng.permutation(len(caps)))
            self._fallback = min(self._fallback, packed, key=lambda packing: packing[1])

    @property
    def can_fit(self) -> bool:
        return not self._fallback[1]

    def pack(self, route_costs: Floats) -> tuple[Ints, float]:
        """Each sensor's channel, and the overload."""
        for kept_back in (0.0, 0.1, 0.3, 0.6):
            # The lightest go last, to fill what room is left.
            early, late = np.split(self._heaviest, [round(len(route_costs) * (1 - kept_back))])
            order = np.concatenate([early[np.argsort(-route_costs[early], kind="stable")], late])
            packed = _first_fit(self._shares, order, self._caps, self._cheapest)
            if not packed[1]:
                return packed
        return self._fallback

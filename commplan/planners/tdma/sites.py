"""Where one more node would do most: sites on and between sensors, valued by filling a window from those nearby."""

from heapq import heapify, heappop, heappush

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.tdma.allocation import Prices, surplus
from commplan.planners.tdma.channel import loads_of
from commplan.planners.tdma.network import Network

_PAIRS = 200_000


class Sites:
    def __init__(self, network: Network) -> None:
        self._network, count = network, len(network.data)
        reach = min(count, 16 + 3 * count // (network.fixed + network.free))
        rng, most = network.control.rng, max(2 * network.free, _PAIRS // reach)
        on_sensors = network.sensor_positions[rng.permutation(count)[:most]]
        # A radio with a sharp range may reach two sensors only from between them.
        ends = on_sensors[: most - len(on_sensors)]
        near = network.tree.query(ends, k=reach)[1].reshape(-1, reach)
        ranks = np.minimum(1 + (reach * rng.random(len(ends)) ** 3).astype(np.int64), reach - 1)
        between = (ends + network.sensor_positions[near[np.arange(len(ends)), ranks]]) / 2
        self.positions: Floats = np.concatenate([on_sensors, between])
        distances, neighbours = network.tree.query(self.positions, k=reach)
        self._neighbours: Ints = neighbours.reshape(-1, reach)
        self._rates = network.rate(distances.reshape(-1, reach))

    def by_promise(self, prices: Prices) -> Floats:
        """The sites, the best first, when what they take from other nodes is charged at the LP's prices."""
        handoff, near = self._network.handoff, self._neighbours
        loads = loads_of(self._rates, self._network.data[near], handoff)
        gains = np.maximum(surplus(loads, handoff, prices.sensor_time[near], prices.data[near]), 0.0)
        promise = (gains * _fill(gains, loads.sending_time + handoff)).sum(axis=1)
        return self.positions[np.argsort(-promise, kind="stable")]

    def complete(self, placed: Floats) -> Floats:
        """Add to `placed` until all nodes are: each at the site that takes most of the data still left."""
        network, handoff = self._network, self._network.handoff
        if network.free == len(network.data):
            return network.sensor_positions
        left, chosen = network.data.copy(), list(placed)
        if network.fixed + len(placed):
            coordinates = network.with_fixed(placed)
            served = network.nearest_first(coordinates).sensors
            left[served] = 0.0

        def taken(site: int) -> Floats:
            loads = loads_of(self._rates[site], left[self._neighbours[site]], handoff)
            shares = _fill(loads.carried[None], loads.sending_time[None] + handoff)
            return loads.carried * shares.ravel()

        waiting = [(-np.inf, site) for site in range(len(self.positions))]
        heapify(waiting)
        while len(chosen) < network.free:
            site = heappop(waiting)[1]
            data = taken(site)
            # A site only loses value, so one that still leads on a fresh valuation is the best.
            if not waiting or data.sum() >= -waiting[0][0] or network.control.should_stop():
                chosen.append(self.positions[site])
                left[self._neighbours[site]] -= data
                heappush(waiting, (0.0, site))
            else:
                heappush(waiting, (-data.sum(), site))
        return np.array(chosen)


def _fill(gains: Floats, times: Floats) -> Floats:
    """For each row, the share taken of each link by a fractional knapsack of one window."""
    times = np.where(gains > 0, np.maximum(times, 1e-30), 1.0)
    order = np.argsort(-gains / times, axis=1, kind="stable")
    ordered = np.take_along_axis(times, order, axis=1)
    shares = np.empty(gains.shape)
    np.put_along_axis(shares, order, np.clip(1 + (1 - ordered.cumsum(axis=1)) / ordered, 0.0, 1.0), axis=1)
    return shares

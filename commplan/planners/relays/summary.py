"""Many sensors as fewer, heavier ones, so that a step of a search costs the same however many there are."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from commplan.planners.relays.network import Demand, Network

CELLS_PER_RELAY = 20
FEWEST_CELLS = 500


def summarised(network: Network, should_stop: Callable[[], bool]) -> Network:
    """The network itself if it is small. Otherwise the most scattered cells are halved until there are enough."""
    wanted = max(FEWEST_CELLS, CELLS_PER_RELAY * network.relays)
    if len(network.demand.shares) <= 2 * wanted:
        return network
    sending = network.demand.shares > 0
    axes, shares = network.demand.axes[:, sending], network.demand.shares[sending]
    cells, rows, count = np.zeros(len(shares), dtype=np.int64), np.arange(len(shares)), 0
    while True:
        mass = np.bincount(cells, shares).astype(np.float64)
        means = np.array([np.bincount(cells, shares * axis) / mass for axis in axes])
        if len(mass) >= wanted or len(mass) == count or should_stop():
            return replace(network, demand=Demand.of(means.T, mass))
        count, offsets = len(mass), axes - means.take(cells, axis=1)
        scatter = np.array([np.bincount(cells, shares * offset**2) for offset in offsets])
        widest = scatter.max(axis=0)
        halved = widest >= max(widest.max() / 8, np.sort(widest)[-min(count, wanted - count)])
        cells = 2 * cells + (halved[cells] & (offsets[scatter.argmax(axis=0)[cells], rows] > 0))
        cells = (np.cumsum(np.bincount(cells) > 0) - 1)[cells]

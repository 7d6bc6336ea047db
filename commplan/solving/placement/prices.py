"""A Lagrangian bound on what nodes placed anywhere must cost.

Give each sensor a price for a link. Every plan then costs at least the sum of the prices of the links that sensors
need, less, for each node, the most that one node can gain anywhere. That holds for any prices, so only the boxes need
care. A round improves the prices on a smoothed dual over the places known so far, and then searches the boxes, which
proves a bound and adds places. The smoothing is halved whenever the known places are good enough for it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from commplan.arrays import Floats
from commplan.solving.kernels import NEVER_STOP, StopFlag
from commplan.solving.placement.ascent import ascend
from commplan.solving.placement.boxes import BoxSearch, search_boxes
from commplan.solving.placement.gain import Demand, demand_of
from commplan.solving.placement.links import list_links
from commplan.solving.placement.smoothed_dual import SmoothedDual

FIRST_SMOOTHING, LEAST_SMOOTHING = 0.3, 1e-6
"""As a share of the mean price. The bound falls short by about a tenth of it."""
STEPS = 60
PRICE_MARGIN = 0.3
REGIONS_PER_NODE, FEWEST_REGIONS, BOXES_PER_REGION = 8, 32, 300
MOST_IDLE_ROUNDS = 4
STALLED_ROUNDS = 8
REPEATED_ROUNDS, LEAST_CHANGE = 2, 0.03
"""A round repeats the last if it keeps the smoothing, and what it proves and hopes for move by less than this share of
the gap. Then the boxes' tolerance holds the bound back, as with many axes, and no prices will mend that."""
ROUNDING = 1e-12
ROUND_WORK = 250_000
"""Work is counted in about the nanoseconds of a recent core. This much goes on Python in a round."""
SENSOR_WORK = 40_000
"""What a round takes for each sensor, roughly."""


class NodeGroup(NamedTuple):
    """Like nodes that may stand anywhere in a box. A fixed node's box is a point."""

    nodes: int
    capacity: float
    low: Floats
    high: Floats
    places: Floats
    """At least one. Those of a good plan save a round or two."""


class PlacementBound:
    """`cost` is that of the best plan known, and may be lowered between rounds; `scale` is what gaps are a share of.

    Both steer the search, and the bound holds whatever they are. `scale` is above 0, and is `cost` by default.
    """

    def __init__(
        self, demand: Demand, groups: Sequence[NodeGroup], cost: float, flag: StopFlag, *, scale: float | None = None,
        prices: Floats | None = None, smoothing: float = FIRST_SMOOTHING,
    ) -> None:  # fmt: skip
        self._demand, self._flag, self._scale = demand, flag, cost if scale is None else scale
        self._groups = [_normalised(group, demand) for group in groups]
        self._sizes = np.array([group.nodes for group in groups], dtype=np.float64)
        self._idle = [np.zeros(len(group.places), np.int64) for group in groups]
        self._shares = [np.ones(len(group.places)) for group in groups]
        self.cost, self.smoothing, self.work = cost, smoothing, 0.0
        self.prices = _first_prices(demand, self._groups, cost, self._scale) if prices is None else prices
        self._at_stake = 1.0 if demand.timed else self._scale / cost
        links = len(self.prices) * demand.links_per_sensor
        self._unit = max(self._at_stake * float(self.prices.mean()), self._scale / links)
        self._bounds, self._attainable = [0.0], math.inf
        self._last_round, self._repeats = (math.inf, math.inf), 0

    @property
    def bound(self) -> float:
        return self._bounds[-1]

    @property
    def gap(self) -> float:
        return (self.cost - self.bound) / self._scale

    @property
    def stalled(self) -> bool:
        """Whether more rounds would close only a small part of the gap."""
        left = self.cost - self.bound
        if self.smoothing < LEAST_SMOOTHING or self._attainable - self.bound < 0.15 * left:
            return True
        if self._repeats >= REPEATED_ROUNDS:
            return True
        if len(self._bounds) <= STALLED_ROUNDS * (1 if self.bound else 3):
            return False
        return self.bound - self._bounds[-1 - STALLED_ROUNDS] <= 0.05 * max(left, 0.0)

    def improve(self) -> None:
        """One round. After a stop it proves nothing new."""
        temperature = 0.1 * self.smoothing * self._scale / self._sizes.sum()
        dual = self._smoothed_dual(temperature)
        prices, evaluations = ascend(dual, STEPS, 0.03 * temperature * self._sizes.sum(), self._flag)
        self.prices = np.clip(prices, 0, self._demand.penalties)
        self.work += ROUND_WORK + (evaluations + 10) * (10 * len(dual.links.losses) + 50 * len(prices))
        shares = np.split(dual.shares.copy(), dual.group_starts[1:-1])
        ascend(dual._replace(width=dual.width / 1000, centre=self.prices), 0, 0.0, self._flag)
        known = np.maximum.reduceat(dual.links.gains, dual.group_starts[:-1])
        gains = [self._search(group, shares[group], best, temperature) for group, best in enumerate(known)]
        paid = self._demand.links_per_sensor * float(self.prices.sum())
        proved = (1 - ROUNDING) * paid - (1 + ROUNDING) * float(self._sizes @ gains)
        self._bounds.append(proved if proved > self.bound else self.bound)
        hoped = paid - float(self._sizes @ known)
        self._attainable = max(hoped, proved) + 0.15 * self.smoothing * self._scale
        change, self._last_round = math.dist((proved, hoped), self._last_round), (proved, hoped)
        repeated = change < LEAST_CHANGE * (self.cost - self.bound)
        if not hoped - proved > temperature * self._sizes.sum():
            self.smoothing, repeated = self.smoothing / 2, False
        self._repeats = self._repeats + 1 if repeated else 0

    def priced_places(self, group: int) -> Floats:
        """Where the prices would put a group's nodes: in turn, the place with the largest share, which takes the
        shares nearest to it until it has a whole node."""
        shares, nodes = self._shares[group], self._groups[group].nodes
        used = np.flatnonzero(shares >= 1e-3 * shares.max())
        places, left, chosen = self._groups[group].places[used], shares[used] * nodes / shares[used].sum(), []
        for _ in range(nodes):
            chosen.append(places[left.argmax()])
            order = np.argsort(np.square(places - chosen[-1]).sum(axis=1), kind="stable")
            left[order] = np.clip(np.cumsum(left[order]) - 1, 0, left[order])
        return np.array(chosen)

    def _smoothed_dual(self, temperature: float) -> SmoothedDual:
        counts = [len(group.places) for group in self._groups]
        places = np.concatenate([group.places for group in self._groups])
        capacities = np.repeat([group.capacity for group in self._groups], counts)
        width, leeway = self.smoothing * self._unit, self._at_stake * self.prices + self._unit
        highest = self.prices + PRICE_MARGIN * leeway + width
        links = list_links(self._demand, self.prices, highest, places, capacities, self._flag)
        self.work += len(places) * len(self.prices) * (10 if self._demand.timed else 1)
        leeway *= min(1.0, 100 * self.smoothing)
        groups = np.cumsum([0, *counts]), self._sizes
        return SmoothedDual(
            self._demand, links, *groups, width, temperature, self.prices, leeway, np.zeros(len(places))
        )

    def _search(self, index: int, shares: Floats, known: float, temperature: float) -> float:
        """The most that a node of the group can gain. Its places that have long had no share give way to new ones."""
        group, regions = self._groups[index], max(FEWEST_REGIONS, REGIONS_PER_NODE * int(self._sizes.sum()))
        accuracy = known - 3 * temperature, 0.3 * temperature, BOXES_PER_REGION, max(1, len(self.prices) // regions)
        fixed = bool((group.low == group.high).all())
        gain, found, visited = search_boxes(
            self._demand, self.prices, BoxSearch(group.low, group.high, group.capacity, *accuracy), self._flag
        )
        self.work += 20_000 + 40 * visited
        if not fixed:
            idle = np.where(shares >= 0.01 * min(1.0, shares.max()), 0, self._idle[index] + 1)
            kept = idle <= MOST_IDLE_ROUNDS
            self._groups[index] = group._replace(places=np.concatenate([group.places[kept], found]))
            self._idle[index] = np.append(idle[kept], np.zeros(len(found), np.int64))
            self._shares[index] = np.append(shares[kept], np.zeros(len(found)))
        return gain


def _normalised(group: NodeGroup, demand: Demand) -> NodeGroup:
    low, high = np.array(group.low, np.float64), np.array(group.high, np.float64)
    unlimited = not demand.timed and group.capacity >= len(demand.weights)
    places = np.ascontiguousarray(np.clip(group.places, low, high), np.float64)
    return NodeGroup(int(group.nodes), math.inf if unlimited else float(group.capacity), low, high, places)


def _first_prices(demand: Demand, groups: list[NodeGroup], cost: float, scale: float) -> Floats:
    """The cost of a sensor's last link, and a part of what one more node would save, shared within each cluster."""
    if demand.timed:
        return demand.penalties.copy()
    places = np.concatenate([group.places for group in groups])
    ranks = [1, min(int(demand.links_per_sensor), len(places))]
    distances, nearest = KDTree(places).query(demand.positions, ranks)
    sizes = np.bincount(nearest[:, 0])
    saving = demand.exponent / 2 * scale / np.count_nonzero(sizes) / demand.links_per_sensor
    last_link = np.minimum(demand.weights * distances[:, 1] ** demand.exponent, cost)
    return np.asarray(last_link + saving / sizes[nearest[:, 0]])


def warm_up_placement() -> None:
    positions = np.array([[0.0], [1.0]])
    group = NodeGroup(1, math.inf, positions[0], positions[1], positions[:1])
    PlacementBound(demand_of(positions, np.ones(2)), [group], 1.0, NEVER_STOP).improve()

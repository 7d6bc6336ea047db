"""The bound: column generation on the LP over clusters, with Lagrange's bound at every set of prices.

Give each spot a price. A layout's value is what its spots are worth above their prices, plus what its clusters are
worth with them. The first part is at most the best set that can be staffed; the second, at most the dearest cluster
for each node. That holds for any prices, and the LP's duals are the best ones.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.planners.backbone.clusters.discs import (
    Discs,
    counts,
    disc_of_member,
    joined,
    marks,
    room_for,
    summed,
    taken,
)
from commplan.planners.backbone.clusters.pricing import Quest, dearest_clusters
from commplan.planners.backbone.first_order import Iterate
from commplan.planners.backbone.ground import Layout
from commplan.planners.backbone.model import design
from commplan.planners.backbone.task import Record, Task

Pricer = Callable[[Quest, Discs, Floats], int]
"""Writes the best cluster and a ceiling for each region, and returns how many clusters it wrote."""
_NEAR_BEST = 0.99
"""Clusters this close to the price of a node join the pool too: good layouts are made of them."""
_CLUSTERS_PER_REGION = 30
_WORTH_TWO_THREADS = 400
_POOL_PER_SPOT = 12
_LARGEST_POOL = 4_000_000


class Certificate(NamedTuple):
    prices: Floats
    surplus: float
    """The most that the spots are worth above their prices."""
    dearest: Floats
    """The most that a cluster is worth: for a new node, then for each existing one."""

    def most_with(self, nodes: float) -> float:
        return float(self.surplus + nodes * self.dearest[0] + self.dearest[1:].sum())

    def bound(self, task: Task) -> float:
        if task.aim != "nodes":
            return self.most_with(task.nodes)
        return min(0.0, self.most_with(0) / self.dearest[0]) if self.dearest[0] > 0 else 0.0

    def floors(self, task: Task, target: float) -> Floats:
        """What every cluster of a layout that reaches `target` must be worth, in the order of `dearest`."""
        slack = self.most_with(-target) if task.aim == "nodes" else self.most_with(task.nodes) - target
        rounding = 1e-9 * float(abs(self.prices).sum() + abs(self.dearest).sum())
        return self.dearest - slack - rounding


class Relaxation:
    def __init__(self, record: Record, unit: float, pricer: Pricer | None = None) -> None:
        """`unit` is about what one spot is worth."""
        self.record, self.task, self.unit = record, record.task, unit
        self.pool = room_for(0, 0)
        self.certificate: Certificate | None = None
        self.converged = False
        self._pricer, self._iterate = pricer or self._dearest_clusters, Iterate()
        self._marks, self._keys = marks(len(self.task.weights) + self.task.pins + 1), np.zeros(0, dtype=np.int64)
        self._regions = np.concatenate([np.repeat(self.task.ground.pins, 2, axis=0), self.task.tiles])
        self._columns_before_pool = 0

    @property
    def shares(self) -> Floats:
        """How much of each cluster in the pool the LP uses."""
        used = self._iterate.primal[self._columns_before_pool :]
        return np.concatenate([used, np.zeros(len(self.pool.pin) - len(used))])

    def shortfalls(self, prices: Floats) -> Floats:
        """How far each cluster in the pool is below the best for its kind of node."""
        worth, best = self.pool.value + summed(self.pool, prices), np.zeros(self.task.pins + 1)
        np.maximum.at(best, self.pool.pin + 1, worth)
        return best[self.pool.pin + 1] - worth

    def include(self, layout: Layout) -> None:
        task = self.task
        layout, load, radius = task.ground.tidied(layout)
        members = np.argsort(layout.node_of, kind="stable")[len(layout.node_of) - load.sum() :]
        nodes, total = np.arange(len(load)), np.zeros(len(load))
        if task.aim == "throughput":
            total = load * task.ground.radio.throughput(np.maximum(load, 1), radius)
        starts, pin = np.concatenate([[0], np.cumsum(load)]), np.where(nodes < task.pins, nodes, -1)
        self._add(taken(Discs(starts, members, layout.centres, radius, load, pin, total), np.flatnonzero(load)))

    def price(self, prices: Floats, floors: Floats, boxes: int) -> Certificate:
        """Add each region's best cluster above `floors` to the pool, and record the bound that these prices give."""
        task, regions = self.task, len(self._regions) // 2
        floors = np.concatenate([floors[1:], np.full(regions - task.pins, floors[0])]).clip(0)
        order, largest, ceilings = task.dearest_first(prices), len(task.ranges.generous.radii) - 1, np.zeros(regions)

        def search(part: range) -> Discs:
            rows, pins = slice(part.start, part.stop), 0 if part.start else task.pins
            quest = Quest(self._regions[2 * part.start : 2 * part.stop], pins, floors[rows], prices, order, boxes)
            room = _CLUSTERS_PER_REGION * len(part)
            found = room_for(room, min(room * largest, _LARGEST_POOL // 8))
            return taken(found, np.arange(self._pricer(quest, found, ceilings[rows])))

        middle = (regions + task.pins) // 2
        if len(order) < _WORTH_TWO_THREADS:
            self._add(search(range(regions)))
        else:
            self._add(joined(self.record.control.map(search, [range(middle), range(middle, regions)])))
        gains = (task.values if task.aim == "weight" else 0) - prices
        dearest = np.concatenate([[ceilings[task.pins :].max()], ceilings[: task.pins]])
        certificate = Certificate(prices, float(gains[task.best_staffed(gains)].sum()), dearest)
        if self.certificate is None or certificate.bound(task) < self.certificate.bound(task):
            self.certificate = certificate
            self.record.prove(certificate.bound(task))
        return certificate

    def tighten(self, rounds: int, steps: int, boxes: int, until: float = math.inf) -> None:
        """Solve the pool's LP roughly and price at its duals, while that helps and its value is at most `until`."""
        task, record = self.task, self.record
        for done in range(rounds):
            if not record.open or not len(self.pool.pin):
                return
            prices, node_prices, value = self._solve_pool(steps)
            if done and value > until:
                return
            # A second pass finds little, but has prices that the new clusters respect, and so a better bound.
            for _ in range(1 + (len(task.usable) >= 150 and done % 4 == 3)):
                prices = self._within(prices, node_prices)
                self.price(prices, node_prices * _NEAR_BEST, boxes)
            assert self.certificate is not None
            excess = self.certificate.bound(task) - value
            self.converged = abs(excess) <= 2e-4 * abs(value)
            # Once the LP is known to lie well above the target, the bound can no longer close the gap alone.
            if self.converged or 0 <= excess <= min(0.1 * (value - record.target), 2e-3 * abs(value)):
                return

    def diversify(self, times: int, boxes: int, rng: np.random.Generator) -> None:
        """Add the clusters that are best at prices near the best ones. Whole layouts need more than the LP uses."""
        assert self.certificate is not None
        prices, _, dearest = self.certificate
        for _ in range(times):
            if self.record.open:
                self.price((prices + 0.1 * prices.mean()) * rng.uniform(0.5, 1.3, len(prices)), 0.7 * dearest, boxes)

    def _dearest_clusters(self, quest: Quest, found: Discs, ceilings: Floats) -> int:
        return dearest_clusters(self.task.ranges.generous, quest, found, ceilings, self.record.control.stop_flag)

    def _add(self, clusters: Discs) -> None:
        if len(clusters.pin):
            keys = np.add.reduceat(self._marks[clusters.members], clusters.starts[:-1]) + self._marks[
                -2 - clusters.pin
            ] * (clusters.pin >= 0)
            keys, first = np.unique(keys, return_index=True)
            new = ~np.isin(keys, self._keys, assume_unique=True)
            self.pool = joined([self.pool, taken(clusters, first[new])])
            self._keys = np.concatenate([self._keys, keys[new]])

    def _solve_pool(self, steps: int) -> tuple[Floats, Floats, float]:
        """The prices of the spots and of the nodes, and about the LP's value."""
        task, spots, iterate = self.task, len(self.task.weights), self._iterate
        self._thin_pool()
        nodes = 2 * spots if task.aim == "nodes" else task.nodes
        model, opened = design(task, self.pool, 1 if task.aim == "nodes" else self.unit, nodes, relaxed=True)
        self._columns_before_pool = int(opened[0])
        size, weights = float(counts(self.pool).mean()), np.ones(model.matrix.shape[0])
        weights[spots : spots + 1 + task.pins] = size
        if task.aim == "nodes":
            weights[spots] = 1e-9
            weights /= size
        iterate.advance(model, weights, 3, steps // 3, self.record.control.stop_flag)
        unit = 1 if task.aim == "nodes" else self.unit
        node_prices = iterate.dual[spots : spots + 1 + task.pins] * unit
        node_prices[0] += task.aim == "nodes"
        return iterate.dual[:spots] * unit, node_prices, float(model.cost @ iterate.primal) * unit

    def _thin_pool(self) -> None:
        spots, iterate, size = len(self.task.weights), self._iterate, len(self.pool.pin)
        room = min(_POOL_PER_SPOT * spots + 2000, math.ceil(_LARGEST_POOL * size / len(self.pool.members)))
        if size > room and len(iterate.dual):
            shares, unit = self.shares, 1 if self.task.aim == "nodes" else self.unit
            shortfalls = np.where(shares > 1e-4, -1.0, self.shortfalls(iterate.dual[:spots] * unit))
            kept = np.sort(np.argsort(shortfalls, kind="stable")[: room * 3 // 4])
            iterate.primal = np.concatenate([iterate.primal[: self._columns_before_pool], shares[kept]])
            self.pool, self._keys = taken(self.pool, kept), self._keys[kept]

    def _within(self, prices: Floats, node_prices: Floats) -> Floats:
        """The prices, lowered just where a known cluster is worth more than a node: the bound pays that once."""
        pool, cuts, cluster = self.pool, np.zeros(len(prices)), disc_of_member(self.pool)
        worth = summed(pool, prices)
        excess = np.maximum(pool.value + worth - node_prices[pool.pin + 1], 0)
        if self.task.aim == "throughput":
            np.maximum.at(cuts, pool.members, (excess / counts(pool))[cluster])
            return prices - cuts
        np.maximum.at(cuts, pool.members, np.divide(excess, worth, out=excess, where=worth > 0)[cluster])
        return prices * (1 - cuts)

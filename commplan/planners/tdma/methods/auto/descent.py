"""Continuous improvement of node positions by the allocation LP's duals.

A link that carries data x at distance r takes time x / rate(r), and the duals price that time at its node and at its
sensor. So the priced sum of link times has the gradient of the LP's value, negated. Each node moves to where its sum
is least, and the LP is solved again. The move is by pattern search, since `min_distance` and tables put kinks in the
rate, and best positions often lie on them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.tdma.allocation.lp import AllocationLp, solve_lp
from commplan.planners.tdma.allocation.uplink import Uplink
from commplan.planners.tdma.instance import Instance

_MOST_STEPS = 40
_PROBES = 24
_PATTERN_SCALES = np.append(0.0, np.geomspace(0.05, 1.0, _PROBES - 1))[:, None]
"""The first probe stays put."""
_LOOKAHEAD = 4
"""A descent is given up when this many times its last gain would not reach the value to beat."""


class PricedNodes(NamedTuple):
    positions: Floats
    uplink: Uplink
    lp: AllocationLp


class DualDescent(NamedTuple):
    instance: Instance
    uplink: Uplink
    """Its rates are replaced as the nodes move."""
    sensors: Ints
    movable: Bools

    def price(self, positions: Floats, node_prices: Floats | None) -> PricedNodes | None:
        uplink = replace(self.uplink, rates=self.instance.flat_rates(positions, self.sensors))
        lp = solve_lp(uplink, self.instance.control, node_prices)
        return None if lp is None else PricedNodes(positions, uplink, lp)

    def step(self, priced: PricedNodes, patterns: int) -> PricedNodes:
        """Never worse; the same nodes if it cannot be improved."""
        moved = self.price(self._shifted(priced, patterns), priced.lp.prices.node_time)
        return moved if moved is not None and moved.lp.value > priced.lp.value else priced

    def local_search(self, priced: PricedNodes, tolerance: float, to_beat: float = 0.0) -> PricedNodes:
        for _ in range(_MOST_STEPS):
            before, priced = priced.lp.value, self.step(priced, patterns=8)
            gain = priced.lp.value - before
            if gain <= tolerance * before or priced.lp.value + _LOOKAHEAD * gain < to_beat:
                break
        return priced

    def _shifted(self, priced: PricedNodes, patterns: int) -> Floats:
        links, prices, instance = priced.lp.links, priced.lp.prices, self.instance
        links = links.only(np.argsort(links.nodes, kind="stable"))
        links = links.only(self.movable[links.nodes] & (priced.uplink.carried(links) > 0))
        if not len(links.times):
            return priced.positions
        nodes, firsts, owner = np.unique(links.nodes, return_index=True, return_inverse=True)
        # A node with time to spare has no price, and frees more all the same: that may bring a sensor within range.
        price = (prices.node_time[links.nodes] + prices.sensor_time[links.sensors]) / priced.lp.value + 1e-9
        weights = price * (priced.uplink.carried(links) / priced.lp.value) + 1e-200
        weights = (weights / np.add.reduceat(weights, firsts)[owner])[:, None]
        sensors = instance.sensor_positions[self.sensors[links.sensors]]

        def best_of(probes: Floats) -> tuple[Floats, Ints]:
            probes = instance.problem.at_node_height(probes)
            offsets = probes[owner] - sensors[:, None]
            rates = instance.rate(np.sqrt(np.einsum("lpd,lpd->lp", offsets, offsets)))
            picks = np.add.reduceat(weights / np.maximum(rates, 1e-300), firsts).argmin(axis=1)
            return probes[np.arange(len(nodes)), picks], picks

        here, _ = best_of(np.stack([priced.positions[nodes], np.add.reduceat(weights * sensors, firsts)], axis=1))
        radius = np.add.reduceat(weights[:, 0] * np.linalg.norm(here[owner] - sensors, axis=1), firsts) / 3
        for _ in range(patterns):
            if instance.control.should_stop():
                break
            pattern = instance.control.rng.normal(size=(_PROBES, here.shape[1])) * _PATTERN_SCALES
            here, picks = best_of(here[:, None] + radius[:, None, None] * pattern)
            radius *= np.where(picks == 0, 0.15, np.minimum(3 * _PATTERN_SCALES[picks, 0], 1.0))
        positions = priced.positions.copy()
        positions[nodes] = here
        return positions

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
from commplan.planners.tdma.allocation import Relaxation, relax
from commplan.planners.tdma.channel import Channel
from commplan.planners.tdma.network import Network

_MOST_STEPS = 40
_PROBES = 24
_HOPE = 4
"""A descent is given up when this many times its last gain would not reach the value to beat."""


class Layout(NamedTuple):
    positions: Floats
    channel: Channel
    relaxed: Relaxation


class Descent(NamedTuple):
    network: Network
    channel: Channel
    """Its rates are replaced as the nodes move."""
    sensors: Ints
    movable: Bools

    def layout(self, positions: Floats, node_prices: Floats | None) -> Layout | None:
        channel = replace(self.channel, rates=self.network.flat_rates(positions, self.sensors))
        relaxed = relax(channel, self.network.control, node_prices)
        return None if relaxed is None else Layout(positions, channel, relaxed)

    def step(self, layout: Layout, patterns: int) -> Layout:
        """Never worse; the same layout if it cannot be improved."""
        moved = self.layout(self._shifted(layout, patterns), layout.relaxed.prices.node_time)
        return moved if moved is not None and moved.relaxed.value > layout.relaxed.value else layout

    def settle(self, layout: Layout, tolerance: float, to_beat: float = 0.0) -> Layout:
        for _ in range(_MOST_STEPS):
            before, layout = layout.relaxed.value, self.step(layout, patterns=8)
            gain = layout.relaxed.value - before
            if gain <= tolerance * before or layout.relaxed.value + _HOPE * gain < to_beat:
                break
        return layout

    def _shifted(self, layout: Layout, patterns: int) -> Floats:
        links, prices, network = layout.relaxed.links, layout.relaxed.prices, self.network
        links = links.only(np.argsort(links.nodes, kind="stable"))
        links = links.only(self.movable[links.nodes] & (layout.channel.carried(links) > 0))
        if not len(links.times):
            return layout.positions
        nodes, firsts, owner = np.unique(links.nodes, return_index=True, return_inverse=True)
        # A node with time to spare has no price, and frees more all the same: that may bring a sensor within reach.
        price = (prices.node_time[links.nodes] + prices.sensor_time[links.sensors]) / layout.relaxed.value + 1e-9
        weights = price * (layout.channel.carried(links) / layout.relaxed.value) + 1e-200
        weights = (weights / np.add.reduceat(weights, firsts)[owner])[:, None]
        sensors = network.sensor_positions[self.sensors[links.sensors]]

        def best_of(probes: Floats) -> tuple[Floats, Ints]:
            offsets = probes[owner] - sensors[:, None]
            rates = network.rate(np.sqrt(np.einsum("lpd,lpd->lp", offsets, offsets)))
            picks = np.add.reduceat(weights / np.maximum(rates, 1e-300), firsts).argmin(axis=1)
            return probes[np.arange(len(nodes)), picks], picks

        here, _ = best_of(np.stack([layout.positions[nodes], np.add.reduceat(weights * sensors, firsts)], axis=1))
        radius = np.add.reduceat(weights[:, 0] * np.linalg.norm(here[owner] - sensors, axis=1), firsts) / 3
        for _ in range(patterns):
            if network.control.should_stop():
                break
            pattern = network.control.rng.normal(size=(_PROBES, here.shape[1])) * _PATTERN_SCALES
            here, picks = best_of(here[:, None] + radius[:, None, None] * pattern)
            radius *= np.where(picks == 0, 0.15, np.minimum(3 * _PATTERN_SCALES[picks, 0], 1.0))
        positions = layout.positions.copy()
        positions[nodes] = here
        return positions


_PATTERN_SCALES = np.append(0.0, np.geomspace(0.05, 1.0, _PROBES - 1))[:, None]
"""The first probe stays put."""

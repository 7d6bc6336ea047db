"""Placement in `auto`: a greedy start, descent by the LP's duals, and trials that relocate a node or two.

A trial involves only the nodes near where a node leaves and arrives. The other nodes keep their links, so its cost
does not grow with the problem and whatever it gains is real.
"""

from dataclasses import replace

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.tdma.channel import Allocation, Channel, Part
from commplan.planners.tdma.descent import Descent, Layout
from commplan.planners.tdma.handoffs import charged_timetable, rounded
from commplan.planners.tdma.network import Network
from commplan.planners.tdma.sites import Sites

_NEIGHBOURS = 3
_WHOLE_UP_TO = 6
"""With no more nodes than this, every trial involves them all."""
_PROGRESS = 1e-4
_TRIALS_PER_OFFER = 40
_LEAST_PATIENCE = 20
_MOST_POLISHING_STEPS = 40


class Placement:
    def __init__(self, network: Network, sites: Sites, free_positions: Floats) -> None:
        self._network, self._control, self._sites = network, network.control, sites
        self.positions: Floats = np.concatenate([network.fixed_positions, free_positions])
        self._channel = Channel.open_for(1.0, network.flat_rates(self.positions), network.data, network.handoff)
        self.links = Allocation(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        """The best known for `positions`, with whole handoffs."""
        self._node_prices = np.zeros(len(self.positions))
        self._promising = sites.positions

    def search(self) -> int:
        """Rounds of trials until they stop paying. Returns how many were made."""
        network, control = self._network, self._control
        trials = max(12, network.free)
        patience = min(_LEAST_PATIENCE + len(network.data) * network.free, max(200, 6 * network.free))
        self._polish()
        rounds, fruitless, record = 0, 0, self._delivered()
        while fruitless < patience and control.may_iterate(rounds):
            rounds, before = rounds + 1, self._delivered()
            for first in range(0, trials, _TRIALS_PER_OFFER):
                self._try(min(_TRIALS_PER_OFFER, trials - first))
            if self._delivered() > before:
                self._polish()
            fruitless += trials
            if self._delivered() > record * (1 + _PROGRESS):
                fruitless, record = 0, self._delivered()
        return rounds

    def _try(self, trials: int) -> None:
        before = self.links
        for _ in range(trials):
            if self._control.should_stop() or self._control.gap_closed():
                return
            self._trial()
        if self.links is not before:
            self._publish()

    def _delivered(self) -> float:
        return self._channel.delivered(self.links)

    def _publish(self) -> None:
        coordinates = self._network.with_fixed(self.positions[self._network.fixed :])
        self._network.offer(coordinates, charged_timetable(self._channel, self.links, self._control))

    def _polish(self) -> None:
        """Descend with all nodes at once, and price the sites anew."""
        network = self._network
        movable = np.arange(len(self.positions)) >= network.fixed
        descent = Descent(network, self._channel, np.arange(len(network.data)), movable)
        if (layout := descent.layout(self.positions, self._node_prices)) is None:
            return
        self._adopt(layout)
        for step in range(1, _MOST_POLISHING_STEPS):
            if self._control.gap_closed():
                return
            before, layout = layout.relaxed.value, descent.step(layout, patterns=20)
            settled = layout.relaxed.value <= before * (1 + _PROGRESS / 10)
            if settled or step % 3 == 0:
                self._adopt(layout)
            if settled:
                break
        self._node_prices = layout.relaxed.prices.node_time.copy()
        self._promising = self._sites.by_promise(layout.relaxed.prices)

    def _adopt(self, layout: Layout) -> None:
        links = rounded(layout.channel, layout.relaxed.links, self._control)
        if links is not None and layout.channel.delivered(links) > self._delivered():
            self.positions, self._channel, self.links = layout.positions, layout.channel, links
            self._publish()

    def _trial(self) -> None:
        network, rng = self._network, self._control.rng
        reach = min(len(network.data), 2 * int(np.bincount(self.links.nodes, minlength=1).max()) + 12)
        movers = np.unique([self._mover() for _ in range(1 + (rng.random() < 0.25))])
        positions = self.positions.copy()
        positions[movers] = [self._destination(mover, reach) for mover in movers]
        nodes = self._involved(movers, positions)
        _, nearby = network.tree.query(np.concatenate([self.positions[nodes], positions[movers]]), k=reach)
        part = Part.of(self._channel, self.links, nodes, np.unique(nearby))
        descent = Descent(network, part.channel, part.sensors, nodes >= network.fixed)
        if (layout := descent.layout(positions[nodes], self._node_prices[nodes])) is None:
            return
        to_beat = part.channel.delivered(part.links) * (1 + _PROGRESS / 10)
        layout = descent.settle(layout, _PROGRESS, to_beat)
        links = rounded(layout.channel, layout.relaxed.links, self._control) if layout.relaxed.value > to_beat else None
        if links is not None and layout.channel.delivered(links) > to_beat:
            positions[nodes], self._node_prices[nodes] = layout.positions, layout.relaxed.prices.node_time
            self._channel.rates[:, nodes] = network.flat_rates(layout.positions)
            self.positions, self._channel, self.links = positions, replace(self._channel), part.whole_with(links)

    def _mover(self) -> int:
        """Of two placed nodes drawn at random, mostly the one that delivers less."""
        rng, fixed = self._control.rng, self._network.fixed
        received = np.bincount(self.links.nodes, self._channel.carried(self.links), len(self.positions))
        drawn = rng.integers(fixed, len(self.positions), 1 + (rng.random() < 0.6))
        return int(drawn[received[drawn].argmin()])

    def _destination(self, mover: int, reach: int) -> Floats:
        """A site that the duals favour, or a place between two sensors nearby."""
        network, rng = self._network, self._control.rng
        if rng.random() < 0.6:
            return np.array(self._promising[int(len(self._promising) * rng.random() ** 3)])
        _, nearby = network.tree.query(self.positions[mover], k=reach)
        first, second = network.sensor_positions[rng.choice(np.atleast_1d(nearby), 2)]
        return np.asarray(first + (second - first) * rng.choice([0.0, 0.5]))

    def _involved(self, movers: Ints, positions: Floats) -> Ints:
        if len(positions) <= _WHOLE_UP_TO:
            return np.arange(len(positions))
        places = np.concatenate([self.positions[movers], positions[movers]])
        distances = np.linalg.norm(places[:, None] - self.positions, axis=2)
        return np.union1d(movers, np.argsort(distances, axis=1, kind="stable")[:, :_NEIGHBOURS])

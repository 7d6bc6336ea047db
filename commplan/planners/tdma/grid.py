"""Craparo's placement (section 3.3.7): the best of all placements of the nodes on a grid.

Few of them need an LP. With the sensors' prices from any one LP, a node at a point is worth at most its best surplus
for a unit of time, whatever the other nodes do. That bounds every placement at once, so the search always takes the
one with the highest bound and ends when no bound is above the best timetable.
"""

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.tdma.allocation import Prices, relax, surplus
from commplan.planners.tdma.channel import Channel
from commplan.planners.tdma.handoffs import by_rule
from commplan.planners.tdma.lattice import Lattice
from commplan.planners.tdma.network import Network
from commplan.planners.tdma.schema import TdmaOptions


def search_grid(network: Network, options: TdmaOptions) -> None:
    control, lattice = network.control, Lattice.of(network.problem, options.grid_spacing)
    points = network.with_fixed(lattice.points())
    fixed = np.arange(network.fixed)
    spread = np.append(fixed, np.linspace(network.fixed, len(points) - 1, network.free).round().astype(np.int64))
    network.offer(points[spread], network.nearest_first(points[spread]))
    network.prove_for_any_placement()
    if (everywhere := network.true_channel(points)) is None:
        return
    placements = network.fixed + _multisets(lattice.size, network.free)
    bounds, best, done = np.full(placements.shape[1], np.inf), 0.0, 0
    while len(bounds) and control.may_iterate(done):
        done, next_up = done + 1, int(bounds.argmax())
        chosen = np.append(fixed, placements[:, next_up])
        channel = Channel.open_for(1.0, everywhere.rates[:, chosen], network.data, network.handoff)
        if (relaxed := relax(channel, control)) is None:
            return
        if relaxed.bound > best and (timetable := by_rule(options.handoff_rule, channel, relaxed, control)) is not None:
            network.offer(points[chosen], timetable)
            best = max(best, channel.delivered(timetable.links(network.handoff)))
        worth = _worth_of_a_node(everywhere, relaxed.prices)
        shared = relaxed.prices.sensor_time.sum() + relaxed.prices.data.sum() + worth[fixed].sum()
        bounds = np.minimum(bounds, shared + sum(worth[row] for row in placements))
        bounds[next_up] = 0.0
        hopeful = bounds > best * (1 + 1e-9)
        placements, bounds = placements[:, hopeful], bounds[hopeful]


def _worth_of_a_node(everywhere: Channel, prices: Prices) -> Floats:
    gains = surplus(everywhere.loads, everywhere.handoff, prices.sensor_time[:, None], prices.data[:, None])
    times = np.maximum(everywhere.loads.sending_time + everywhere.handoff, 1e-200)
    return np.asarray((gains / times).max(axis=0, initial=0.0))


def _multisets(points: int, nodes: int) -> Ints:
    """Each column is one way to choose `nodes` of the points, with repeats and in rising order."""
    lasts, parents = [np.arange(points, dtype=np.int32)], []
    for _ in range(nodes - 1):
        choices = points - lasts[-1]
        parents.append(np.repeat(np.arange(len(choices), dtype=np.int32), choices))
        lasts.append((np.arange(len(parents[-1])) - (choices.cumsum() - points)[parents[-1]]).astype(np.int32))
    rows, ancestors = [lasts.pop()], None
    for last, parent in zip(reversed(lasts), reversed(parents), strict=True):
        ancestors = parent if ancestors is None else parent[ancestors]
        rows.append(last[ancestors])
    return np.stack(rows[::-1])

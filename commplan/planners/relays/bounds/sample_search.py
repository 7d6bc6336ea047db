"""The least cost of a few sensors on one forest, over all positions of the relays: branch and bound on first relays.

Once each sensor has its first relay, the cost is a quadratic in the positions. Eliminating the relays from the leaves
down gives its least value, and one more sensor changes only the nodes on its route. The sensors still to come cost at
least their own optimum, so the last one, the last two and so on are solved in turn, as in Brusco's repetitive branch
and bound for k-means.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.solving.kernels import StopFlag, kernel, stopped

USED, FLOW, PULL, MOMENT, PASSED_PULL, PASSED_MOMENT, COST, COLUMNS = 0, 1, 2, 3, 6, 7, 10, 11
"""What is kept of a node: whether its subtree has a sensor, and the flow to its parent. All that sends to it costs
pull · |y|² − 2 moment · y + a constant, if it stands at y. The passed terms are its share of its parent's, and the cost
is its share of the constant."""


class Forest(NamedTuple):
    """Who sends to whom. Nodes are the relays, then the destinations in use."""

    parents: Ints
    """−1 for a destination."""
    twins: Ints
    """An earlier sibling whose subtree is the same but for the names of free relays, or −1."""
    hop_weights: Floats
    fixed: Bools
    places: Floats
    """Of the fixed nodes."""
    heights: Floats
    """Of each relay, where heights are set and so kept apart from the places. Otherwise 0."""
    route_costs: Floats
    """For each relay, what its route costs wherever the relays stand: penalties and set heights."""
    leaves_early: bool
    """Whether a route goes from its second relay straight to the last node, at `final_weight`."""
    final_weight: float


class Samples(NamedTuple):
    """The sensors, sample after sample."""

    points: Floats
    heights: Floats
    shares: Floats
    starts: Ints


class Workspace(NamedTuple):
    nodes: Floats
    """By depth of the search, node and column. The last two layers hold the best solution and the one before it."""
    spent: Floats
    tried: Ints
    to_come: Floats
    """The optimum of a sample's sensors from each one on."""

    @classmethod
    def of(cls, forest: Forest, samples: Samples) -> "Workspace":
        depths = int(np.diff(samples.starts).max()) + 1
        nodes = np.zeros((depths + 2, len(forest.parents), COLUMNS))
        return cls(nodes, np.zeros(depths), np.zeros(depths, dtype=np.int64), np.zeros(depths))

    def positions(self, forest: Forest) -> Floats:
        """The relays of the last sample's optimum. One with no traffic stands at its parent."""

        def place(node: int) -> Floats:
            if forest.fixed[node]:
                return np.asarray(forest.places[node])
            kept, parent = self.nodes[-1, node], place(forest.parents[node])
            onward = forest.hop_weights[node] * kept[FLOW]
            pull = kept[PULL] + onward
            return np.asarray((kept[MOMENT : MOMENT + 3] + onward * parent) / pull) if pull else parent

        return np.array([place(relay) for relay in range(len(forest.route_costs))])


@kernel
def sum_of_optima(forest: Forest, samples: Samples, space: Workspace, budget: int, stop: StopFlag) -> tuple[float, int]:
    """The sum of the samples' least costs, and the branches tried. The sum is −∞ if it was cut short."""
    total, branches = 0.0, 0
    for sample in range(len(samples.starts) - 1):
        start, end = samples.starts[sample], samples.starts[sample + 1]
        space.nodes[-1] = 0.0
        space.to_come[0] = 0.0
        for count in range(1, end - start + 1):
            _extend_best(forest, samples, space, end, count)
            branches += len(forest.route_costs)
            branches += _search(forest, samples, space, end, count, budget - branches, stop)
            if branches >= budget or stopped(stop):
                return -np.inf, branches
        total += space.to_come[end - start]
    return total, branches


@kernel
def _extend_best(forest: Forest, samples: Samples, space: Workspace, end: int, count: int) -> None:
    """A solution to beat: the optimum of one sensor fewer, and the new one on its cheapest route."""
    least, best, before = np.inf, len(space.nodes) - 1, len(space.nodes) - 2
    _copy(space.nodes, best, before)
    for relay in range(len(forest.route_costs)):
        _copy(space.nodes, before, 0)
        added = _route(forest, samples, space.nodes, 0, end - count, relay, True)
        if added < least:
            least = added
            _copy(space.nodes, 0, best)
    space.to_come[count] = space.to_come[count - 1] + least


@kernel
def _search(
    forest: Forest, samples: Samples, space: Workspace, end: int, count: int, budget: int, stop: StopFlag
) -> int:
    """Lowers `to_come[count]` to the optimum of the `count` sensors before `end`. Returns the branches tried."""
    nodes, spent, tried, to_come = space
    nodes[0] = 0.0
    depth, branches, relays = 0, 0, len(forest.route_costs)
    spent[0], tried[0] = 0.0, 0
    while depth >= 0 and branches < budget and not stopped(stop):
        relay, sensor = tried[depth], end - count + depth
        if relay == relays:
            depth -= 1
            continue
        tried[depth] += 1
        if _mirrors_another(forest, nodes, depth, relay):
            continue
        branches += 1
        cost = spent[depth] + _route(forest, samples, nodes, depth, sensor, relay, False)
        if cost + to_come[count - depth - 1] < to_come[count]:
            _copy(nodes, depth, depth + 1)
            _route(forest, samples, nodes, depth + 1, sensor, relay, True)
            if depth + 1 == count:
                to_come[count] = cost
                _copy(nodes, count, len(nodes) - 1)
            else:
                depth += 1
                spent[depth], tried[depth] = cost, 0
    return branches


@kernel(inline=True)
def _mirrors_another(forest: Forest, nodes: Floats, layer: int, node: int) -> bool:
    """Whether the route enters an unused subtree whose twin is unused too."""
    while node >= 0 and nodes[layer, node, USED] == 0:
        if forest.twins[node] >= 0 and nodes[layer, forest.twins[node], USED] == 0:
            return True
        node = forest.parents[node]
    return False


@kernel(inline=True)
def _route(forest: Forest, samples: Samples, nodes: Floats, layer: int, sensor: int, node: int, keep: bool) -> float:
    """What the least cost gains if the sensor sends to this node."""
    share, points = samples.shares[sensor], samples.points
    pull, x, y, z = share, share * points[sensor, 0], share * points[sensor, 1], share * points[sensor, 2]
    added = x * points[sensor, 0] + y * points[sensor, 1] + z * points[sensor, 2]
    added += share * ((samples.heights[sensor] - forest.heights[node]) ** 2 + forest.route_costs[node])
    leaves_at = forest.parents[node] if forest.leaves_early else -1
    while node >= 0:
        kept = nodes[layer, node]
        if node == leaves_at and forest.parents[node] >= 0:
            east, north, up = forest.places[-1, 0], forest.places[-1, 1], forest.places[-1, 2]
            final, share = forest.final_weight * share, 0.0
            pull, x, y, z = pull + final, x + final * east, y + final * north, z + final * up
            added += final * (east * east + north * north + up * up)
        flow, pull = kept[FLOW] + share, kept[PULL] + pull
        x, y, z = kept[MOMENT] + x, kept[MOMENT + 1] + y, kept[MOMENT + 2] + z
        if keep:
            kept[USED], kept[FLOW], kept[PULL] = 1.0, flow, pull
            kept[MOMENT], kept[MOMENT + 1], kept[MOMENT + 2] = x, y, z
        onward = forest.hop_weights[node] * flow
        if forest.fixed[node]:
            east, north, up = forest.places[node, 0], forest.places[node, 1], forest.places[node, 2]
            cost = (pull + onward) * (east * east + north * north + up * up) - 2 * (x * east + y * north + z * up)
            pull, x, y, z = onward, onward * east, onward * north, onward * up
        else:
            inverse = 1 / (pull + onward) if pull + onward > 0 else 0.0
            cost, passed = -(x * x + y * y + z * z) * inverse, onward * inverse
            pull, x, y, z = pull * passed, x * passed, y * passed, z * passed
        added += cost - kept[COST]
        before = kept[PASSED_PULL], kept[PASSED_MOMENT], kept[PASSED_MOMENT + 1], kept[PASSED_MOMENT + 2]
        if keep:
            kept[COST], kept[PASSED_PULL] = cost, pull
            kept[PASSED_MOMENT], kept[PASSED_MOMENT + 1], kept[PASSED_MOMENT + 2] = x, y, z
        pull, x, y, z = pull - before[0], x - before[1], y - before[2], z - before[3]
        node = forest.parents[node]
    return float(added)


@kernel(inline=True)
def _copy(nodes: Floats, source: int, target: int) -> None:
    for node in range(nodes.shape[1]):
        for column in range(COLUMNS):
            nodes[target, node, column] = nodes[source, node, column]

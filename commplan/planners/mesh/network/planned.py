"""A plan as a graph: its nodes, links, routes and margins."""

import math
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from commplan.arrays import Bools, Floats, Ints
from commplan.errors import BrokenPlanError, shown
from commplan.network.budget_links import BudgetLinks, ComputedLinks
from commplan.network.links import undirected
from commplan.network.routes import NodeLosses, central, node_losses, node_routes
from commplan.network.searches import NONE, entries_of, hops_from, rows_of
from commplan.network.site_graph import SLACK
from commplan.planners.mesh.network.fallback import after_moving
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.planners.mesh.network.nodes import as_placed, counted_nodes, row_of, with_existing_nodes
from commplan.planners.mesh.schema import MeshNode, MeshPlan, MeshProblem
from commplan.points.placed import index_of
from commplan.radio.equipment.budget import Kind
from commplan.radio.problem.doubts import margin_shown
from commplan.radio.problem.drawing import at_antennas


class PlannedMesh:
    """A plan's nodes and links as arrays. Nodes are numbered in the plan's order, and existing ones are added."""

    def __init__(self, problem: MeshProblem, plan: MeshPlan) -> None:
        self.asked, self.problem = problem, self._as_placed(problem, plan)
        self.table, self.graph = site_table_of(self.problem), graph_of(self.problem)
        self.takes_chances = problem.goal == "most-expected"
        self._stand(with_existing_nodes(self.table, plan))
        if len(idle := self._idle_nodes(len(plan.nodes))):
            self._stand([self.nodes[node] for node in np.setdiff1d(np.arange(len(self.nodes)), idle)])
        self.link_nodes = np.repeat(np.arange(len(self.ids)), [len(node.sensors) for node in self.nodes])
        self.link_sensors = problem.sensors.rows([name for node in self.nodes for name in node.sensors], "sensor")
        pairs, counts = np.unique(self.link_nodes * len(problem.sensors) + self.link_sensors, return_counts=True)
        if (counts > 1).any():
            node, sensor = divmod(int(pairs[counts.argmax()]), len(problem.sensors))
            raise BrokenPlanError(f"Node {shown(self.ids[node])} lists {shown(problem.sensors.ids[sensor])} twice.")
        roots = self.table.roots[self.sites] if self.table.rooted else central(self.trunks)
        self.routes = node_routes(self.trunks, roots)
        self.joined: Bools = np.isfinite(hops_from(self._holding, roots))
        """The nodes with a route of trunks that hold."""
        counted = self.joined[self.link_nodes] & (self.forwarders == 0) if self.takes_chances else slice(None)
        self.link_counts = np.bincount(self.link_sensors[counted], minlength=len(problem.sensors))
        self.served: Bools = self.link_counts >= problem.links_per_sensor
        self.loads = np.bincount(self.link_nodes, problem.sensors.weights[self.link_sensors], len(self.ids))
        self.cost = float(self.table.costs[self.sites].sum())
        self.served_weight = float(problem.sensors.weights[self.served].sum())

    def _as_placed(self, problem: MeshProblem, plan: MeshPlan) -> MeshProblem:
        return as_placed(problem, plan)

    def _stand(self, nodes: list[MeshNode]) -> None:
        """Under `most-expected` a node that no trunk holds to is routed over the best one that may work."""
        self.nodes, self.ids, links = nodes, list(index_of(nodes, "node")), self.graph.links
        self.sites = np.array([row_of(self.problem, node) for node in nodes], dtype=np.int64)
        self.possible_trunks = links.possible_trunks(self.sites) if isinstance(links, BudgetLinks) else None
        possible = self.possible_trunks
        self.trunks = self._holding = possible.holding(len(nodes)) if possible else links.trunks_among(self.sites)
        if possible and self.takes_chances:
            self.trunks = self._holding + _bridges(possible, self.table.roots[self.sites])

    def _idle_nodes(self, listed: int) -> Ints:
        """The existing nodes that reach no base under the rules, and that the plan asks nothing of."""
        optional = self.table.existing[self.sites] & ~self.table.fixed[self.sites]
        if not optional.any():
            return self.sites[:0]
        optional &= [not node.sensors for node in self.nodes]
        return np.flatnonzero(~counted_nodes(self.graph, self.sites, self.trunks, optional, listed))

    @cached_property
    def forwarders(self) -> Ints:
        """For each link, how many sensors forward it; NONE if it does not hold.

        The matrix only proposes a way through other sensors. `broken_peers` then checks each link of that way.
        """
        sites = self.sites[self.link_nodes]
        holds = self.graph.links.strengths("access", sites, self.link_sensors) > 0
        proposed = self.graph.forwarders[sites, self.link_sensors] if self.problem.sensors_relay else NONE
        return np.where(holds, 0, np.where(proposed == 0, NONE, proposed))

    @cached_property
    def broken_peers(self) -> Ints:
        """The forwarded links whose sensor does not hear the next sensor on its way."""
        if not len(far := np.flatnonzero(self.forwarders > 0)):
            return far
        strengths = self.graph.links.strengths("peer", self.next_sensors[far], self.link_sensors[far])
        return np.asarray(far[strengths == 0])

    @cached_property
    def direct(self) -> Bools:
        """The links that are not forwarded, but for that of an elected node to itself."""
        return np.asarray(
            (self.forwarders <= 0) & (self.table.own_sensors[self.sites[self.link_nodes]] != self.link_sensors)
        )

    @cached_property
    def next_sensors(self) -> Ints:
        """For each forwarded link the next sensor on its way: one that the node serves, and the best heard of those."""
        found = np.full(len(self.link_nodes), NONE)
        for node in np.unique(self.link_nodes[self.forwarders > 0]).tolist():
            own, between = self.link_nodes == node, self.graph.forwarders[self.sites[node]]
            links = np.flatnonzero(own & (self.forwarders > 0))
            peers = self.graph.links.peers[self.link_sensors[links]]
            rows, listed = rows_of(peers), np.isin(peers.indices, self.link_sensors[own])
            nearer = between[peers.indices] == self.forwarders[links][rows] - 1
            found[links] = peers.indices[np.lexsort((peers.data, listed, nearer, rows))[peers.indptr[1:] - 1]]
        return found

    @cached_property
    def radio_links(self) -> dict[Kind, tuple[Ints, Ints]]:
        """The two ends of each link that the plan counts on, as sites or sensors."""
        first, second, roots = rows_of(self.trunks), self.trunks.indices, self.table.roots[self.sites]
        routed = self.routes.next_nodes[first] == second
        spare = (first < second) & (self.routes.next_nodes[second] != first) & ~(roots[first] & roots[second])
        used, far = routed | (spare & self.problem.survive_node_loss), self.forwarders > 0
        found: dict[Kind, tuple[Ints, Ints]] = {
            "access": (self.sites[self.link_nodes[self.direct]], self.link_sensors[self.direct]),
            "trunk": (self.sites[first[used]], self.sites[second[used]]),
        }
        return found | ({"peer": (self.next_sensors[far], self.link_sensors[far])} if far.any() else {})

    @cached_property
    def link_margins(self) -> Floats:
        """NaN for a link that is forwarded, or from an elected node to itself."""
        margins = np.full(len(self.link_nodes), np.nan)
        margins[self.direct] = self.graph.links.margins("access", *self.radio_links["access"])
        return margins

    @cached_property
    def trunk_margins(self) -> Floats:
        """Of the first trunk of each node's route."""
        margins, routed = np.full(len(self.ids), np.nan), np.flatnonzero(self.routes.next_nodes != NONE)
        ends = self.sites[routed], self.sites[self.routes.next_nodes[routed]]
        margins[routed] = self.graph.links.margins("trunk", *ends)
        return margins

    @cached_property
    def listed(self) -> csr_array:
        """Nodes × sensors: the plan's links."""
        shape = len(self.ids), len(self.served)
        return csr_array((np.ones(len(self.link_nodes), dtype=bool), (self.link_nodes, self.link_sensors)), shape=shape)

    @cached_property
    def heard(self) -> csr_array:
        """Nodes × sensors: those and every other link that holds, whether or not its node has room."""
        if not self.problem.sensors_relay:
            return self.listed + (self.graph.links.access[self.sites] > 0)
        between = self.graph.forwarders[self.sites]
        return self.listed + csr_array((between != NONE) & (between + self.routes.hops[:, None] <= self.graph.max_hops))

    @cached_property
    def room(self) -> Floats:
        return np.asarray(self.table.capacities[self.sites] * (1 + SLACK) - self.loads)

    @cached_property
    def served_weights(self) -> Floats:
        return np.asarray(self.problem.sensors.weights * self.served)

    @cached_property
    def sure(self) -> csr_array:
        """The plan's links, and the others of nodes that have room for all that they hear."""
        roomy = (self.heard > self.listed) @ self.served_weights <= self.room
        return self.listed + entries_of(self.heard, roomy[rows_of(self.heard)])

    @cached_property
    def losses(self) -> NodeLosses:
        found = node_losses(self.trunks, self.routes.roots, self.sure, self.served_weights, rooted=self.table.rooted)
        return after_moving(found, self.sure, self.heard > self.sure, self.served_weights, self.room)

    @cached_property
    def drawn_at(self) -> tuple[Floats, Floats]:
        """Where the sites and the sensors are on a map."""
        problem, table, sensors = self.problem, self.table, self.problem.sensors
        if problem.link_budget is None:
            return table.coordinates, sensors.coordinates
        node, sensor = problem.link_budget.ends("access")
        sites = at_antennas(problem, table, table.coordinates, node)
        return sites, at_antennas(problem, sensors, sensors.coordinates, sensor)

    def shown(self, margin: float) -> float | None:
        if self.graph.links.unit == "dB":
            return margin_shown(margin)
        return float(margin) if math.isfinite(margin) else None

    def named(self, nodes: Ints) -> list[str]:
        return [self.ids[node] for node in nodes.tolist()]


def _bridges(possible: ComputedLinks, roots: Bools) -> csr_array:
    """The best trunks that do not hold, just enough to join what the others leave apart, each with a low strength."""
    count, rooted = len(roots), np.flatnonzero(roots)
    tails, heads = np.append(possible.origins, rooted[1:]), np.append(possible.targets, rooted[:-1])
    lacks = np.append(1 + np.maximum(-possible.margins, 0), np.full(len(rooted[1:]), 0.5))
    tree = csr_array(minimum_spanning_tree(csr_array((lacks, (tails, heads)), shape=(count, count))))
    return undirected(entries_of(tree, tree.data > 1).power(-1))

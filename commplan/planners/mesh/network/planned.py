"""A plan as a graph: its nodes, links, routes and margins."""

import math
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Bools, Floats, Ints
from commplan.errors import BrokenPlanError, shown
from commplan.network.routes import NodeLosses, central, node_losses, node_routes
from commplan.network.searches import NONE, rows_of
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.planners.mesh.schema import MeshPlan, MeshProblem
from commplan.points.placed import index_of
from commplan.radio.equipment.budget import Kind
from commplan.radio.problem.doubts import margin_shown
from commplan.radio.problem.drawing import at_antennas


class PlannedMesh:
    """A plan's nodes and links as arrays. Nodes are numbered in the plan's order."""

    def __init__(self, problem: MeshProblem, plan: MeshPlan) -> None:
        self.asked, self.problem = problem, _as_placed(problem, plan)
        self.table, self.graph = site_table_of(self.problem), graph_of(self.problem)
        self.ids = list(index_of(plan.nodes, "node"))
        if unknown := [name for name in self.ids if name not in self.table.index]:
            raise BrokenPlanError(f"The problem has no site or base {shown(unknown[0])}.")
        self.sites = np.array([self.table.index[name] for name in self.ids], dtype=np.int64)
        self.link_nodes = np.repeat(np.arange(len(self.ids)), [len(node.sensors) for node in plan.nodes])
        self.link_sensors = problem.sensors.rows([name for node in plan.nodes for name in node.sensors], "sensor")
        pairs, counts = np.unique(self.link_nodes * len(problem.sensors) + self.link_sensors, return_counts=True)
        if (counts > 1).any():
            node, sensor = divmod(int(pairs[counts.argmax()]), len(problem.sensors))
            raise BrokenPlanError(f"Node {shown(self.ids[node])} lists {shown(problem.sensors.ids[sensor])} twice.")
        self.trunks = self.graph.links.trunks_among(self.sites)
        roots = self.table.roots[self.sites] if self.table.rooted else central(self.trunks)
        self.routes = node_routes(self.trunks, roots)
        self.link_counts = np.bincount(self.link_sensors, minlength=len(problem.sensors))
        self.served: Bools = self.link_counts >= problem.links_per_sensor
        self.loads = np.bincount(self.link_nodes, problem.sensors.weights[self.link_sensors], len(self.ids))
        self.cost = float(self.table.costs[self.sites].sum())
        self.served_weight = float(problem.sensors.weights[self.served].sum())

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
    def losses(self) -> NodeLosses:
        if self.problem.sensors_relay:
            between = self.graph.forwarders[self.sites]
            heard = csr_array((between != NONE) & (between + self.routes.hops[:, None] <= self.graph.max_hops))
        else:
            heard = self.graph.links.access[self.sites]
        weights = self.problem.sensors.weights * self.served
        return node_losses(self.trunks, self.routes.roots, heard, weights, rooted=self.table.rooted)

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


def _as_placed(problem: MeshProblem, plan: MeshPlan) -> MeshProblem:
    """The problem itself, unless the plan has a node in `site_area` that is not on the candidate of that name."""
    if problem.site_area is None:
        return problem
    table = site_table_of(problem)
    listed = table.bases + len(problem.listed_sites)
    made = [node for node in plan.nodes if table.index.get(node.id, listed) >= listed]
    stated = (node.model_dump(exclude={"id", "sensors"}) for node in made)
    on_candidates = all(
        node.id in table.index and at == table.position(table.index[node.id])
        for node, at in zip(made, stated, strict=True)
    )
    return problem if on_candidates else problem.with_area_sites(made)

"""Scores a mesh plan from the problem alone, with plain graph searches."""

from collections.abc import Iterator

import numpy as np

from commplan.errors import shown, some
from commplan.features import PlanLinks
from commplan.network.budget_links import BudgetLinks
from commplan.network.searches import NONE, pieces
from commplan.network.site_graph import SLACK
from commplan.planners.mesh.network.build_order import build_order
from commplan.planners.mesh.network.drawn import DrawnMesh
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.planners.mesh.network.planned import PlannedMesh
from commplan.planners.mesh.network.reliability import reliability_of
from commplan.planners.mesh.network.unserved import unserved_sensors
from commplan.planners.mesh.schema import LONGEST_LIST, MeshMetrics, MeshNodeMetrics, MeshPlan, MeshProblem, MeshTrunk
from commplan.points.placed import coordinates_of
from commplan.radio.problem.doubts import LinkDoubts, UsedLinks, link_doubts
from commplan.results import Evaluation

MISPLACED = 1e-3
"""A node is off its site by this many metres, or by a thousandth of this share of its planar coordinates."""
FRAGILE = 0.1
"""A plan draws a warning if it serves this share of all weight more than it can expect to."""


def plan_links(problem: MeshProblem, plan: MeshPlan) -> Iterator[PlanLinks]:
    mesh = DrawnMesh(problem, plan)
    for kind, (origins, targets) in mesh.radio_links.items():
        ends = mesh.graph.links.ends(kind)
        yield PlanLinks(kind, ends[0].taken(origins), ends[1].taken(targets))


def evaluate(problem: MeshProblem, plan: MeshPlan) -> Evaluation[MeshMetrics]:
    mesh = PlannedMesh(problem, plan)
    metrics = metrics_of(mesh)
    objective = mesh.cost if problem.goal == "least-cost" else mesh.served_weight
    rules = [_node_violations(mesh), _link_violations(mesh)]
    if mesh.takes_chances and metrics.reliability:  # any link may help, so none is asked to hold
        objective, rules = metrics.reliability.expected_weight, []
    checks = _misplaced(mesh), _purchase_violations(mesh), *rules, _goal_violations(mesh)
    return Evaluation.of(objective, (violation for check in checks for violation in check), metrics)


def _misplaced(mesh: PlannedMesh) -> Iterator[str]:
    """A node in `site_area` may stand anywhere, unless its candidate is required."""
    space, known, asked = mesh.problem.space, mesh.table.coordinates[mesh.sites], site_table_of(mesh.asked)
    for node in np.flatnonzero(mesh.table.fixed[mesh.sites]):
        known[node] = asked.coordinates[asked.index[mesh.ids[node]]]
    given = np.array([(node.x, node.y, node.lat, node.lon) != (None,) * 4 for node in mesh.nodes], dtype=bool)
    placed = np.flatnonzero(given & np.isfinite(known[:, 0]))
    stated = coordinates_of(space, [mesh.nodes[node] for node in placed])
    stated[:, 2] = known[placed, 2]
    allowed = MISPLACED if space.geographic else MISPLACED / 1000 * abs(known[placed]).max(initial=0)
    for node in placed[space.distance(stated, known[placed]) > allowed]:
        yield f"Node {shown(mesh.ids[node])} is not at its site. Give the site's position, or none."


def _purchase_violations(mesh: PlannedMesh) -> Iterator[str]:
    table, present = site_table_of(mesh.asked), set(mesh.ids)
    for site in np.unique(table.firsts[table.fixed]):
        if (name := table.ids[site]) not in present:
            yield f"{'Base' if site < table.bases else 'Required site'} {shown(name)} has no node in the plan."
    for number, node_type in enumerate(mesh.problem.node_types):
        used = (mesh.table.node_types[mesh.sites] == number).sum()
        if node_type.count is not None and used > node_type.count:
            yield f"The plan has {used} nodes of type {shown(node_type.id)}, whose `count` is {node_type.count}."


def _node_violations(mesh: PlannedMesh) -> Iterator[str]:
    table, hops = mesh.table, mesh.routes.hops
    goal = "a base" if table.rooted else "the other nodes"
    for node in np.flatnonzero(np.isinf(hops)):
        yield f"Node {shown(mesh.ids[node])} has no route to {goal}."
    for node in np.flatnonzero(np.isfinite(hops) & (hops > mesh.graph.max_hops)):
        yield f"Node {shown(mesh.ids[node])} is {hops[node]:.0f} hops from a base; `max_hops` is {mesh.graph.max_hops}."
    if mesh.problem.survive_node_loss:
        for node in np.flatnonzero(~table.roots[mesh.sites]):
            if len(cut_off := mesh.losses.cut_off[node]):
                lost = some(mesh.named(cut_off))
                yield f"The loss of node {shown(mesh.ids[node])} cuts off {lost}, which breaks `survive_node_loss`."
    capacities = table.capacities[mesh.sites]
    for node in np.flatnonzero(mesh.loads > capacities * (1 + SLACK)):
        yield f"Node {shown(mesh.ids[node])} carries {mesh.loads[node]:g}; its `capacity` is {capacities[node]:g}."


def _link_violations(mesh: PlannedMesh) -> Iterator[str]:
    def link(row: np.intp) -> str:
        sensor, node = mesh.problem.sensors.ids[mesh.link_sensors[row]], mesh.ids[mesh.link_nodes[row]]
        return f"The link from sensor {shown(sensor)} to node {shown(node)}"

    for row in np.union1d(np.flatnonzero(mesh.forwarders == NONE), mesh.broken_peers):
        yield f"{link(row)} does not hold."
    if len(forwarded := np.flatnonzero(mesh.forwarders > 0)):
        hops = mesh.routes.hops[mesh.link_nodes] + mesh.forwarders
        for row in forwarded[hops[forwarded] > mesh.graph.max_hops]:
            yield f"{link(row)} takes {hops[row]:.0f} hops to a base; `max_hops` is {mesh.graph.max_hops}."
        served, carried = mesh.served[mesh.link_sensors], np.zeros(len(hops), dtype=bool)
        carried[served] = mesh.graph.forwarded(mesh.sites[mesh.link_nodes[served]], mesh.link_sensors[served])
        for row in forwarded[served[forwarded] & ~carried[forwarded]]:
            yield f"{link(row)} has no shortest route through sensors that this node serves."


def _goal_violations(mesh: PlannedMesh) -> Iterator[str]:
    problem = mesh.asked
    if problem.budget is not None:
        if mesh.cost > problem.budget * (1 + SLACK):
            yield f"The nodes cost {mesh.cost:g}, and the `budget` is {problem.budget:g}."
    elif problem.serves_all:
        choices = (sensors[~mesh.served[sensors]] for _, sensors in graph_of(problem).best_networks)
        for sensor in min(choices, key=len, default=()):
            links = f"{mesh.link_counts[sensor]} of its {problem.links_per_sensor} links"
            yield f"Sensor {shown(problem.sensors.ids[sensor])} could be served, and has {links}."
    elif mesh.served_weight < (wanted := problem.min_share * _servable_weight(problem)) * (1 - SLACK):
        yield f"The plan serves a weight of {mesh.served_weight:g}, and `min_share` asks for {wanted:g}."


def _servable_weight(problem: MeshProblem) -> float:
    return float(problem.sensors.weights[graph_of(problem).servable].sum())


def metrics_of(mesh: PlannedMesh) -> MeshMetrics:
    problem, hops, margins = mesh.asked, mesh.routes.hops, mesh.trunk_margins
    weakest = None
    if not np.isnan(margins).all():
        node = int(np.nanargmin(margins))
        weakest = MeshTrunk(
            nodes=[mesh.ids[node], mesh.ids[mesh.routes.next_nodes[node]]], margin=mesh.shown(margins[node])
        )
    nodes = list(_node_metrics(mesh))
    added = (node for node, site in zip(nodes, mesh.sites, strict=True) if not mesh.table.roots[site])
    critical = max(added, key=lambda node: (node.loss_weight, node.loss_nodes), default=None)
    return MeshMetrics(
        cost=mesh.cost,
        served=int(mesh.served.sum()),
        served_weight=mesh.served_weight,
        servable_weight=_servable_weight(problem),
        total_weight=float(problem.sensors.weights.sum()),
        most_hops=int(hops[np.isfinite(hops)].max(initial=0)) if mesh.table.rooted else None,
        margin_unit=mesh.graph.links.unit,
        weakest_trunk=weakest,
        most_critical_node=critical.id if critical and (critical.loss_weight or critical.loss_nodes) else None,
        link_doubts=_doubts(mesh),
        nodes=nodes,
        unserved=list(unserved_sensors(mesh)),
        build_order=build_order(mesh),
        reliability=reliability_of(mesh),
        unused_existing_nodes=mesh.table.named(np.setdiff1d(np.flatnonzero(mesh.table.existing), mesh.sites)),
        base_groups=_base_groups(mesh),
    )


def warnings_of(metrics: MeshMetrics) -> Iterator[str]:
    if metrics.link_doubts:
        yield from metrics.link_doubts.warnings
    if len(metrics.base_groups) > 1:
        yield (
            f"The bases {some(group[0] for group in metrics.base_groups)} cannot reach each other over the plan's "
            "trunks, so each needs an uplink of its own. List a repeater that has none in `existing_nodes`."
        )
    if metrics.unused_existing_nodes:
        names = some(metrics.unused_existing_nodes)
        yield f"These `existing_nodes` are not joined to the plan's network under the rules, and do not count: {names}."
    if metrics.most_hops is not None and (lost := [node.id for node in metrics.nodes if node.hops is None]):
        yield (
            f"The nodes {some(lost)} have no chance of reaching a base, and are not in `metrics.build_order`. Take "
            "them out of `required_sites`, or add sites and `budget` to join them."
        )
    if (trunk := metrics.weakest_trunk) and metrics.reliability and trunk.margin is not None and trunk.margin < 0:
        yield (
            "Some routes depend on links between nodes that lack their fade margin. The weakest, "
            f"{some(trunk.nodes)}, lacks {-trunk.margin:g} dB. Sensors behind such links count in "
            "`metrics.reliability`, but do not count as served."
        )
    if (
        likely := metrics.reliability
    ) and metrics.served_weight - likely.expected_weight > FRAGILE * metrics.total_weight:
        yield (
            f"The plan serves {metrics.served_weight / metrics.total_weight:.0%} of the weight if every link is as "
            f"predicted, but can expect {likely.expected_share:.0%}. Try the links in `metrics.reliability.test_first` "
            "before you build. Second routes make a plan safer, and the goal `most-expected` buys them as far as its "
            "`budget` goes."
        )


def _base_groups(mesh: PlannedMesh) -> list[list[str]]:
    groups = (piece[mesh.sites[piece] < mesh.table.bases] for piece in pieces(mesh.trunks))
    return [mesh.named(group) for group in groups if len(group)]


def _doubts(mesh: PlannedMesh) -> LinkDoubts | None:
    if not isinstance(links := mesh.graph.links, BudgetLinks):
        return None
    used = (UsedLinks(links.pairs[kind], *ends, links.losses(kind, *ends)) for kind, ends in mesh.radio_links.items())
    hops = np.append(mesh.routes.hops, mesh.routes.hops[mesh.link_nodes] + mesh.forwarders)
    return link_doubts(links.model, used, int(hops[np.isfinite(hops)].max(initial=0)), _max_hops_needs(mesh))


def _max_hops_needs(mesh: PlannedMesh) -> str | None:
    if mesh.takes_chances:
        return "the goal `most-served`, since `most-expected` cannot take it"
    return None if mesh.table.rooted else "`bases` or an `uplink`, to count the hops to"


def _node_metrics(mesh: PlannedMesh) -> Iterator[MeshNodeMetrics]:
    hops, next_nodes = mesh.routes.hops, mesh.routes.next_nodes
    weakest, route_margins = mesh.trunk_margins.copy(), mesh.trunk_margins.copy()
    np.fmin.at(weakest, mesh.link_nodes, mesh.link_margins)
    routes: list[list[str]] = [[] for _ in mesh.ids]
    for node in np.argsort(hops).tolist():
        if (following := next_nodes[node]) != NONE:
            routes[node] = [mesh.ids[following], *routes[following][: LONGEST_LIST - 1]]
            route_margins[node] = np.fmin(route_margins[node], route_margins[following])
    for node, name in enumerate(mesh.ids):
        yield MeshNodeMetrics(
            id=name,
            hops=int(hops[node]) if mesh.table.rooted and np.isfinite(hops[node]) else None,
            route=routes[node],
            load=mesh.loads[node],
            weakest_margin=mesh.shown(weakest[node]),
            route_margin=mesh.shown(route_margins[node]),
            loss_cuts_off=mesh.named(mesh.losses.cut_off[node][:LONGEST_LIST]),
            loss_nodes=len(mesh.losses.cut_off[node]),
            loss_weight=mesh.losses.weights[node],
        )

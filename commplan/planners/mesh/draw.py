"""A mesh plan on the map."""

import numpy as np

from commplan.features import Details, Drawing, Layer, Line, Marker
from commplan.network.searches import NONE, rows_of
from commplan.planners.mesh.evaluate import metrics_of
from commplan.planners.mesh.network.planned import PlannedMesh
from commplan.planners.mesh.schema import MeshMetrics, MeshPlan, MeshProblem
from commplan.radio.problem.drawing import area_layers

MOST_SPARE_TRUNKS = 3
"""For each node on average. The strongest are drawn."""


def draw(problem: MeshProblem, plan: MeshPlan) -> Drawing:
    mesh = PlannedMesh(problem, plan)
    metrics = metrics_of(mesh)
    layers = [*_site_layers(mesh), *_sensor_layers(mesh, metrics), *_trunk_layers(mesh), *_node_layers(mesh, metrics)]
    placed = [Layer(layer.title, layer.role, list(filter(_has_position, layer.features))) for layer in layers]
    if all(len(after.features) == len(before.features) for before, after in zip(layers, placed, strict=True)):
        return Drawing(problem.space, [*area_layers(problem), *layers])
    table = [
        {"node": node.id, "sensors": ", ".join(node.sensors)} | details
        for node, details in zip(plan.nodes, _node_details(mesh, metrics), strict=True)
    ]
    return Drawing(problem.space, [layer for layer in placed if layer.features], table=table)


def _has_position(feature: object) -> bool:
    """Points of a problem with `links` need none."""
    assert isinstance(feature, Marker | Line)
    return bool(np.isfinite(feature.at if isinstance(feature, Marker) else feature.through).all())


def _margin_key(mesh: PlannedMesh) -> str:
    return "margin_db" if mesh.graph.links.unit == "dB" else "margin"


def _site_layers(mesh: PlannedMesh) -> list[Layer]:
    """Only those that the user listed: the candidates of an area would hide the plan."""
    table, listed = mesh.table, 0 if mesh.problem.elects else len(mesh.problem.listed_sites)
    unused = np.setdiff1d(table.bases + np.arange(listed), mesh.sites).tolist()
    markers = [Marker(table.ids[site], mesh.drawn_at[0][site], {"cost": float(table.costs[site])}) for site in unused]
    return [Layer("Unused sites", "site", markers)]


def _sensor_layers(mesh: PlannedMesh, metrics: MeshMetrics) -> list[Layer]:
    sensors, at, key = mesh.problem.sensors, mesh.drawn_at[0][mesh.sites], _margin_key(mesh)
    columns = mesh.link_nodes, mesh.link_sensors, mesh.next_sensors, mesh.link_margins
    links, served = [], {}
    for node, sensor, following, margin in zip(*(column.tolist() for column in columns), strict=True):
        name, here, group = sensors.ids[sensor], mesh.drawn_at[1][sensor], mesh.ids[node]
        details: Details = {"node": group, key: mesh.shown(margin)}
        end = at[node]
        if following != NONE:
            end, details = mesh.drawn_at[1][following], {"node": group, "through": sensors.ids[following]}
        if (here != end).any():
            links.append(Line(name, np.array([here, end]), details, group=group))
        if mesh.served[sensor] and name not in served:
            served[name] = Marker(name, here, {"weight": float(sensors.weights[sensor]), **details}, group=group)
    unserved = [
        Marker(left.id, mesh.drawn_at[1][sensors.index[left.id]], {"reason": left.reason, "cure": left.cure})
        for left in metrics.unserved
    ]
    return [
        Layer("Links", "link", links),
        Layer("Served sensors", "sensor", list(served.values())),
        Layer("Unserved sensors", "unserved", unserved),
    ]


def _trunk_layers(mesh: PlannedMesh) -> list[Layer]:
    at, following, key = mesh.drawn_at[0][mesh.sites], mesh.routes.next_nodes, _margin_key(mesh)

    def line(node: int, other: int, margin: float) -> Line:
        details: Details = {"from": mesh.ids[node], "to": mesh.ids[other], key: mesh.shown(margin)}
        return Line(f"{mesh.ids[node]} – {mesh.ids[other]}", at[[node, other]], details)

    routed = [
        line(node, following[node], mesh.trunk_margins[node]) for node in np.flatnonzero(following != NONE).tolist()
    ]
    first, second, roots = rows_of(mesh.trunks), mesh.trunks.indices, mesh.table.roots[mesh.sites]
    spare = (first < second) & (following[first] != second) & (following[second] != first)
    rows = np.flatnonzero(spare & ~(roots[first] & roots[second]))
    rows = rows[np.argsort(-mesh.trunks.data[rows], kind="stable")[: MOST_SPARE_TRUNKS * len(at)]]
    margins = mesh.graph.links.margins("trunk", mesh.sites[first[rows]], mesh.sites[second[rows]])
    spares = list(map(line, first[rows].tolist(), second[rows].tolist(), margins.tolist()))
    return [Layer("Trunks", "trunk", routed), Layer("Spare trunks", "trunk", spares)]


def _node_details(mesh: PlannedMesh, metrics: MeshMetrics) -> list[dict[str, str | float | bool | None]]:
    return [
        {
            "cost": float(mesh.table.costs[site]),
            "hops": node.hops,
            "route": " → ".join(node.route),
            "load": node.load,
            f"weakest_{_margin_key(mesh)}": node.weakest_margin,
            "loss_nodes": node.loss_nodes,
            "loss_weight": node.loss_weight,
        }
        for node, site in zip(metrics.nodes, mesh.sites, strict=True)
    ]


def _node_layers(mesh: PlannedMesh, metrics: MeshMetrics) -> list[Layer]:
    nodes: list[Marker] = []
    bases: list[Marker] = []
    ranges, radius = [], mesh.problem.range
    for name, site, details in zip(mesh.ids, mesh.sites, _node_details(mesh, metrics), strict=True):
        at = mesh.drawn_at[0][site]
        (bases if site < mesh.table.bases else nodes).append(Marker(name, at, details, group=name))
        if radius:
            ranges.append(Marker(name, at, {"range": radius}, radius=radius, group=name))
    return [Layer("Range", "range", ranges), Layer("Nodes", "node", nodes), Layer("Bases", "destination", bases)]

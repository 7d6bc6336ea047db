"""A mesh plan on the map."""

import math
from dataclasses import replace

import numpy as np

from commplan.features import Details, Drawing, Layer, Line, Marker, Table
from commplan.network.searches import NONE, grouped, rows_of
from commplan.network.sites import NO_TYPE
from commplan.planners.mesh.evaluate import metrics_of
from commplan.planners.mesh.network.drawn import DrawnMesh
from commplan.planners.mesh.network.graph import type_name
from commplan.planners.mesh.network.planned import PlannedMesh
from commplan.planners.mesh.on_page import for_page
from commplan.planners.mesh.schema import MeshMetrics, MeshPlan, MeshProblem
from commplan.radio.problem.drawing import area_layers

MOST_SPARE_TRUNKS = 3
"""For each node on average. The strongest are drawn."""


def draw(problem: MeshProblem, plan: MeshPlan) -> Drawing:
    mesh = PlannedMesh(problem, plan)
    metrics = metrics_of(mesh)
    return for_page(_drawing(problem, plan, mesh, metrics), mesh, metrics)


def draw_scored(problem: MeshProblem, plan: MeshPlan, metrics: MeshMetrics, on_page: bool) -> Drawing:
    mesh = DrawnMesh(problem, plan)
    return for_page(_drawing(problem, plan, mesh, metrics), mesh, metrics, with_heard=on_page)


def _drawing(problem: MeshProblem, plan: MeshPlan, mesh: PlannedMesh, metrics: MeshMetrics) -> Drawing:
    layers = [*_site_layers(mesh), *_sensor_layers(mesh, metrics), *_trunk_layers(mesh), *_node_layers(mesh, metrics)]
    placed = [Layer(layer.title, layer.role, list(filter(_has_position, layer.features))) for layer in layers]
    if all(len(after.features) == len(before.features) for before, after in zip(layers, placed, strict=True)):
        return Drawing(problem.space, [*area_layers(problem), *layers], tables=_tables(mesh, metrics))
    table = [
        {"node": node.id, "sensors": ", ".join(node.sensors)} | details
        for node, details in zip(mesh.nodes, _node_details(mesh, metrics), strict=True)
    ]
    return Drawing(
        problem.space, [layer for layer in placed if layer.features], table=table, tables=_tables(mesh, metrics)
    )


def _has_position(feature: object) -> bool:
    """Points of a problem with `links` need none."""
    assert isinstance(feature, Marker | Line)
    return bool(np.isfinite(feature.at if isinstance(feature, Marker) else feature.through).all())


def _margin_key(mesh: PlannedMesh) -> str:
    return "margin_db" if mesh.graph.links.unit == "dB" else "margin"


def _site_layers(mesh: PlannedMesh) -> list[Layer]:
    """Only those that the user listed: the candidates of an area would hide the plan."""
    table, at = mesh.table, mesh.drawn_at[0]
    listed = np.flatnonzero(~table.made & (table.own_sensors < 0))
    unused = np.setdiff1d(table.firsts[listed[listed >= table.bases]], table.firsts[mesh.sites])
    sites = [
        Marker(table.ids[site], at[site], {"cost": float(table.costs[table.siblings(site)].min())})
        for site in unused[~table.existing[unused]].tolist()
    ]
    idle = [Marker(table.ids[site], at[site]) for site in unused[table.existing[unused]].tolist()]
    return [Layer("Unused sites", "site", sites), *[Layer("Existing nodes with no route", "site", idle)] * bool(idle)]


def _tables(mesh: PlannedMesh, metrics: MeshMetrics) -> list[Table]:
    steps = [
        {
            "step": number,
            "node": step.id,
            "type": step.type,
            "cost_so_far": step.cost,
            "weight_so_far": step.served_weight,
        }
        for number, step in enumerate(metrics.build_order, start=1)
    ]
    tables = [Table("Bill of materials", _bill_of_materials(mesh)), Table("Build order", steps)]
    if (likely := metrics.reliability) is None:
        return tables
    shares = {"served": metrics.served_weight / (metrics.total_weight or 1), "expected": likely.expected_share}
    shares["at least, in 19 cases of 20"] = likely.worst_share
    return [
        *tables,
        Table("Reliability", [{"weight": name, "share": f"{share:.1%}"} for name, share in shares.items()]),
        Table("Links to test first", [link.model_dump() for link in likely.test_first]),
    ]


def _bill_of_materials(mesh: PlannedMesh) -> list[Details]:
    """A line for each type, then one for what the sites add. With no types, a line for each price of a node."""
    table, kinds = mesh.table, mesh.problem.node_types
    bought = mesh.sites[(mesh.sites >= table.bases) & ~table.existing[mesh.sites]]
    types, lines = table.node_types[bought], []
    for number, kind in enumerate(kinds):
        lines.append((kind.id, kind.cost, bought[types == number]))
    own = (table.costs[bought] - np.array([*(kind.cost for kind in kinds), 0])[types]).round(9)
    for group in grouped(own):
        if own[group[0]] or not kinds:
            lines.append(("site" if kinds else "node", float(own[group[0]]), bought[group]))
    rows: list[Details] = [
        {
            "item": item,
            "count": len(sites),
            "cost_each": cost,
            "cost": cost * len(sites),
            "at": ", ".join(table.named(sites)),
        }
        for item, cost, sites in lines
        if len(sites)
    ]
    return [*rows, {"item": "Total", "count": len(bought), "cost": mesh.cost}]


def _sensor_layers(mesh: PlannedMesh, metrics: MeshMetrics) -> list[Layer]:
    sensors, at, key = mesh.problem.sensors, mesh.drawn_at[0][mesh.sites], _margin_key(mesh)
    columns = mesh.link_nodes, mesh.link_sensors, mesh.next_sensors, mesh.link_margins
    links, served = [], {}

    def chance(name: str) -> Details:
        return {"probability": metrics.reliability.sensors[name]} if metrics.reliability else {}

    for node, sensor, following, margin in zip(*(column.tolist() for column in columns), strict=True):
        name, here, group = sensors.ids[sensor], mesh.drawn_at[1][sensor], mesh.ids[node]
        details: Details = {"node": group, key: mesh.shown(margin)}
        end = at[node]
        if following != NONE:
            end, details = mesh.drawn_at[1][following], {"node": group, "through": sensors.ids[following]}
        if (here != end).any():
            ends = name, group if following == NONE else sensors.ids[following]
            links.append(
                Line(name, np.array([here, end]), details, group=group, ends=ends, to_sensor=following != NONE)
            )
        if mesh.served[sensor] and name not in served:
            served[name] = Marker(
                name, here, {"weight": float(sensors.weights[sensor]), **details, **chance(name)}, group=group
            )
    unserved = [
        Marker(
            left.id,
            mesh.drawn_at[1][sensors.index[left.id]],
            {"reason": left.reason, "cure": left.cure, **chance(left.id)},
        )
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
        return Line(
            f"{mesh.ids[node]} – {mesh.ids[other]}", at[[node, other]], details, ends=(mesh.ids[node], mesh.ids[other])
        )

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
            **({"type": type_name(mesh.problem, site)} if mesh.problem.node_types else {}),
            "cost": float(mesh.table.costs[site]),
            "hops": node.hops,
            "route": " → ".join(node.route),
            "load": node.load,
            f"weakest_{_margin_key(mesh)}": node.weakest_margin,
            "loss_nodes": node.loss_nodes,
            "loss_weight": node.loss_weight,
            **({"probability": metrics.reliability.nodes[node.id]} if metrics.reliability else {}),
        }
        for node, site in zip(metrics.nodes, mesh.sites, strict=True)
    ]


def _node_layers(mesh: PlannedMesh, metrics: MeshMetrics) -> list[Layer]:
    table, ranges = mesh.table, []
    groups: dict[str, list[Marker]] = {"bases": [], "existing": [], "new": []}
    radii = table.column("range", mesh.problem.range or 0)
    for name, site, details in zip(mesh.ids, mesh.sites, _node_details(mesh, metrics), strict=True):
        at, group = (
            mesh.drawn_at[0][site],
            "bases" if site < table.bases else "existing" if table.existing[site] else "new",
        )
        marker = Marker(name, at, details, group=name, fixed=group == "existing")
        groups[group].append(marker if table.node_types[site] == NO_TYPE else _with_type(marker, mesh, site))
        if radius := float(radii[site]):
            ranges.append(Marker(name, at, {"range": radius}, radius=radius, group=name))
    return [
        Layer("Range", "range", ranges),
        Layer("Nodes", "node", groups["new"]),
        *[Layer("Existing nodes", "node", groups["existing"])] * bool(groups["existing"]),
        Layer("Bases", "destination", groups["bases"]),
    ]


def _with_type(marker: Marker, mesh: PlannedMesh, site: int) -> Marker:
    """The exports know a site's own antenna, and must be told of its type's."""
    table, radio = mesh.table, mesh.problem.node_types[mesh.table.node_types[site]].radio_changes()
    if (budget := mesh.problem.link_budget) is not None:
        marker = replace(marker, trunk_radio=mesh.problem.node_types[table.node_types[site]].trunk_changes(budget))
    if "antenna_height" not in table.columns or (table.heights_given is not None and table.heights_given[site]):
        return replace(marker, radio=radio)
    heights = (float(mesh.graph.links.ends(kind)[0].columns["antenna_height"][site]) for kind in ("access", "trunk"))
    access, trunk = (None if math.isnan(height) else height for height in heights)
    return replace(marker, radio=radio, antenna_height=access, trunk_antenna_height=trunk)

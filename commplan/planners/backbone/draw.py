"""A backbone plan on the map."""

import numpy as np

from commplan.features import Drawing, Layer, Line, Marker, NodeMoves
from commplan.headlines import acting, out_of
from commplan.planners.backbone.evaluate import after_moves, evaluate, measure_clusters
from commplan.planners.backbone.schema import BackbonePlan, BackboneProblem


def draw(problem: BackboneProblem, plan: BackbonePlan) -> Drawing:
    sensors, existing = problem.sensors, set(problem.existing_ids)
    where, point_of = after_moves(problem, plan)
    clusters = measure_clusters(problem.space, problem.radio, sensors, where, plan.nodes)
    metrics = evaluate(problem, plan).metrics
    assert metrics is not None
    nodes, ranges, served, links = [], [], [], []
    for node, at in zip(metrics.nodes, clusters.positions, strict=True):
        details = node.model_dump(exclude={"id"}) | {"existing": node.id in existing}
        nodes.append(Marker(node.id, at, details, group=node.id, fixed=node.id in existing))
        if node.radius > 0:
            ranges.append(Marker(node.id, at, details, radius=node.radius, group=node.id))
    lengths = problem.space.distance(where[clusters.members], clusters.positions[clusters.owners]).tolist()
    for row, owner, length in zip(clusters.members, clusters.owners, lengths, strict=True):
        name, node = sensors.ids[row], metrics.nodes[owner]
        details = {"node": node.id, "distance": length, "throughput": node.throughput}
        if point_of[row] >= 0:
            details["weight"] = float(problem.points.weights[point_of[row]])
        if node.throughput > 0:
            served.append(Marker(name, where[row], details, group=node.id))
        links.append(
            Line(name, np.stack([where[row], clusters.positions[owner]]), details, group=node.id, ends=(name, node.id))
        )
    unserved = [Marker(left.id, where[sensors.index[left.id]], {"reason": left.reason}) for left in metrics.unserved]
    layers = [Layer("Cluster radii", "range", ranges), Layer("Links", "link", links)]
    if problem.locations is not None:
        layers += _mobility_layers(problem, plan)
    layers += [
        Layer("Served sensors", "sensor", served),
        Layer("Unserved sensors", "unserved", unserved),
        Layer("Backbone nodes", "node", nodes),
    ]
    headline = f"{acting(len(nodes), 'node', 'serve')} {out_of(metrics.served, len(sensors), 'sensor')}"
    if metrics.served:
        headline += f"; the least throughput is {metrics.least_throughput:.3g}"
    return Drawing(problem.space, layers, headline=headline, moves=NodeMoves("nodes/{id}", "existing_nodes"))


def _mobility_layers(problem: BackboneProblem, plan: BackbonePlan) -> list[Layer]:
    sensors, locations, moves = problem.sensors, problem.points, []
    for name, target in plan.moves.items():
        ends = np.stack([sensors.coordinates[sensors.index[name]], locations.coordinates[locations.index[target]]])
        moves.append(Line(name, ends, {"location": target}))
    columns = zip(locations.ids, locations.coordinates, locations.weights.tolist(), strict=True)
    sites = [Marker(name, at, {"weight": weight}) for name, at, weight in columns]
    return [Layer("Moves", "path", moves, steered=True), Layer("Sensing locations", "site", sites)]

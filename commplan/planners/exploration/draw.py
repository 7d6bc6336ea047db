"""An exploration plan on the map. Period 0 is the start, and period k the end of step k."""

from itertools import groupby

import numpy as np

from commplan.errors import BrokenPlanError
from commplan.features import Details, Drawing, Layer, Line, Marker, NodeMoves, Region
from commplan.headlines import acting, counted, out_of
from commplan.planners.exploration.evaluate import Replay, move_lengths, replay, require_the_same_locations
from commplan.planners.exploration.schema import ExplorationPlan, ExplorationProblem
from commplan.points.placed import coordinates_of
from commplan.points.table import Points


def draw(problem: ExplorationProblem, plan: ExplorationPlan) -> Drawing:
    problem = _with_locations_of(problem, plan)
    played, periods = replay(problem, plan), range(len(plan.steps) + 1)
    travelled = move_lengths(problem, played).sum(axis=0).tolist()
    sensors, routes = [], []
    for name, track, distance in zip(problem.sensors.ids, played.tracks.swapaxes(0, 1), travelled, strict=True):
        sensors.append(Marker(name, track, {"distance": distance}, periods))
        if distance > 0:
            routes.append(Line(name, track, {"distance": distance}))
    layers = [
        Layer("Routes", "path", routes),
        *_location_layers(problem, played),
        Layer("Sensors", "sensor", sensors, steered=True),
    ]
    if problem.area is not None and problem.layout is not None:
        polygon = problem.layout.polygon
        rings = [np.column_stack([ring, polygon.heights_at(polygon.to_flat(ring))]) for ring in problem.area.rings]
        rings = [ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[0]]) for ring in rings]
        layers.insert(0, Layer("Area", "area", [Region("area", rings, {"obstacles": len(rings) - 1})]))
    layers += _network_layers(problem, played)
    steps = [float(period) for period in periods]
    visited = out_of(int((played.first_visit < len(plan.steps)).sum()), len(problem.targets), "location")
    return Drawing(
        problem.space,
        layers,
        steps,
        table=_table(problem, plan, played),
        in_steps=True,
        headline=f"{acting(len(sensors), 'sensor', 'visit')} {visited} in {counted(len(plan.steps), 'step')}",
        moves=NodeMoves("steps/{step}/nodes/{id}"),
    )


def _with_locations_of(problem: ExplorationProblem, plan: ExplorationPlan) -> ExplorationProblem:
    """A stored plan may have other locations than its area gets now. It is drawn on its own."""
    try:
        require_the_same_locations(problem, plan)
    except BrokenPlanError:
        ids, coordinates = [location.id for location in plan.locations], coordinates_of(problem.space, plan.locations)
        own = Points(ids, coordinates, np.ones(len(ids)), problem.space)
        return problem.model_copy(update={"targets": own, "stops": own})
    return problem


def _location_layers(problem: ExplorationProblem, played: Replay) -> list[Layer]:
    """A location stands out until its visit."""
    targets, steps = problem.targets, len(played.occupied)
    waiting, visited = [], []
    columns = zip(targets.ids, targets.coordinates, targets.weights.tolist(), played.first_visit.tolist(), strict=True)
    for name, at, weight, step in columns:
        details = {"weight": weight, "visited_in_step": step + 1 if step < steps else None}
        waiting.append(Marker(name, at, details, range(step + 1)))
        if step < steps:
            visited.append(Marker(name, at, details, range(step + 1, steps + 1)))
    return [Layer("Visited locations", "site", visited), Layer("Locations still to visit", "unserved", waiting)]


def _network_layers(problem: ExplorationProblem, played: Replay) -> list[Layer]:
    clusters, steps = played.clusters, (played.node_steps + 1).tolist()
    ranges, links, nodes = [], [], []
    for node, step, at, radius, rate in zip(
        played.nodes, steps, clusters.positions, clusters.radius.tolist(), clusters.throughput.tolist(), strict=True
    ):
        details, now = {"load": len(node.sensors), "radius": radius, "throughput": rate}, range(step, step + 1)
        if radius > 0:
            ranges.append(Marker(node.id, at, details, now, radius, node.id))
        for name in node.sensors:
            ends = np.stack([played.tracks[step, problem.sensors.index[name]], at])
            links.append(Line(name, ends, {"node": node.id, "throughput": rate}, now, node.id, ends=(name, node.id)))
    # A node is one moving feature for as long as it stays in use.
    rows = sorted(range(len(steps)), key=lambda row: (played.nodes[row].id, steps[row]))
    for (name, _), run in groupby(enumerate(rows), lambda at: (played.nodes[at[1]].id, steps[at[1]] - at[0])):
        stay = [row for _, row in run]
        in_use, served = range(steps[stay[0]], steps[stay[-1]] + 1), int(clusters.load[stay].sum())
        nodes.append(Marker(name, clusters.positions[stay], {"sensors_served": served}, in_use, group=name))
    return [Layer("Cluster radii", "range", ranges), Layer("Links", "link", links), Layer("Nodes", "node", nodes)]


def _table(problem: ExplorationProblem, plan: ExplorationPlan, played: Replay) -> list[Details]:
    """Each sensor's orders, step by step."""
    rows: list[Details] = []
    for number, step in enumerate(plan.steps):
        node_of = {name: node.id for node in step.nodes for name in node.sensors}
        for name, location in zip(problem.sensors.ids, played.occupied[number].tolist(), strict=True):
            new = (
                name in node_of and location < len(played.first_visit) and bool(played.first_visit[location] == number)
            )
            where = {"location": step.moves[name], **problem.space.fields(problem.stops.coordinates[location])}
            rows.append({"step": number + 1, "sensor": name, **where, "node": node_of.get(name), "first_visit": new})
    return rows

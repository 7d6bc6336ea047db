"""Scores a backbone plan by true distances."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.errors import BrokenPlanError, shown, some
from commplan.geometry.neighbours import nearest
from commplan.geometry.space import Space
from commplan.planners.backbone.schema import (
    BackboneMetrics,
    BackboneNode,
    BackboneNodeMetrics,
    BackbonePlan,
    BackboneProblem,
    BackboneUnserved,
)
from commplan.points.placed import coordinates_of, index_of
from commplan.points.table import Points
from commplan.radio.throughput import Radio
from commplan.results import Evaluation

ROUNDING = 1e-8
"""A distance or a throughput that misses its limit by this share keeps it."""


class MeasuredClusters(NamedTuple):
    positions: Floats
    load: Ints
    radius: Floats
    throughput: Floats
    members: Ints
    """The sensor of each link."""
    owners: Ints
    """The node of each link."""


def measure_clusters(
    space: Space, radio: Radio, sensors: Points, where: Floats, nodes: list[BackboneNode]
) -> MeasuredClusters:
    """`where` holds each sensor's position after any move."""
    index_of(nodes, "node")
    positions = coordinates_of(space, nodes)
    members = sensors.rows([name for node in nodes for name in node.sensors], "sensor")
    if (twice := np.flatnonzero(np.bincount(members) > 1)).size:
        raise BrokenPlanError(f"A sensor has one node at most, but the plan repeats {some(sensors.named(twice))}.")
    load = np.array([len(node.sensors) for node in nodes], dtype=np.int64)
    owners, radius = np.repeat(np.arange(len(nodes)), load), np.zeros(len(nodes))
    np.maximum.at(radius, owners, space.distance(positions[owners], where[members]))
    throughput = np.where(load > 0, radio.throughput(np.maximum(load, 1), radius), 0.0)
    return MeasuredClusters(positions, load, radius, throughput, members, owners)


def too_slow(radio: Radio, clusters: MeasuredClusters, min_throughput: float) -> Bools:
    """Which nodes give their sensors less than `min_throughput`, or nothing at all."""
    generous = radio.throughput(np.maximum(clusters.load, 1), clusters.radius * (1 - ROUNDING))
    return (clusters.load > 0) & ((generous < min_throughput * (1 - ROUNDING)) | (clusters.throughput <= 0))


def after_moves(problem: BackboneProblem, plan: BackbonePlan) -> tuple[Floats, Ints]:
    """Each sensor's position, and its row in `problem.points`: −1 for a mobile sensor that is sent nowhere."""
    where = problem.sensors.coordinates.copy()
    if problem.locations is None:
        if plan.moves:
            raise BrokenPlanError("The plan has `moves`, but the problem has no `locations`.")
        return where, np.arange(len(where))
    movers, point_of = problem.sensors.rows(list(plan.moves), "sensor"), np.full(len(where), -1)
    point_of[movers] = problem.locations.rows(list(plan.moves.values()), "location")
    where[movers] = problem.locations.coordinates[point_of[movers]]
    return where, point_of


def evaluate(problem: BackboneProblem, plan: BackbonePlan) -> Evaluation[BackboneMetrics]:
    where, point_of = after_moves(problem, plan)
    clusters = measure_clusters(problem.space, problem.radio, problem.sensors, where, plan.nodes)
    travelled = problem.space.distance(problem.sensors.coordinates, where)
    rates = clusters.throughput[clusters.owners]
    served = clusters.members[rates > 0]
    points = point_of[served]
    per_node = zip(plan.nodes, clusters.load.tolist(), clusters.radius, clusters.throughput, strict=True)
    # Exact sums, so that the order of the links cannot decide between equal plans.
    metrics = BackboneMetrics(
        served=len(points),
        served_weight=math.fsum(problem.points.weights[points[points >= 0]]),
        least_throughput=rates[rates > 0].min() if len(served) else 0.0,
        total_throughput=math.fsum(rates),
        longest_move=travelled.max(),
        nodes=[
            BackboneNodeMetrics(id=node.id, load=load, radius=radius, throughput=rate)
            for node, load, radius, rate in per_node
        ],
        unserved=_unserved(problem, clusters.positions, served, where, point_of),
    )
    objective = {
        "most-served": metrics.served_weight,
        "fewest-nodes": len(plan.nodes),
        "max-min-throughput": metrics.least_throughput if rates.all() else 0.0,
        "total-throughput": metrics.total_throughput,
    }[problem.goal]

    def violations() -> Iterator[str]:
        if problem.must_serve_all and metrics.unserved:
            yield f"Every sensor must be served, but no node serves {some(left.id for left in metrics.unserved)}."
        yield from _node_violations(problem, plan, clusters)
        if problem.locations is not None:
            yield from _move_violations(problem, clusters, point_of, travelled)

    return Evaluation.of(objective, violations(), metrics)


def _unserved(
    problem: BackboneProblem, positions: Floats, served: Ints, where: Floats, point_of: Ints
) -> list[BackboneUnserved]:
    left = np.setdiff1d(np.arange(len(where)), served)
    in_range = np.zeros(len(left), dtype=bool)
    if len(left) and len(positions):
        # Nodes stacked on one position would all tie for the nearest.
        distance = nearest(problem.space, where[left], np.unique(positions, axis=0))[1]
        alone = problem.radio.throughput(1, distance)
        in_range = (alone > 0) & (alone >= (problem.min_throughput or 0))
    return [
        BackboneUnserved(id=name, reason="no-location" if point < 0 else "left-off" if near else "out-of-range")
        for name, point, near in zip(problem.sensors.named(left), point_of[left], in_range, strict=True)
    ]


def _node_violations(problem: BackboneProblem, plan: BackbonePlan, clusters: MeasuredClusters) -> Iterator[str]:
    if problem.goal != "fewest-nodes" and problem.nodes is not None and len(plan.nodes) > problem.nodes:
        yield f"The plan has {len(plan.nodes):,} nodes, and `nodes` allows {problem.nodes:,}."
    index = index_of(plan.nodes, "node")
    if missing := [name for name in problem.existing_ids if name not in index]:
        yield f"The plan leaves out existing nodes: {some(missing)}."
    elif problem.existing_nodes is not None:
        planned = clusters.positions[[index[name] for name in problem.existing_ids]]
        shift = problem.space.distance(planned, problem.existing_positions)
        if (moved := np.flatnonzero(shift > (1e-6 if problem.space.geographic else 0))).size:
            yield f"The plan moves existing nodes: {some(problem.existing_nodes.named(moved))}."
    least = problem.min_throughput or 0
    for row in np.flatnonzero(too_slow(problem.radio, clusters, least)):
        name, rate = shown(plan.nodes[row].id), clusters.throughput[row]
        if rate == 0:
            yield f"Node {name} gives its sensors nothing: one is {clusters.radius[row]:.8g} away, out of range."
        else:
            yield f"Node {name} gives each of its sensors {rate:.8g}, below `min_throughput` {least:.8g}."


def _move_violations(
    problem: BackboneProblem, clusters: MeasuredClusters, point_of: Ints, travelled: Floats
) -> Iterator[str]:
    if (adrift := clusters.members[point_of[clusters.members] < 0]).size:
        yield f"Only a sensor in `moves` can be served, and these are not: {some(problem.sensors.named(adrift))}."
    if (shared := np.flatnonzero(np.bincount(point_of[point_of >= 0]) > 1)).size:
        yield f"A location holds one sensor at most, but these have more: {some(problem.points.named(shared))}."
    for row in np.flatnonzero(travelled > problem.reaches * (1 + ROUNDING)):
        name = shown(problem.sensors.ids[row])
        yield f"Sensor {name} moves {travelled[row]:.8g}, beyond its reach of {problem.reaches[row]:.8g}."

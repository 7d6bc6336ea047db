"""Scores an exploration plan by true distances, all steps at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.errors import BrokenPlanError, shown, some
from commplan.planners.backbone.evaluate import ROUNDING, MeasuredClusters, too_slow
from commplan.planners.backbone.schema import BackboneNode
from commplan.planners.exploration.schema import ExplorationMetrics, ExplorationPlan, ExplorationProblem
from commplan.points.placed import coordinates_of, index_of
from commplan.results import Evaluation


class Replay(NamedTuple):
    occupied: Ints
    """Steps × sensors: the stop of each."""
    tracks: Floats
    """(1 + steps) × sensors × 3: the start, then the end of each step."""
    nodes: list[BackboneNode]
    """Those of every step, in one list."""
    node_steps: Ints
    clusters: MeasuredClusters
    first_visit: Ints
    """Each location's step, counted from 0; the number of steps if it is never visited."""


def replay(problem: ExplorationProblem, plan: ExplorationPlan) -> Replay:
    sensors, stops, occupied = problem.sensors, problem.stops, _occupied(problem, plan)
    tracks = np.concatenate([sensors.coordinates[None], stops.coordinates[occupied]])
    for step in plan.steps:
        index_of(step.nodes, "node of one step")
    nodes = [node for step in plan.steps for node in step.nodes]
    node_steps = np.repeat(np.arange(len(occupied)), [len(step.nodes) for step in plan.steps])
    load = np.array([len(node.sensors) for node in nodes], dtype=np.int64)
    members = sensors.rows([name for node in nodes for name in node.sensors], "sensor")
    owners = np.repeat(np.arange(len(nodes)), load)
    link_steps = node_steps[owners]
    if (twice := np.flatnonzero(np.bincount(link_steps * len(sensors) + members) > 1)).size:
        step_row, sensor = divmod(int(twice[0]), len(sensors))
        raise BrokenPlanError(f"Step {step_row + 1} lists sensor {shown(sensors.ids[sensor])} on its nodes twice.")

    positions, served_at = coordinates_of(problem.space, nodes), occupied[link_steps, members]
    radius, first_visit = np.zeros(len(nodes)), np.full(len(stops), len(occupied))
    np.maximum.at(radius, owners, problem.space.distance(positions[owners], stops.coordinates[served_at]))
    throughput = np.where(load > 0, problem.radio.throughput(np.maximum(load, 1), radius), 0.0)
    clusters = MeasuredClusters(positions, load, radius, throughput, members, owners)
    counts = ~too_slow(problem.radio, clusters, problem.min_throughput)[owners]
    np.minimum.at(first_visit, served_at[counts], link_steps[counts])
    return Replay(occupied, tracks, nodes, node_steps, clusters, first_visit[: len(problem.targets)])


def discounted_value(problem: ExplorationProblem, played: Replay) -> float:
    visited = played.first_visit < len(played.occupied)
    return float(problem.targets.weights[visited] @ float(problem.discount) ** played.first_visit[visited])


def move_lengths(problem: ExplorationProblem, played: Replay) -> Floats:
    """Steps × sensors."""
    return problem.space.distance(played.tracks[:-1], played.tracks[1:])


def evaluate(problem: ExplorationProblem, plan: ExplorationPlan) -> Evaluation[ExplorationMetrics]:
    require_the_same_locations(problem, plan)
    played, targets, steps = replay(problem, plan), problem.targets, len(plan.steps)
    visited, clusters = played.first_visit < steps, played.clusters
    lengths = move_lengths(problem, played)
    rates = clusters.throughput[clusters.load > 0]
    metrics = ExplorationMetrics(
        locations=len(targets),
        unvisited=targets.named(np.flatnonzero(~visited)),
        visited_by_step=np.bincount(played.first_visit[visited], minlength=steps).cumsum().tolist(),
        discounted_value=discounted_value(problem, played),
        idle_share=1 - visited.sum() / played.occupied.size if steps else 0.0,
        distance_travelled=lengths.sum(),
        longest_move=lengths.max(initial=0.0),
        largest_cluster=int(clusters.load.max(initial=0)),
        least_throughput=rates.min() if len(rates) else 0.0,
    )

    def violations() -> Iterator[str]:
        if metrics.unvisited:
            yield f"No served sensor ever stands on {some(metrics.unvisited)}."
        yield from _move_violations(problem, played, lengths)
        yield from _node_violations(problem, played)

    return Evaluation.of(steps, violations(), metrics)


def _occupied(problem: ExplorationProblem, plan: ExplorationPlan) -> Ints:
    sensors = problem.sensors
    for number, step in enumerate(plan.steps, 1):
        if step.moves.keys() != sensors.index.keys():
            sensors.rows(list(step.moves), "sensor")
            missing = some(name for name in sensors.ids if name not in step.moves)
            raise BrokenPlanError(f"Every sensor needs a location in every step, and step {number} omits {missing}.")
    names = [step.moves[name] for step in plan.steps for name in sensors.ids]
    return problem.stops.rows(names, "location").reshape(-1, len(sensors))


def require_the_same_locations(problem: ExplorationProblem, plan: ExplorationPlan) -> None:
    if not plan.locations:
        return
    targets = problem.stops
    rows = targets.rows(list(index_of(plan.locations, "location")), "location")
    shift = problem.space.distance(coordinates_of(problem.space, plan.locations), targets.coordinates[rows])
    if (moved := rows[shift > 1e-6 * min(problem.reach, problem.sensing_range or np.inf)]).size:
        raise BrokenPlanError(
            f"The plan has {some(targets.named(moved))} elsewhere than the problem does. "
            "To use locations of your own, give them as the problem's `locations`."
        )


def _move_violations(problem: ExplorationProblem, played: Replay, lengths: Floats) -> Iterator[str]:
    names, too_long = problem.sensors.ids, lengths > problem.reach * (1 + ROUNDING)
    for step, sensor in np.argwhere(too_long):
        yield (
            f"In step {step + 1}, sensor {shown(names[sensor])} moves {lengths[step, sensor]:.8g}, "
            f"beyond the `reach` of {problem.reach:.8g}."
        )
    ordered = np.sort(played.occupied, axis=1)
    for step, place in np.argwhere(ordered[:, 1:] == ordered[:, :-1]):
        yield f"In step {step + 1}, sensors share location {shown(problem.stops.ids[ordered[step, place]])}."
    if problem.layout is not None:
        moving, at_location = (lengths > 0) & ~too_long, played.occupied < len(problem.targets)
        between = at_location & np.pad(at_location, ((1, 0), (0, 0)))[:-1]
        allowed = problem.layout.polygon.allows(played.tracks[:-1][moving], played.tracks[1:][moving], between[moving])
        for step, sensor in np.argwhere(moving)[~allowed]:
            yield f"In step {step + 1}, sensor {shown(names[sensor])} crosses an obstacle or leaves the area."


def _node_violations(problem: ExplorationProblem, played: Replay) -> Iterator[str]:
    in_use = np.bincount(played.node_steps)
    for step in np.flatnonzero(in_use > problem.nodes):
        yield f"Step {step + 1} has {in_use[step]:,} nodes, and `nodes` allows {problem.nodes:,}."
    for row in np.flatnonzero(too_slow(problem.radio, played.clusters, problem.min_throughput)):
        yield (
            f"In step {played.node_steps[row] + 1}, node {shown(played.nodes[row].id)} gives each of its sensors "
            f"{played.clusters.throughput[row]:.8g}, below `min_throughput` {problem.min_throughput:.8g}."
        )

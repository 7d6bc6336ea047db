"""Scores a plan from the problem alone: power_coefficient · Σ links weight · distance^exponent."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.errors import shown, some
from commplan.geometry.spots import on_one_spot
from commplan.planners.cluster_heads.schema import (
    ClusterHeadReport,
    ClusterHeadsMetrics,
    ClusterHeadsPlan,
    ClusterHeadsProblem,
    are_fixed,
)
from commplan.points.placed import coordinates_of, index_of
from commplan.results import Evaluation


class HeadLinks(NamedTuple):
    """A plan's distinct links, head by head."""

    head_coordinates: Floats
    head: Ints
    sensor: Ints
    length: Floats
    power: Floats


def links_of(problem: ClusterHeadsProblem, plan: ClusterHeadsPlan) -> HeadLinks:
    sensors, coordinates = problem.sensors, coordinates_of(problem.space, plan.heads)
    listed = sensors.rows(list(chain.from_iterable(head.sensors for head in plan.heads)), "sensor")
    owners = np.repeat(np.arange(len(plan.heads)), [len(head.sensors) for head in plan.heads])
    pairs = np.sort(owners * len(sensors) + listed)
    head, sensor = np.divmod(pairs[np.diff(pairs, prepend=-1) != 0], len(sensors))
    length = problem.space.distance(coordinates[head], sensors.coordinates[sensor])
    power = problem.power_coefficient * sensors.weights[sensor] * length**problem.path_loss_exponent
    return HeadLinks(coordinates, head, sensor, length, power)


def evaluate(problem: ClusterHeadsProblem, plan: ClusterHeadsPlan) -> Evaluation[ClusterHeadsMetrics]:
    head_rows = index_of(plan.heads, "head")
    links = links_of(problem, plan)
    metrics = metrics_of(problem, plan, links)
    violations = chain(
        _broken_counts(problem, plan, metrics),
        _displaced(problem, head_rows, links.head_coordinates),
        _off_height(problem, head_rows, links.head_coordinates),
    )
    return Evaluation[ClusterHeadsMetrics].of(float(links.power.sum()), violations, metrics)


def metrics_of(problem: ClusterHeadsProblem, plan: ClusterHeadsPlan, links: HeadLinks) -> ClusterHeadsMetrics:
    sensors = problem.sensors
    link_counts = np.bincount(links.sensor, minlength=len(sensors))
    sensor_power = np.bincount(links.sensor, links.power, len(sensors)).astype(np.float64)
    only_link = link_counts[links.sensor] == 1
    ends = np.searchsorted(links.head, np.arange(len(plan.heads) + 1)).tolist()
    reports = [
        ClusterHeadReport(
            id=head.id,
            load=own.stop - own.start,
            power=links.power[own].sum(),
            longest_link=links.length[own].max(initial=0),
            cut_off_if_lost=sensors.named(links.sensor[own][only_link[own]]),
        )
        for head, own in zip(plan.heads, map(slice, ends, ends[1:]), strict=True)
    ]
    room = _capacities(problem, plan) - np.diff(ends)
    # Validation would copy the largest mapping in the result, for nothing.
    return ClusterHeadsMetrics.model_construct(
        heads=reports,
        sensor_power=dict(zip(sensors.ids, sensor_power.tolist(), strict=True)),
        worst_sensor=sensors.ids[sensor_power.argmax()],
        worst_sensor_power=float(sensor_power.max()),
        longest_link=float(links.length.max(initial=0)),
        spare_capacity=None if np.isinf(room).any() else int(np.maximum(room, 0).sum()),
        sensors_at_risk=int(only_link.sum()),
        sensors_short_of_links=sensors.named(np.flatnonzero(link_counts < problem.links_per_sensor)),
        sensors_with_heads_on_one_spot=sensors.named(_on_one_spot(problem, links)),
    )


def _on_one_spot(problem: ClusterHeadsProblem, links: HeadLinks) -> Ints:
    return on_one_spot(
        problem.space, links.sensor, links.head, links.head_coordinates, links.length, problem.links_per_sensor
    )


def warnings(metrics: ClusterHeadsMetrics) -> Iterator[str]:
    if exposed := metrics.sensors_with_heads_on_one_spot:
        yield (
            "These sensors have two of their heads on one spot, which guards against a failed head but not against "
            f"a lost site: {some(exposed)}. To keep heads apart, give their places in `existing_heads`."
        )


def _capacities(problem: ClusterHeadsProblem, plan: ClusterHeadsPlan) -> Floats:
    own = dict(zip(problem.existing_heads.ids, problem.capacities, strict=False)) if problem.existing_heads else {}
    return np.array([own.get(head.id, problem.capacity or np.inf) for head in plan.heads], dtype=np.float64)


def _broken_counts(problem: ClusterHeadsProblem, plan: ClusterHeadsPlan, metrics: ClusterHeadsMetrics) -> Iterator[str]:
    if len(plan.heads) != problem.heads:
        yield f"The plan has {len(plan.heads):,} heads, and the problem asks for {problem.heads:,}."
    if short := metrics.sensors_short_of_links:
        yield f"Each sensor needs links to {problem.links_per_sensor} of the heads; these have fewer: {some(short)}."
    for head, report, capacity in zip(plan.heads, metrics.heads, _capacities(problem, plan), strict=True):
        if len(head.sensors) > report.load:
            yield f"Head {shown(head.id)} lists a sensor more than once."
        if report.load > capacity:
            yield f"Head {shown(head.id)} has {report.load:,} links, and its capacity is {capacity:,.0f}."


def _displaced(problem: ClusterHeadsProblem, head_rows: dict[str, int], coordinates: Floats) -> Iterator[str]:
    if not (existing := problem.existing_heads):
        return
    for name in existing.ids:
        if name not in head_rows:
            yield f"Existing head {shown(name)} is not in the plan. List it under that id."
    fixed = np.flatnonzero(are_fixed(existing) & [name in head_rows for name in existing.ids])
    planned = coordinates[[head_rows[name] for name in existing.named(fixed)]]
    moved = problem.space.distance(existing.coordinates[fixed], planned)
    rounding = 1e-6 if problem.space.geographic else 1e-14 * np.abs(planned).max(axis=1, initial=0)
    for name, distance in zip(existing.named(fixed[moved > rounding]), moved[moved > rounding], strict=True):
        yield f"Existing head {shown(name)} is fixed, and the plan moves it by {distance:.6g}."


def _off_height(problem: ClusterHeadsProblem, head_rows: dict[str, int], coordinates: Floats) -> Iterator[str]:
    if (height := problem.node_level) is None:
        return
    existing = problem.existing_heads
    fixed = set(existing.named(np.flatnonzero(are_fixed(existing)))) if existing else set()
    for name, row in head_rows.items():
        if name not in fixed and not math.isclose(coordinates[row, 2], height, rel_tol=1e-12):
            yield f"Head {shown(name)} is at a height of {coordinates[row, 2]:.12g}; `node_height` is {height:.12g}."

"""Scores a tracking plan by true distances, one period at a time.

A sensor costs its squared distance to a resource plus `velocity_weight` times the squared difference of their
velocities, at the resource that makes this least. A velocity is the step to the next period over `period_length`;
the last period keeps the one before. A period's cost is the weighted mean over the sensors present, or 0 with none.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from commplan.arrays import Floats, Ints
from commplan.errors import BrokenPlanError, shown
from commplan.geometry.neighbours import nearest
from commplan.geometry.space import Space
from commplan.planners.tracking.events.regrouping import RegroupingEvents
from commplan.planners.tracking.schema import TrackingFlight, TrackingMetrics, TrackingPlan, TrackingProblem
from commplan.points.placed import coordinates_of, index_of
from commplan.results import Evaluation

TOLERANCE = 1e-9
CHORDS_RANK_WITHIN = 20_000.0
"""Metres. Nearer than this, chords and geodesics put resources in the same order to within one part in 10^8."""
_TREE_FROM = 150


class NearestResources(NamedTuple):
    """One period, sensor by sensor."""

    resource: Ints
    squared_distance: Floats
    cost: Floats


def evaluate(problem: TrackingProblem, plan: TrackingPlan) -> Evaluation[TrackingMetrics]:
    tracks, ids = tracks_of(problem, plan), [resource.id for resource in plan.resources]
    regrouping, embedded = RegroupingEvents(ids), problem.space.embed(tracks)
    costs, empty, squared, loads, worst = [], 0, 0.0, np.zeros(len(ids)), (-1.0, 0, 0)
    for period in range(problem.periods):
        if not (shares := problem.shares_in(period)).any():
            costs.append(0.0)
            empty += 1
            continue
        served = serve(problem, tracks, period, problem.positions(problem.sensors, period))
        costs.append(float(shares @ served.cost))
        load = np.bincount(served.resource, shares, len(ids))
        scatter = np.bincount(served.resource, shares * served.squared_distance, len(ids))
        squared, loads = squared + scatter.sum(), loads + load
        farthest = int(np.where(problem.weights_in(period) > 0, served.squared_distance, -1).argmax())
        if served.squared_distance[farthest] > worst[0]:
            worst = (float(served.squared_distance[farthest]), farthest, period)
        regrouping.observe(period, embedded[period], np.sqrt(scatter / np.where(load > 0, load, 1)))
    steps = problem.space.distance(tracks[:-1], tracks[1:])
    with np.errstate(over="ignore"):
        speeds = np.minimum(steps.max(axis=0, initial=0) / problem.period_length, np.finfo(np.float64).max)
    metrics = TrackingMetrics(
        cost_by_period=costs,
        rms_distance=np.sqrt(squared / (problem.periods - empty)),
        worst_distance=np.sqrt(worst[0]),
        worst_sensor=problem.sensors.ids[worst[1]],
        worst_period=worst[2],
        splits=regrouping.counts["split"],
        merges=regrouping.counts["merge"],
        events=regrouping.events,
        distance_flown=steps.sum(),
        empty_periods=empty,
        resources=[
            TrackingFlight(id=name, distance_flown=flown, top_speed=speed, load=load / (problem.periods - empty))
            for name, flown, speed, load in zip(ids, steps.sum(axis=0), speeds, loads, strict=True)
        ],
    )
    return Evaluation.of(float(np.mean(costs)), _violations(problem, plan, tracks, steps), metrics)


def tracks_of(problem: TrackingProblem, plan: TrackingPlan) -> Floats:
    """Coordinates by period and resource."""
    if len(plan.resources) != problem.resources:
        raise BrokenPlanError(f"The plan has {len(plan.resources):,} resources and the problem {problem.resources:,}.")
    index_of(plan.resources, "resource")
    for resource in plan.resources:
        if len(resource.track) != problem.periods:
            raise BrokenPlanError(
                f"Resource {shown(resource.id)} has {len(resource.track):,} positions for {problem.periods:,} periods."
            )
    return np.stack([coordinates_of(problem.space, resource.track) for resource in plan.resources], axis=1)


def resource_rows(problem: TrackingProblem, plan: TrackingPlan) -> Ints:
    """Which of the problem's resources each of the plan's is: by id if the ids agree, and else by order."""
    known = {name: row for row, name in enumerate(problem.resource_ids)}
    rows = [known.get(resource.id, -1) for resource in plan.resources]
    return np.arange(len(rows)) if -1 in rows else np.array(rows)


def serve(problem: TrackingProblem, tracks: Floats, period: int, sensors: Floats) -> NearestResources:
    space, resources = problem.space, tracks[period]
    # A plan may give heights where the problem has none.
    raised = bool(tracks[max(period - 1, 0) : period + 2, :, 2].any())
    embed = Space(space.geographic, space.has_height or raised).embed
    ours, theirs = embed(sensors), embed(resources)
    if problem.velocity_weight:
        other = period + 1 if period + 1 < problem.periods else period - 1
        our_steps = problem.step_weight * (embed(problem.positions(problem.sensors, other)) - ours)
        their_steps = problem.step_weight * (embed(tracks[other]) - theirs)
        resource, _ = _nearest_row(np.hstack([ours, our_steps]), np.hstack([theirs, their_steps]))
        squared = space.distance(sensors, resources[resource]) ** 2
        return NearestResources(resource, squared, squared + np.square(our_steps - their_steps[resource]).sum(axis=1))
    resource, squared = _nearest_row(ours, theirs)
    if space.geographic:
        far = squared > CHORDS_RANK_WITHIN**2
        squared[~far] = space.distance(sensors[~far], resources[resource[~far]]) ** 2
        if far.any():
            distinct, first = np.unique(resources, axis=0, return_index=True)
            which, distance = nearest(Space(True, True), sensors[far], distinct)
            resource[far], squared[far] = first[which], distance**2
    return NearestResources(resource, squared, squared)


def _nearest_row(origins: Floats, targets: Floats) -> tuple[Ints, Floats]:
    if len(targets) >= _TREE_FROM:
        distance, index = KDTree(targets).query(origins)
        return index, distance**2
    index, squared = np.empty(len(origins), np.int64), np.empty(len(origins))
    for first in range(0, len(origins), 4096):
        block = cdist(origins[first : first + 4096], targets, "sqeuclidean")
        index[first : first + 4096] = best = block.argmin(axis=1)
        squared[first : first + 4096] = block[np.arange(len(block)), best]
    return index, squared


def _violations(problem: TrackingProblem, plan: TrackingPlan, tracks: Floats, steps: Floats) -> Iterator[str]:
    # What writing a position down can move it by, for each resource.
    sizes = abs(tracks[..., 2:] if problem.space.geographic else tracks).max(axis=(0, 2))
    rounding = 8 * np.spacing(sizes) + (1e-6 if problem.space.geographic else 0.0)
    for row in np.flatnonzero(steps.max(axis=0, initial=0) > problem.longest_step * (1 + TOLERANCE) + rounding):
        period = int(steps[:, row].argmax())
        yield (
            f"Resource {shown(plan.resources[row].id)} goes {steps[period, row]:.6g} from period {period} to the next; "
            f"`max_speed` allows {problem.longest_step:.6g}."
        )
    if (height := problem.node_level) is not None:
        off = abs(tracks[..., 2] - height)
        for row in np.flatnonzero(off.max(axis=0) > 1e-12 * abs(height)):
            period = int(off[:, row].argmax())
            yield (
                f"Resource {shown(plan.resources[row].id)} is at a height of {tracks[period, row, 2]:.12g} in period "
                f"{period}; `node_height` is {height:.12g}."
            )
    if problem.origins is not None:
        away = problem.space.distance(tracks[0], problem.origins[resource_rows(problem, plan)])
        for row in np.flatnonzero(away > rounding):
            yield f"Resource {shown(plan.resources[row].id)} starts {away[row]:.6g} from its initial position."
    labels = [problem.time_label(period) for period in range(problem.periods)]
    for resource in plan.resources:
        for period, (waypoint, label) in enumerate(zip(resource.track, labels, strict=True)):
            if waypoint.t != label and not _same_time(problem, waypoint.t, period):
                yield f"Resource {shown(resource.id)} has the time {waypoint.t} for period {period}, which is {label}."
                break


def _same_time(problem: TrackingProblem, time: float | datetime, period: int) -> bool:
    seconds = time.timestamp() if isinstance(time, datetime) else time
    same_kind = isinstance(time, datetime) == problem.timestamped
    return same_kind and abs(seconds - problem.time_of(period)) <= problem.period_length / 100

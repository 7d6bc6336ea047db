"""A tracking plan as features: the sensors and resources as they move, and each resource's whole path."""

from collections.abc import Iterator

import numpy as np

from commplan.arrays import Floats
from commplan.features import Details, Drawing, Layer, Line, Marker, NodeMoves, PlanLinks
from commplan.headlines import acting, counted, length
from commplan.planners.tracking.evaluate import serve, tracks_of
from commplan.planners.tracking.schema import TrackingPlan, TrackingProblem
from commplan.points.table import Points

MOST_SENSOR_PERIODS = 2_000_000
LOYAL_SHARE = 0.75
PERIODS_MEASURED = 50
"""Who mostly serves a sensor is judged from this many periods, and the one in which it arrives."""


def draw(problem: TrackingProblem, plan: TrackingPlan) -> Drawing:
    tracks, periods = tracks_of(problem, plan), range(problem.periods)
    flown = problem.space.distance(tracks[:-1], tracks[1:]).sum(axis=0)
    resources, paths = [], []
    for row, resource in enumerate(plan.resources):
        details = {"distance_flown": float(flown[row])}
        home = None if problem.initial_positions is None else tracks[0, row]
        resources.append(Marker(resource.id, tracks[:, row], details, periods, group=resource.id, home=home))
        if flown[row] > 0:
            paths.append(Line(f"{resource.id} path", tracks[:, row], details, group=resource.id))
    layers = [Layer("Paths", "path", paths), _sensors(problem, plan, tracks), Layer("Resources", "node", resources)]
    return Drawing(
        problem.space,
        layers,
        [problem.time_label(period) for period in periods],
        headline=f"{acting(len(resources), 'resource', 'follow')} {counted(len(problem.sensors), 'sensor')}, "
        f"travelling {length(float(flown.sum()), problem.space.geographic)} in all",
        moves=NodeMoves("resources/{id}/track/{period}"),
    )


def plan_links(problem: TrackingProblem, plan: TrackingPlan) -> Iterator[PlanLinks]:
    """Each sensor that is present with the resource that serves it, period by period."""
    tracks, ids = tracks_of(problem, plan), [resource.id for resource in plan.resources]
    for period, places in enumerate(tracks):
        positions, there = problem.positions(problem.sensors, period), np.flatnonzero(problem.present(period))
        resources = Points(ids, places, np.ones(len(ids)), problem.space, heights_given=places[:, 2] != 0)
        serving = serve(problem, tracks, period, positions).resource[there]
        yield PlanLinks("access", resources.taken(serving), problem.sensors.standing_at(positions).taken(there), period)


def _sensors(problem: TrackingProblem, plan: TrackingPlan, tracks: Floats) -> Layer:
    sensors, periods = problem.sensors, range(problem.periods)
    every = -(-len(sensors) * problem.periods // MOST_SENSOR_PERIODS)
    rows = np.arange(0, len(sensors), every)
    paths, present = np.empty((len(rows), problem.periods, 3)), np.empty((len(rows), problem.periods), dtype=bool)
    serving = np.full(present.shape, -1, np.int16)
    for period in periods:
        positions = problem.positions(sensors, period)
        paths[:, period], present[:, period] = positions[rows], problem.present(period)[rows]
        arriving = present[:, period] & ~present[:, period - 1] if period else present[:, 0]
        measured = present[:, period] if period % -(-problem.periods // PERIODS_MEASURED) == 0 else arriving
        if measured.any():
            serving[measured, period] = serve(problem, tracks, period, positions).resource[rows[measured]]
    markers = []
    for row, path, seen, servers in zip(rows.tolist(), paths, present, serving, strict=True):
        if not seen.any():
            continue
        counts, stay = np.bincount(servers[servers >= 0]), range(int(seen.argmax()), int(seen.argmax() + seen.sum()))
        usual = plan.resources[counts.argmax()].id
        details: Details = {"weight": float(sensors.weights[row]), "mostly_served_by": usual}
        # A colour holds for all periods, so it would mislead for a sensor that is handed on.
        loyal = counts.max() >= LOYAL_SHARE * counts.sum()
        markers.append(Marker(sensors.ids[row], path[seen], details, stay, group=usual if loyal else None))
    return Layer("Sensors" if every == 1 else f"Sensors (one in {every})", "sensor", markers)

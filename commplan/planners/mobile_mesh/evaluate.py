"""Scores a mobile-mesh plan from the problem alone: by the clock, and link by link."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from commplan.errors import shown
from commplan.features import PlanLinks
from commplan.network.budget_links import BudgetLinks
from commplan.planners.mobile_mesh.metrics import (
    MobileMeshApproach,
    MobileMeshBetweenPeriods,
    MobileMeshMetrics,
    MobileMeshOutage,
    MobileMeshSensorMetrics,
    MobileMeshSortieMetrics,
    MobileMeshStayMetrics,
)
from commplan.planners.mobile_mesh.mission.approach import nearest_approach
from commplan.planners.mobile_mesh.mission.outages import outages_of
from commplan.planners.mobile_mesh.mission.planned import PlannedMission
from commplan.planners.mobile_mesh.mission.timetable import time_at
from commplan.planners.mobile_mesh.schema import MobileMeshPlan, MobileMeshProblem
from commplan.radio.problem.doubts import LinkDoubts, UsedLinks, link_doubts
from commplan.results import MOST_VIOLATIONS, Evaluation
from commplan.travel.sorties import track

MOST_LOST_BETWEEN = 0.05
"""Of the share in contact. A plan that loses more between its periods draws a warning."""
NEAR_MISS = 30.0
"""Metres between two drones that draw a warning."""


def evaluate(problem: MobileMeshProblem, plan: MobileMeshPlan) -> Evaluation[MobileMeshMetrics]:
    mission = PlannedMission(problem, plan)
    counted = mission.contact.heard if problem.goal == "most-contact" else mission.silent_periods
    violations = (breach.text for breach in mission.breaches if not breach.in_the_past)
    return Evaluation.of(counted.sum(axis=0) @ problem.sensors.weights, violations, metrics_of(mission))


def plan_links(problem: MobileMeshProblem, plan: MobileMeshPlan) -> Iterator[PlanLinks]:
    """Each sensor's link and each node's first trunk, in every period."""
    mission = PlannedMission(problem, plan)
    contact, ids = mission.contact, np.array(mission.node_ids, dtype=object)
    for kind, used in contact.used.items():
        rows, ends = contact.rows(kind, used.instants, used.origins, used.targets), contact.links.ends(kind)
        for part in np.split(np.arange(len(used.instants)), np.flatnonzero(np.diff(used.instants)) + 1):
            origins, targets = (points.taken(found[part]) for points, found in zip(ends, rows, strict=True))
            named = origins if kind == "peer" else replace(origins, ids=list(ids[used.origins[part]]))
            yield PlanLinks(kind, named, targets, int(used.instants[part[0]]), origins.ids)


def metrics_of(mission: PlannedMission) -> MobileMeshMetrics:
    problem, sorties, sensors = mission.problem, list(_sorties(mission)), _sensors(mission)
    between = mission.share(mission.contact_between) if problem.periods > 1 else None
    return MobileMeshMetrics(
        contact_share=mission.share(mission.contact),
        contact_between_periods=between,
        between_periods=None if between is None else _between_periods(mission, between),
        longest_silence=max(sensor.longest_silence for sensor in sensors),
        vehicles_used=len({sortie.vehicle for sortie in sorties}),
        batteries_used=sum(sortie.endurance_left is not None for sortie in sorties),
        distance=sum(sortie.distance for sortie in sorties),
        nearest_approach=_approach(mission),
        broken_in_the_past=[breach.text for breach in mission.breaches if breach.in_the_past][:MOST_VIOLATIONS],
        link_doubts=_doubts(mission),
        sensors=sensors,
        sorties=sorties,
    )


def warnings_of(metrics: MobileMeshMetrics) -> Iterator[str]:
    if (between := metrics.between_periods) and between.shorter_period_length:
        yield (
            f"Between the periods the share in contact is {metrics.contact_between_periods:.0%}, against "
            f"{between.contact_share:.0%} at the periods themselves. Plan with a `period_length` of "
            f"{between.shorter_period_length:g}, and twice the `periods`. A replan cannot change `period_length`."
        )
    if metrics.broken_in_the_past:
        yield (
            "The part of the plan that `frozen_until` keeps breaks this problem's rules, and it is too late to change "
            f"it. `metrics.broken_in_the_past` lists the cases. The first is: {metrics.broken_in_the_past[0]}"
        )
    if (approach := metrics.nearest_approach) and approach.near_miss:
        one, other = map(shown, approach.vehicles)
        yield (
            f"Drones {one} and {other} come within {approach.distance:.0f} m of each other, and nothing keeps drones "
            "apart. `metrics.nearest_approach` says when. Give them different homes and heights, or a pilot to watch."
        )
    yield from metrics.link_doubts.warnings if metrics.link_doubts else ()


def _between_periods(mission: PlannedMission, between: float) -> MobileMeshBetweenPeriods:
    """An instant is compared with the periods on both sides of it, so that a sample is no cause for a warning."""
    periods = mission.periods_between
    share = mission.share(mission.contact, np.concatenate([periods, periods + 1]))
    shorter = mission.problem.period_length / 2 if share - between > MOST_LOST_BETWEEN else None
    return MobileMeshBetweenPeriods(periods_checked=len(periods), contact_share=share, shorter_period_length=shorter)


def _sensors(mission: PlannedMission) -> list[MobileMeshSensorMetrics]:
    problem = mission.problem
    outages: list[list[MobileMeshOutage]] = [[] for _ in problem.sensors.ids]
    for sensor, periods, reason in outages_of(mission):
        start, end = (time_at(problem, period * problem.period_length) for period in (periods.start, periods.stop))
        outages[sensor].append(MobileMeshOutage(start=start, to=end, reason=reason))
    heard, present = mission.contact.heard.sum(axis=0), mission.present.sum(axis=0)
    longest = mission.silent_periods.max(axis=0) * problem.period_length
    return [
        MobileMeshSensorMetrics(
            id=name,
            contact_share=heard[row] / present[row] if present[row] else None,
            longest_silence=longest[row],
            outages=outages[row],
        )
        for row, name in enumerate(problem.sensors.ids)
    ]


def _sorties(mission: PlannedMission) -> Iterator[MobileMeshSortieMetrics]:
    problem = mission.problem
    for name, row in problem.fleet.items():
        endurance = problem.vehicles[row].endurance
        for sortie in mission.sorties[name]:
            yield MobileMeshSortieMetrics(
                vehicle=name,
                launch=time_at(problem, sortie.launch),
                landing=time_at(problem, sortie.landing),
                stays=[
                    MobileMeshStayMetrics(
                        site=site, arrival=time_at(problem, arrival), departure=time_at(problem, departure)
                    )
                    for site, _, arrival, departure in sortie.stays
                ],
                distance=track([sortie]).length,
                endurance_left=endurance and round(endurance - (sortie.landing - sortie.launch), 6) + 0.0,
            )


def _approach(mission: PlannedMission) -> MobileMeshApproach | None:
    problem = mission.problem
    drones = [mission.sorties[name] for name, row in problem.fleet.items() if problem.vehicles[row].kind == "drone"]
    if (nearest := nearest_approach(problem.space, drones)) is None:
        return None
    return MobileMeshApproach(
        vehicles=list(nearest.vehicles),
        distance=nearest.distance,
        time=time_at(problem, nearest.time),
        near_miss=problem.space.geographic and nearest.distance < NEAR_MISS,
    )


def _doubts(mission: PlannedMission) -> LinkDoubts | None:
    """A link whose ends stand still counts once."""
    contact = mission.contact
    if not isinstance(links := contact.links, BudgetLinks):
        return None
    groups = []
    for kind, used in contact.used.items():
        origins, targets = contact.rows(kind, used.instants, used.origins, used.targets)
        first = np.unique(origins * len(links.ends(kind)[1]) + targets, return_index=True)[1]
        ends = origins[first], targets[first]
        groups.append(UsedLinks(links.pairs[kind], *ends, links.losses(kind, *ends), used.instants[first]))
    return link_doubts(links.model, groups, contact.most_hops)

"""A mobile-mesh plan as a sentence, and as a row through time for each vehicle and sensor."""

from collections.abc import Iterator

import numpy as np

from commplan.arrays import Bools
from commplan.features import Details, Span, Timeline, TimelineRow
from commplan.headlines import duration, percent
from commplan.planners.mobile_mesh.mission.outages import Outage
from commplan.planners.mobile_mesh.mission.planned import PlannedMission
from commplan.planners.mobile_mesh.schema import MobileMeshProblem

CAUSES = {
    "out-of-reach": "No site hears it.",
    "no-route": "No site that hears it has a route to a base.",
    "no-vehicle": "There was no vehicle to spare.",
}


def headline_of(mission: PlannedMission) -> str:
    if not (periods := int(mission.silent_periods.max())):
        return "In contact in every period"
    share = percent(mission.share(mission.contact))
    return f"In contact {share} of the time; longest silence {_lasting(mission.problem, periods)}"


def timeline_of(mission: PlannedMission, outages: list[Outage]) -> Timeline:
    problem = mission.problem
    spans = [list(_contact(heard)) for heard in mission.contact.heard.T]
    for sensor, periods, reason in outages:
        details = {"lasts": _lasting(problem, len(periods)), "cause": CAUSES[reason], "reason": reason}
        spans[sensor].append(Span("Out of contact", "out-of-contact", periods.start, periods.stop, details))
    vehicles = [
        TimelineRow(name, "node", [span for span in _duties(mission, name) if _is_shown(span)], _battery(mission, name))
        for name in problem.fleet
    ]
    sensors = [TimelineRow(name, "sensor", own) for name, own in zip(problem.sensors.ids, spans, strict=True)]
    return Timeline([*vehicles, *sensors], problem.period_length, "frozen_until")


def _is_shown(span: Span) -> bool:
    """A stay for one period takes no time."""
    return span.end > span.start or span.state == "working"


def _lasting(problem: MobileMeshProblem, periods: int) -> str:
    time = periods * problem.period_length
    return duration(time) if problem.timestamped or problem.space.geographic else f"{time:,g}"


def _contact(heard: Bools) -> Iterator[Span]:
    for start, end in np.flatnonzero(np.diff(np.pad(heard.astype(np.int8), 1))).reshape(-1, 2).tolist():
        yield Span("In contact", "in-contact", start, end)


def _duties(mission: PlannedMission, name: str) -> Iterator[Span]:
    problem, sorties = mission.problem, mission.sorties[name]
    vehicle, step = problem.vehicles[problem.fleet[name]], problem.period_length
    moving = "Flying" if vehicle.kind == "drone" else "Travelling"
    for number, sortie in enumerate(sorties, start=1):
        for leg, goal in zip(sortie.legs, [*sortie.sites, "home"], strict=True):
            yield Span(moving, "travelling", leg.departure / step, leg.arrival / step, {"sortie": number, "to": goal})
        for site, _, arrival, departure in sortie.stays:
            ready = min(arrival + vehicle.setup_time, departure)
            details: Details = {"sortie": number, "site": site}
            yield Span("Setting up", "waiting", arrival / step, ready / step, details)
            yield Span("On station", "working", ready / step, departure / step, details)
        if number < len(sorties):
            label = "Swapping batteries" if vehicle.endurance else "Turning round"
            yield Span(label, "waiting", sortie.landing / step, (sortie.landing + vehicle.turnaround) / step)


def _battery(mission: PlannedMission, name: str) -> list[tuple[float, float]]:
    problem, levels = mission.problem, list[tuple[float, float]]()
    vehicle, step = problem.vehicles[problem.fleet[name]], problem.period_length
    for sortie in mission.sorties[name]:
        if vehicle.endurance:
            left, ready = 1 - (sortie.landing - sortie.launch) / vehicle.endurance, sortie.landing + vehicle.turnaround
            levels += [
                (sortie.launch / step, 1),
                (sortie.landing / step, left),
                (ready / step, left),
                (ready / step, 1),
            ]
    return levels

"""What is kept of an `initial_plan`: its past, whatever the rules now say, and as much of the rest as keeps them."""

from dataclasses import replace

import numpy as np

from commplan.arrays import Ints
from commplan.errors import BrokenPlanError
from commplan.planners.mobile_mesh.instance import Control, Instance, Solution
from commplan.planners.mobile_mesh.mission.graph import StationGraph, graph_of
from commplan.planners.mobile_mesh.mission.past import cut, within_availability
from commplan.planners.mobile_mesh.mission.timetable import AWAY, Timetable
from commplan.planners.mobile_mesh.schema import MobileMeshPlan, MobileMeshProblem


def usable_start(problem: MobileMeshProblem, plan: MobileMeshPlan | None, control: Control) -> Timetable | None:
    """Each vehicle keeps its stays up to the first that breaks a rule."""
    if plan is None:
        return None
    try:
        timetable = Timetable(problem, within_availability(problem, plan))
        breaches = [breach for breach in timetable.breaches if not breach.in_the_past]
    except BrokenPlanError as fault:
        control.warn(f"`initial_plan` was not used: {fault}")
        return None
    if breaches:
        control.warn(f"`initial_plan` was used only as far as it keeps the rules: {breaches[0].text}")
    while breaches:
        ends = {
            breach.vehicle: max(breach.period, timetable.settled_periods(breach.vehicle))
            for breach in sorted(breaches, key=lambda breach: -breach.period)
        }
        timetable = Timetable(problem, cut(timetable.plan, ends))
        breaches = [breach for breach in timetable.breaches if not breach.in_the_past]
    return timetable


def graph_with(problem: MobileMeshProblem, start: Timetable | None) -> StationGraph:
    """With the start's stations among its own."""
    graph = graph_of(problem)
    if start is None:
        return graph
    stations = np.union1d(start.sites.stations, _stations(start)[start.at != AWAY])
    same = start.sites is graph.sites and len(stations) == len(graph.stations)
    return graph if same else StationGraph(start.sites, stations)


def _stations(start: Timetable) -> Ints:
    return start.sites.station(np.array(list(start.problem.fleet.values()), dtype=np.int64)[:, None], start.at)


def settled(instance: Instance, start: Timetable | None) -> tuple[Instance, Solution]:
    """The instance with the start's past beyond change, and the start as a solution."""
    solution, fleet, problem = instance.empty(), instance.fleet, instance.graph.problem
    if start is None:
        return instance, solution
    solution.at[:] = np.where(start.at == AWAY, AWAY, np.searchsorted(instance.graph.stations, _stations(start)))
    from_home, overdue = fleet.from_home.copy(), fleet.overdue.copy()
    last_launches, launches = fleet.settled_launch.copy(), {}
    first_free = np.array([start.settled_periods(name) for name in problem.fleet], dtype=np.int64)
    past = Timetable(problem, cut(start.plan, dict(zip(problem.fleet, first_free.tolist(), strict=True))))
    for vehicle, name in enumerate(problem.fleet):
        solution.launches[vehicle, [sortie.stays[0].first_period for sortie in start.written[name]]] = True
        for sortie, written in zip(past.sorties[name], past.written[name], strict=True):
            # A zone that is new may leave a site of the past with no way home.
            for end in (0, -1):
                site = fleet.site_of[solution.at[vehicle, written.stays[end].first_period]]
                from_home[vehicle, site] = sortie.legs[end].path.duration / problem.period_length
            last_launches[vehicle] = sortie.launch / problem.period_length
            launches[vehicle, written.stays[0].first_period] = float(last_launches[vehicle])
            goes_on = len(start.written[name][len(past.written[name]) - 1].stays) > len(written.stays)
            away = (sortie.landing - sortie.launch) / problem.period_length
            overdue[vehicle] = away > fleet.endurance[vehicle] and not goes_on
    fleet = fleet._replace(from_home=from_home, first_free=first_free, settled_launch=last_launches, overdue=overdue)
    return replace(instance, fleet=fleet, past_launches=launches), solution

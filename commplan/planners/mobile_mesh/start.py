"""What is kept of an `initial_plan`: its past, whatever the rules now say, and as much of the rest as keeps them."""

from dataclasses import replace

import numpy as np

from commplan.arrays import Ints
from commplan.errors import BrokenPlanError, shown
from commplan.planners.mobile_mesh.instance import Control, Instance, Solution
from commplan.planners.mobile_mesh.mission.graph import StationGraph, graph_of
from commplan.planners.mobile_mesh.mission.past import cut, ends_of, within_availability
from commplan.planners.mobile_mesh.mission.sites import sites_of
from commplan.planners.mobile_mesh.mission.timetable import AWAY, ROUNDING, Timetable
from commplan.planners.mobile_mesh.mission.travel import travel_of
from commplan.planners.mobile_mesh.schema import MobileMeshPlan, MobileMeshProblem, MobileMeshSortie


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
    if any(sortie.stays[-1].last_period >= problem.periods for one in plan.vehicles for sortie in one.sorties):
        control.warn(f"`initial_plan` goes on after the last period, {problem.periods - 1}. That part was dropped.")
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


def recalled_vehicles(problem: MobileMeshProblem, plan: MobileMeshPlan | None, control: Control) -> list[str]:
    """Those under way to a stay that is dropped. What is kept of the plan no longer says where they are."""
    if plan is None or problem.frozen_until is None:
        return []
    step, ends, recalled = problem.period_length, ends_of(problem), []
    now = problem.elapsed(problem.frozen_until) - ROUNDING * step
    for vehicle in plan.vehicles:
        for sortie in vehicle.sorties:
            end = ends[vehicle.id]
            if now < (end - 1) * step and sortie.stays[-1].first_period >= end:
                kept = [stay for stay in sortie.stays if stay.first_period < end]
                if (kept[-1].last_period * step if kept else _launch(problem, plan, vehicle.id, sortie)) < now:
                    recalled.append(vehicle.id)
                    control.warn(
                        f"Vehicle {shown(vehicle.id)} is under way to a stay that is after its `available_until` or "
                        "the last period. That stay was dropped, and nothing more was planned for it. Call it home."
                    )
    return recalled


def _launch(problem: MobileMeshProblem, plan: MobileMeshPlan, name: str, sortie: MobileMeshSortie) -> float:
    if sortie.launch is not None:
        return problem.elapsed(sortie.launch)
    row, stay, sites = problem.fleet[name], sortie.stays[0], sites_of(problem).with_placed(plan.sites).points
    if stay.site not in sites.index:
        return np.inf
    travel = travel_of(problem)[row]
    ends = np.vstack([travel.homes(problem.homes[[row]]), travel.stations(sites.coordinates[[sites.index[stay.site]]])])
    (way,) = travel.seconds(ends, np.array([0]), np.array([1]))
    return float(stay.first_period * problem.period_length - problem.vehicles[row].setup_time - way)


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


def settled(instance: Instance, start: Timetable | None, recalled: list[str]) -> tuple[Instance, Solution]:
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
    fleet = fleet._replace(end=np.where(np.isin(list(problem.fleet), recalled), first_free, fleet.end))
    return replace(instance, fleet=fleet, past_launches=launches), solution

"""Cuts a plan short, for a replan."""

import math
from collections.abc import Mapping

from commplan.planners.mobile_mesh.mission.timetable import ROUNDING
from commplan.planners.mobile_mesh.schema import MobileMeshPlan, MobileMeshProblem, MobileMeshSchedule, MobileMeshSortie


def cut(plan: MobileMeshPlan, ends: Mapping[str, int]) -> MobileMeshPlan:
    """Without what these vehicles do from these periods on."""
    vehicles = []
    for vehicle in plan.vehicles:
        end, sorties = ends.get(vehicle.id), []
        for sortie in vehicle.sorties if end is not None else ():
            assert end is not None
            stays = [
                stay if stay.last_period < end else stay.model_copy(update={"last_period": end - 1})
                for stay in sortie.stays
                if stay.first_period < end
            ]
            sorties += [MobileMeshSortie(stays=stays, launch=sortie.launch)] if stays else []
        vehicles.append(vehicle if end is None else MobileMeshSchedule(id=vehicle.id, sorties=sorties))
    return MobileMeshPlan(vehicles=vehicles, sites=plan.sites)


def ends_of(problem: MobileMeshProblem) -> dict[str, int]:
    """For each vehicle, the first period that is after the mission or after its `available_until`."""
    ends = dict.fromkeys(problem.fleet, problem.periods)
    for name, row in problem.fleet.items():
        if (until := problem.vehicles[row].available_until) is not None:
            last = problem.elapsed(until) / problem.period_length + ROUNDING / 4
            ends[name] = math.floor(min(max(last, -1), problem.periods - 1)) + 1
    return ends


def within_availability(problem: MobileMeshProblem, plan: MobileMeshPlan) -> MobileMeshPlan:
    """Without any vehicle's stays after the last period or its `available_until`."""
    return cut(plan, ends_of(problem))

"""Lets a sortie overlap with whatever serves its sensors just before and after it, so that no gap opens."""

import numpy as np

from commplan.planners.mobile_mesh.instance import SLACK, Instance, Solution
from commplan.planners.mobile_mesh.mission.timetable import AWAY
from commplan.planners.mobile_mesh.schedules.contact import new_routes, update_contact
from commplan.solving.bits import unpacked


def with_handovers(instance: Instance, solution: Solution) -> Solution:
    """Each sortie gets one more period at either end, where the rules allow it and another takes over there."""
    fleet, solution = instance.fleet, solution.copy()
    routes, heard = new_routes(instance.network, instance.vehicles), instance.network.direct.copy()
    usable = unpacked(fleet.usable, instance.network.stations)

    def contact(period: int) -> int:
        update_contact(instance.network, solution.at, period, period + 1, routes, heard)
        return int.from_bytes(heard[period].tobytes())

    def extends(vehicle: int, period: int, into: int) -> bool:
        station, there = solution.at[vehicle, period], solution.at[:, into]
        if there[vehicle] != AWAY or fleet.site_of[station] in fleet.site_of[there[there != AWAY]]:
            return False
        if not usable[vehicle, station]:  # a site of the past may be closed now
            return False
        served, solution.at[vehicle, period] = contact(period), AWAY
        served &= ~contact(period)
        solution.at[vehicle, period] = station
        if handed_over := bool(served & contact(into)):
            solution.at[vehicle, into] = station
        return handed_over

    for vehicle, (at, launches) in enumerate(zip(*solution, strict=True)):
        out, free, ready = np.flatnonzero(at != AWAY), fleet.first_free[vehicle], fleet.ready[vehicle]
        firsts, lasts = out[launches[out]], out[np.roll(launches[out], -1)]
        ways_out, ways_home = (fleet.from_home[vehicle, fleet.site_of[at[ends]]] for ends in (firsts, lasts))
        starts, landings = firsts - fleet.setup[vehicle] - ways_out, lasts + ways_home
        starts[firsts < free] = fleet.settled_launch[vehicle]
        dues = np.append(starts[1:], np.inf)[: len(starts)] - fleet.turnaround[vehicle]
        for first, last, start, landing, due in zip(
            *(one.tolist() for one in (firsts, lasts, starts, landings, dues)), strict=True
        ):
            spare = fleet.endurance[vehicle] - (landing - start)
            may_stay = max(free - 1, fleet.now) <= last < fleet.end[vehicle] - 1 and landing + 1 <= due + SLACK
            if spare >= 1 and may_stay and extends(vehicle, last, last + 1):
                spare, landing = spare - 1, landing + 1
            if spare >= 1 and first > free and start - 1 >= ready - SLACK and extends(vehicle, first, first - 1):
                launches[first - 1 : first + 1] = True, False
            ready = max(fleet.ready[vehicle], landing + fleet.turnaround[vehicle])
    return solution

"""Vehicles that are alike, as the bound sees them."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.mobile_mesh.instance import Instance, Solution
from commplan.planners.mobile_mesh.schedules.best_schedule import window_of
from commplan.planners.mobile_mesh.schedules.frontier import NONE
from commplan.solving.bits import unpacked

NEAREST = 24


class VehicleModel(NamedTuple):
    """Arrays over stations have only those that the vehicles can use, the nearest to home first."""

    vehicles: Ints
    stations: Ints
    nearest: Ints
    """A column for each station: itself, its nearest, and last one that stands for all others."""
    legs: Ints
    """Whole periods to each of those."""
    from_home: Floats
    quickest: Floats
    """From home by any way, which may be through other stations."""
    setup: float
    endurance: float
    turnaround: float
    first: int
    end: int
    ready: Floats
    """For each vehicle: when it can launch anew."""
    arrivals: Ints
    """Vehicles × stations: the first period in which one that is out could be there without going home."""
    deadlines: Floats
    """For the landing of each one that is out."""
    last_deadline: float

    @property
    def earliest(self) -> Floats:
        """No vehicle relays at each station before this."""
        if self.last_deadline > -np.inf:
            return np.full(len(self.stations), float(self.first))
        in_reach = self.setup + 2 * self.quickest <= self.endurance
        return np.where(in_reach, np.maximum(self.first, self.ready.min() + self.setup + self.quickest - 1e-8), np.inf)


def vehicle_models(instance: Instance, past: Solution) -> list[VehicleModel]:
    fleet = instance.fleet
    active = fleet.usable.any(axis=1) & (fleet.first_free < fleet.end)
    return [
        _model(instance, past, np.flatnonzero(active & (fleet.model == one))) for one in np.unique(fleet.model[active])
    ]


def _model(instance: Instance, past: Solution, vehicles: Ints) -> VehicleModel:
    fleet, one, periods = instance.fleet, vehicles[0], instance.periods
    stations = np.flatnonzero(unpacked(fleet.usable[one], instance.network.stations))
    stations = stations[np.argsort(fleet.from_home[one, fleet.site_of[stations]], kind="stable")]
    sites, all_legs = fleet.site_of[stations], fleet.legs[fleet.travel_kind[one]]
    among, home, end = all_legs[np.ix_(sites, sites)], fleet.from_home[one, sites], int(fleet.end[one])
    np.fill_diagonal(among, 0)
    nearest = np.argsort(among, axis=1, kind="stable")[:, : NEAREST + 1].copy()
    legs = np.ceil(np.take_along_axis(among, nearest, axis=1).clip(1, periods)).astype(np.int64)
    nearest[:, NEAREST:] = len(stations)
    setup, endurance, turnaround = (float(part[one]) for part in (fleet.setup, fleet.endurance, fleet.turnaround))
    ready, deadlines = fleet.ready[vehicles], np.full(len(vehicles), -np.inf)
    arrivals = np.full((len(vehicles), len(stations)), end)
    for row, vehicle in enumerate(vehicles):
        window = window_of(fleet, past, vehicle, fleet.first_free[vehicle], periods)
        if window.last_period != NONE:
            site = fleet.site_of[window.last_station]
            ready[row] = max(fleet.ready[vehicle], window.last_period + fleet.from_home[vehicle, site] + turnaround)
            if window.last_period >= fleet.now:
                arrivals[row] = window.last_period + np.where(
                    sites == site, 1, np.ceil(all_legs[site, sites].clip(1, periods))
                )
                deadlines[row] = window.last_launch + endurance
    return VehicleModel(
        *(
            vehicles,
            stations,
            nearest.T.copy(),
            legs.T.copy(),
            home,
            _quickest(among, home),
            setup,
            endurance,
            turnaround,
        ),
        *(int(fleet.first_free[vehicles].min()), end, ready, arrivals, deadlines, float(deadlines.max())),
    )


def _quickest(legs: Floats, from_home: Floats) -> Floats:
    """Dijkstra's algorithm on a full matrix. Legs are in single precision, so each counts a little less."""
    quickest, waiting = from_home.copy(), np.ones(len(from_home), dtype=bool)
    for _ in from_home:
        station = np.where(waiting, quickest, np.inf).argmin()
        waiting[station] = False
        np.minimum(quickest, quickest[station] + legs[station] * np.float64(1 - 1e-6), out=quickest)
    return quickest

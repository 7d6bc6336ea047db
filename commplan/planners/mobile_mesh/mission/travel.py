"""How each vehicle gets from place to place. The solvers and the evaluator both take their times from here."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import shapely

from commplan.arrays import Bools, Floats, Ints
from commplan.errors import InputError
from commplan.geometry.lines import Polylines
from commplan.geometry.space import Space
from commplan.network.memo import once_per_problem
from commplan.planners.mobile_mesh.schema import MobileMeshProblem, MobileMeshVehicle
from commplan.terrain.ground import Ground
from commplan.travel.aircraft import Aircraft
from commplan.travel.airspace import Airspace, Map
from commplan.travel.path import Path, level_distance
from commplan.travel.roads import Measure, Roads

ROADSIDE = 50.0
"""Metres from its roads at which a vehicle may still stand. On a plane it is at most 1% of the roads' extent."""
_ON_FOOT = 2.0
"""A climb across country is timed as a flight within this many metres of the ground."""


class Travel(ABC):
    """Times are the same in both directions."""

    aircraft: Aircraft | None = None
    """None on the ground."""

    def __init__(self, problem: MobileMeshProblem, speed: float) -> None:
        self._problem, self.speed = problem, speed
        self._paths: dict[bytes, tuple[Path, bool]] = {}

    def homes(self, places: Floats) -> Floats:
        """With lat and lon the height of a point is its antenna's, and a vehicle starts from the ground below."""
        placed = np.array(places, dtype=np.float64)
        if self._problem.terrain is not None:
            placed[:, 2] = self._problem.ground.heights(placed[:, 0], placed[:, 1])
        elif self._problem.space.geographic:
            placed[:, 2] = 0
        return placed

    def stations(self, places: Floats) -> Floats:
        """Where it is when it relays at these sites."""
        return self.homes(places)

    def within_reach(self, places: Floats) -> Bools:
        """Which places it can stand at, however long it takes to get there."""
        return np.ones(len(places), dtype=bool)

    @abstractmethod
    def seconds(self, places: Floats, first: Ints, second: Ints, map: Map = map) -> Floats:
        """From each of the rows `first` of `places` to its `second`. Infinite with no way."""

    @abstractmethod
    def _path(self, start: Floats, end: Floats) -> Path | None: ...

    def _path_in_spite_of_zones(self, start: Floats, end: Floats) -> Path | None:
        return None

    def path(self, start: Floats, end: Floats) -> tuple[Path, bool]:
        """And whether it keeps the rules. If none does, it is one through `keep_out` or off the roads."""
        if (key := start.tobytes() + end.tobytes()) not in self._paths:
            lawful = self._path(start, end)
            path = lawful or self._path_in_spite_of_zones(start, end)
            path = path or Path.along(self._problem.space, np.array([start, end]), self.speed)
            self._paths[end.tobytes() + start.tobytes()] = path.reversed(), lawful is not None
            self._paths[key] = path, lawful is not None
        return self._paths[key]


class OpenTravel(Travel):
    """Straight but for the zones: a drone, or a vehicle that crosses the country."""

    def __init__(self, problem: MobileMeshProblem, vehicle: MobileMeshVehicle) -> None:
        super().__init__(problem, vehicle.speed)
        flies = vehicle.kind == "drone"
        self.follows_ground = problem.terrain is not None and (flies or vehicle.climb_rate is not None)
        self.air = _airspaces(problem)[self.follows_ground]
        if flies:
            self.aircraft = Aircraft(vehicle.speed, problem.height_of(vehicle) or 0.0, vehicle.climb_rate)
        self.moving = self.aircraft or Aircraft(vehicle.speed, _ON_FOOT, vehicle.climb_rate, clearance=0.0)

    @property
    def description(self) -> bytes:
        """All that its times over terrain depend on."""
        problem, ground = self._problem, self.air.ground
        assert ground is not None
        zones = [] if problem.keep_out is None else [problem.keep_out.corners, self.air.detours.corners]
        settings = self.moving, [elevation.info.id for elevation in ground.elevations], ground.sea
        return b"".join([repr(settings).encode(), *(corners.tobytes() for corners in zones)])

    def stations(self, places: Floats) -> Floats:
        return self.air.stations(self.homes(places), self.aircraft.height if self.aircraft else 0.0)

    def seconds(self, places: Floats, first: Ints, second: Ints, map: Map = map) -> Floats:
        if self._problem.terrain is not None and not self.follows_ground:
            return self.air.detours.lengths(places, first, second) / self.speed
        return self.air.seconds(self.moving, places, first, second, map)

    def _path(self, start: Floats, end: Floats) -> Path | None:
        if self._problem.terrain is not None and not self.follows_ground:
            return self.air.detours.path(start, end, self.speed)
        return self.air.path(self.moving, start, end)

    def _path_in_spite_of_zones(self, start: Floats, end: Floats) -> Path | None:
        ground_around = (lambda _: self._problem.ground) if self.follows_ground else None
        return Airspace(self.air.space, np.array([start, end]), None, ground_around).path(self.moving, start, end)


class RoadTravel(Travel):
    """Along the vehicle's lines, and straight across the last few metres."""

    def __init__(self, problem: MobileMeshProblem, vehicle: MobileMeshVehicle) -> None:
        super().__init__(problem, vehicle.speed)
        assert vehicle.along is not None
        self._lines, self._climb_rate = vehicle.along, vehicle.climb_rate
        self.roads = Roads(vehicle.along, problem.space, problem.keep_out)
        extent = float(np.ptp(vehicle.along.vertices, axis=0).max())
        self.roadside = ROADSIDE if problem.space.geographic else min(ROADSIDE, extent / 100)

    @cached_property
    def _timed_roads(self) -> Roads:
        """On terrain, a piece that is too steep for `speed` counts as longer."""
        problem, climb_rate = self._problem, self._climb_rate
        if problem.terrain is None or climb_rate is None:
            return self.roads
        step = min((one.info.cell_size for one in problem.ground.elevations), default=ROADSIDE) / 111_195
        lines = [shapely.get_coordinates(shapely.LineString(line).segmentize(step)) for line in self._lines.lines]
        return Roads(Polylines(lines), problem.space, problem.keep_out, _with_climbs(problem, self.speed / climb_rate))

    def within_reach(self, places: Floats) -> Bools:
        return self.roads.nearest(places)[1] <= self.roadside

    def seconds(self, places: Floats, first: Ints, second: Ints, map: Map = map) -> Floats:
        aside = self.roads.nearest(places)[1]
        aside[aside > self.roadside] = np.inf
        near = np.flatnonzero(np.isfinite(aside))
        lengths = np.zeros((len(places), len(places)))
        if len(near):
            lengths[np.ix_(near, near)] = self._timed_roads.lengths(places[near])
        apart = (places[first] != places[second]).any(axis=1)
        return np.where(apart, aside[first] + lengths[first, second] + aside[second], 0.0) / self.speed

    def _path(self, start: Floats, end: Floats) -> Path | None:
        (seconds,) = self.seconds(np.array([start, end]), np.array([0]), np.array([1]))
        way = self._timed_roads.way(start, end) if 0 < seconds < np.inf else np.zeros((0, 3))
        if way is None or np.isinf(seconds):
            return None
        vertices = np.vstack([start, np.nan_to_num(self.homes(way)), end])
        lengths = self._timed_roads.measure(vertices[:-1], vertices[1:])
        return Path(self._problem.space, vertices, np.append(0, lengths.cumsum())).lasting(float(seconds))


def _with_climbs(problem: MobileMeshProblem, run_per_rise: float) -> Measure:
    def measure(starts: Floats, ends: Floats) -> Floats:
        before, after = (problem.ground.heights(places[:, 0], places[:, 1]) for places in (starts, ends))
        return np.fmax(level_distance(Space(geographic=True), starts, ends), run_per_rise * abs(after - before))

    return measure


@once_per_problem
def _airspaces(problem: MobileMeshProblem) -> dict[bool, Airspace]:
    """Without the ground and with it. They span no sensor, so a changed track changes no way."""
    around = np.concatenate([problem.given_sites.coordinates, problem.area_corners])

    def ground_around(places: Floats) -> Ground:
        return problem.ground if problem.keep_out is None else problem.ground_around(places)

    return {
        on_ground: Airspace(problem.space, around, problem.keep_out, ground_around if on_ground else None)
        for on_ground in (False, True)
    }


def barred(problem: MobileMeshProblem, places: Floats) -> Bools:
    """Which are inside `keep_out`."""
    return _airspaces(problem)[False].detours.barred(places)


@once_per_problem
def travel_of(problem: MobileMeshProblem) -> list[Travel]:
    """For each of `vehicles`. Those that move alike share one."""
    shared: dict[object, Travel] = {}
    found = []
    for row, vehicle in enumerate(problem.vehicles):
        roads = vehicle.along and tuple(line.tobytes() for line in vehicle.along.lines)
        key = vehicle.kind, vehicle.speed, vehicle.climb_rate, problem.height_of(vehicle), roads
        if key not in shared:
            try:
                shared[key] = (RoadTravel if roads else OpenTravel)(problem, vehicle)
            except InputError as fault:
                raise InputError(f"/problem/vehicles/{row}/along", fault.errors[0].detail) from None
        found.append(shared[key])
    return found

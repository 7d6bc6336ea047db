"""An itinerary as it is flown: from home and back, on the paths of `travel`, at the speeds that keep its times."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.errors import InputError, shown
from commplan.exports.flights.heights import GIVE_HEIGHT
from commplan.exports.flights.itineraries import Itinerary
from commplan.geometry.space import Space
from commplan.radio.problem.ground import SAME_HEIGHT, GroundProblem, RadioFields
from commplan.schema.limits import Limits
from commplan.schema.problem import Problem
from commplan.terrain.extent import outside_terrain
from commplan.terrain.ground import TERRAIN_CELLS
from commplan.travel.aircraft import CLEARANCE, Aircraft
from commplan.travel.airspace import LONGEST_PIECE, Airspace
from commplan.travel.path import Path, level_distance
from commplan.travel.sorties import Leg, Sortie

SLOWEST, CRUISE, FAST, FASTEST = 0.2, 10.0, 20.0, 340.0
"""In m/s. A slower leg waits before it starts, since an autopilot may ignore a speed near 0."""
FARTHEST_HOME = 100_000.0
_GLOBE = Space(geographic=True)
_LIMITS = Limits("exports", {"terrain_cells": TERRAIN_CELLS})


class Flight(NamedTuple):
    sortie: Sortie
    """Its first piece is the take-off, and its last the landing."""
    speeds: Sequence[float | None]
    """Of each leg, over the ground. None leaves it to the autopilot."""
    above: Literal["sea", "home"]
    late: float = 0.0
    """The most seconds by which it reaches a stop after the plan does."""

    @classmethod
    def as_planned(cls, sortie: Sortie) -> "Flight":
        assert sortie.aircraft is not None
        return cls(sortie, [sortie.aircraft.speed] * len(sortie.legs), "sea")


def airspace_for(places: Floats, problem: Problem | None, terrain: RadioFields | None) -> Airspace:
    around, zones = (
        (np.vstack([places, problem.span]), problem.zones) if isinstance(problem, GroundProblem) else (places, None)
    )
    air = Airspace(_GLOBE, around, zones, terrain.ground_around if terrain else None)
    if air.ground is not None:
        air.ground.check_size(_LIMITS, "/terrain")
    return air


class Route:
    """The paths of one itinerary."""

    def __init__(self, itinerary: Itinerary, air: Airspace) -> None:
        self.air, self.name = air, shown(itinerary.vehicle)
        self._require_room(itinerary.stops, "/format", f"A stop of {self.name}", "Plan with another `keep_out`.")
        self.stations, heights = itinerary.stops, itinerary.stops[:, 2]
        if air.ground is not None and itinerary.above == "ground":
            self.stations = air.stations(itinerary.stops, heights)
        elif air.ground is not None:
            heights = heights - air.homes(itinerary.stops)[:, 2]
        if air.ground is not None and heights.min() < SAME_HEIGHT:
            lon, lat, _ = itinerary.stops[heights.argmin()]
            raise InputError(
                "/height",
                f"{self.name} would fly into the ground at lat {lat:.5f}, lon {lon:.5f}, where the plan has it "
                f"{abs(heights.min()):,.0f} m under the ground. {GIVE_HEIGHT}.",
            )
        own = itinerary.planned and itinerary.planned.aircraft
        self.aircraft = Aircraft(own.speed if own else CRUISE, float(heights.max()), own.climb_rate if own else None)

    def between(self, start: Floats, end: Floats) -> Path:
        if (path := self.air.path(self.aircraft, start, end)) is not None:
            return path if self.air.ground or not len(self.air.detours.corners) else _in_short_pieces(path)
        way = f"from lat {start[1]:.5f}, lon {start[0]:.5f} to lat {end[1]:.5f}, lon {end[0]:.5f}"
        if self.air.detours.path(start, end, CRUISE) is None:
            raise InputError("/format", f"`keep_out` leaves {self.name} no way {way}. Leave a gap, or move an end.")
        raise InputError("/terrain", f"The way of {self.name} {way} leaves the terrain. Add a file to `terrain`.")

    def from_home(self, home: Floats, station: Floats, above_sea: bool) -> Path:
        self._require_room(home[None], "/home", f"The home of {self.name}", "Give a `home` outside it.")
        if self.air.ground is not None:
            return self.between(self.air.homes(home), station)
        # A home's own `alt` may be that of the ground, so it is left upward. One with none has 0.
        has_own_alt = above_sea and min(abs(home[2]), abs(home[2] - station[2])) >= SAME_HEIGHT
        level = max(home[2] + CLEARANCE, station[2]) if has_own_alt else station[2]
        vertices = self.between(np.append(home[:2], level), station).vertices
        vertices = np.vstack([np.append(home[:2], level if above_sea else 0), vertices])
        return Path(_GLOBE, vertices, np.zeros(len(vertices)))

    def _require_room(self, places: Floats, pointer: str, what: str, cure: str) -> None:
        for lon, lat, _ in places[self.air.detours.barred(places)]:
            raise InputError(pointer, f"{what} is inside `keep_out`, at lat {lat:.5f}, lon {lon:.5f}. {cure}")
        for lon, lat, _ in places[np.isnan(self.air.homes(places)[:, 2])]:
            raise InputError("/terrain", outside_terrain(what, lon, lat))


def require_near(itinerary: Itinerary) -> None:
    if itinerary.home is not None:
        away = float(level_distance(_GLOBE, itinerary.home, itinerary.stops[0]))
        if away > FARTHEST_HOME:
            cause = f"`home` is {away / 1000:,.0f} km from the first stop of {shown(itinerary.vehicle)}."
            raise InputError("/home", f"{cause} Give one within {FARTHEST_HOME / 1000:g} km, with the latitude first.")


def fly(itinerary: Itinerary, air: Airspace) -> Flight:
    route, above_sea = Route(itinerary, air), air.ground is not None or itinerary.above == "sea"
    stations, aircraft, arrives, leaves = route.stations, route.aircraft, itinerary.arrives, itinerary.leaves
    home = stations[0] if itinerary.home is None else itinerary.home
    cruise = aircraft.speed if itinerary.timed else None
    out = _Pieces(route.from_home(home, stations[0], above_sea), aircraft).at(aircraft.speed)
    legs, speeds, late = [Leg(out, arrives[0] - out.duration)], [cruise], 0.0
    for stop, (start, end) in enumerate(pairwise(stations)):
        pieces, now = _Pieces(route.between(start, end), aircraft), legs[-1].arrival
        departure, speed = max(now, leaves[stop]), cruise
        if itinerary.timed and itinerary.planned is None:
            departure = max(departure, arrives[stop + 1] - pieces.seconds(SLOWEST))
            speed = _speed(pieces, arrives[stop + 1] - leaves[stop], arrives[stop + 1] - departure, route.name)
        legs.append(Leg(pieces.at(speed or aircraft.speed), departure))
        speeds.append(speed)
        late = max(late, legs[-1].arrival - arrives[stop + 1]) * itinerary.timed
    back = _Pieces(route.from_home(home, stations[-1], above_sea).reversed(), aircraft).at(aircraft.speed)
    legs.append(Leg(back, max(legs[-1].arrival, leaves[-1]) if itinerary.timed else legs[-1].arrival + leaves[-1]))
    planned = itinerary.planned
    sites = planned.sites if planned else [f"stop {number}" for number in range(1, len(stations) + 1)]
    sortie = Sortie(itinerary.vehicle, legs, sites, aircraft, planned.details if planned else {})
    return Flight(sortie, [*speeds, cruise], "sea" if above_sea else "home", late)


class _Pieces:
    """Each piece of a path takes the longer of its length at the speed and its rise at the climb rate."""

    def __init__(self, path: Path, aircraft: Aircraft) -> None:
        self.vertices, self.runs = path.vertices, path.lengths
        self.climbs = abs(np.diff(path.vertices[:, 2])) / aircraft.vertical_speed

    def seconds(self, speed: float) -> float:
        return float(np.maximum(self.runs / speed, self.climbs).sum())

    def at(self, speed: float) -> Path:
        return Path(_GLOBE, self.vertices, np.append(0, np.maximum(self.runs / speed, self.climbs).cumsum()))


def _speed(pieces: _Pieces, planned_seconds: float, seconds_left: float, name: str) -> float:
    """The least that arrives in time. Time lost to climbs is made up only at a speed that a drone can keep."""
    length = float(pieces.runs.sum())
    if length > FASTEST * planned_seconds:
        raise InputError(
            "/format",
            f"{name} would have to fly {length:,.0f} m in {planned_seconds:,.6g} s. "
            "Plan with the real `period_length`, in seconds, or limit how far a node may move.",
        )
    planned = length / planned_seconds
    high = max(planned, min(max(1.5 * planned, CRUISE), FAST))
    low = min(high, max(SLOWEST, length / max(seconds_left, 1e-9)))
    if pieces.seconds(low) <= seconds_left + 1e-6:
        return round(low, 4)
    while high - low > 1e-3:
        middle = (low + high) / 2
        low, high = (low, middle) if pieces.seconds(middle) <= seconds_left else (middle, high)
    return round(high, 4)


def _in_short_pieces(path: Path) -> Path:
    """So that an autopilot's straight line keeps as clear of a zone as ours does."""
    counts = np.append(0, np.ceil(path.lengths / LONGEST_PIECE).clip(1).cumsum())
    steps = np.arange(math.ceil(counts[-1]) + 1.0)
    return Path(_GLOBE, Path(_GLOBE, path.vertices, counts).at(steps), np.interp(steps, counts, path.seconds))

"""Where a drone must be and when, before any path is sought."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from commplan.arrays import Floats
from commplan.errors import InputError, shown
from commplan.exports.flights.heights import GIVE_HEIGHT, Datum, given_alt, stops_of
from commplan.exports.journeys import Journey, elapsed, has_clock
from commplan.exports.options import ExportOptions
from commplan.features import Drawing, Marker
from commplan.geometry.space import earth_centred
from commplan.points.grid_reference import from_mgrs, is_mgrs
from commplan.radio.problem.ground import SAME_HEIGHT
from commplan.schema.problem import Problem, TimedProblem
from commplan.travel.sorties import Sortie

HOLD = 600.0
"""Seconds on station, where neither the plan nor the user gives a time."""
_DEGREES = re.compile(r"\s*([-+]?\d+(?:\.\d*)?)\s*[,; ]\s*([-+]?\d+(?:\.\d*)?)\s*", re.ASCII)


@dataclass(frozen=True, eq=False)
class Itinerary:
    vehicle: str
    home: Floats | None
    """None if nobody has said. Its height is its `alt`, or 0."""
    stops: Floats
    above: Datum
    arrives: Floats
    leaves: Floats
    """Seconds from the first period. If it is not `timed`, only their difference at each stop counts."""
    timed: bool
    planned: Sortie | None = None
    """Where the plan has a sortie of its own."""

    @classmethod
    def of_journey(cls, drawing: Drawing, vehicle: Journey, problem: Problem | None, asked: ExportOptions) -> Self:
        stops, above = stops_of(vehicle, problem, asked.height)
        if timed := has_clock(drawing):
            seconds = elapsed(drawing.times)
            arrives, leaves = seconds[vehicle.first_periods], seconds[vehicle.last_periods]
        else:
            arrives, leaves = np.zeros(len(stops)), np.zeros(len(stops))
        leaves[-1] += HOLD * needs_a_hold(drawing) if asked.hold is None else asked.hold
        home = own_home(vehicle) if asked.home is None else place_named(asked.home, problem)
        return cls(vehicle.feature.id, home, stops, above, arrives, leaves, timed)

    @classmethod
    def of_sortie(cls, sortie: Sortie, height: float | None) -> Self:
        """For a sortie that was planned with no terrain."""
        assert sortie.aircraft is not None
        _, stops, arrives, leaves = map(np.array, zip(*sortie.stays, strict=True))
        own = sortie.aircraft.height
        have_alt = (abs(stops[:, 2]) >= SAME_HEIGHT) & (abs(stops[:, 2] - own) >= SAME_HEIGHT)
        above: Datum = "sea" if height is None and have_alt.all() else "ground"
        if above == "ground":
            if not (height or own) > 0:
                cause = f"The plan has no height at which {shown(sortie.vehicle)} could fly."
                raise InputError("/height", f"{cause} {GIVE_HEIGHT}, or plan with the vehicle's `antenna_height`.")
            stops[:, 2] = height or own
        return cls(sortie.vehicle, sortie.home, stops, above, arrives, leaves, timed=True, planned=sortie)

    def above_sea(self, problem: Problem | None) -> Floats:
        """Its stops as they are flown without terrain. Above a home with no `alt`, their heights are NaN."""
        if self.above == "sea":
            return self.stops
        return np.asarray(self.stops + np.array([0, 0, np.nan if self.home is None else given_alt(self.home, problem)]))

    def thinned(self, tolerance: float) -> tuple[Self, float]:
        """Without the stops that it passes within about `tolerance` metres anyway, and the most that it then misses.

        This is Douglas and Peucker's simplification, with distances taken between places at the same time.
        """
        times = np.column_stack([self.arrives, self.leaves]).ravel()
        places = np.column_stack([earth_centred(self.stops * (1, 1, 0)), self.stops[:, 2]]).repeat(2, axis=0)
        kept, spans, worst = np.ones(len(self.stops), dtype=bool), [(0, len(self.stops) - 1)], 0.0
        while spans:
            first, last = spans.pop()
            if last - first < 2:
                continue
            start, end = 2 * first + 1, 2 * last
            shares = (times[start + 1 : end] - times[start]) / (times[end] - times[start])
            passed = places[start] + shares[:, None] * (places[end] - places[start])
            misses = np.linalg.norm(places[start + 1 : end] - passed, axis=1)
            if misses.max() > tolerance:
                farthest = first + 1 + int(misses.argmax()) // 2
                spans += [(first, farthest), (farthest, last)]
            else:
                kept[first + 1 : last], worst = False, max(worst, float(misses.max()))
        return replace(self, stops=self.stops[kept], arrives=self.arrives[kept], leaves=self.leaves[kept]), worst


def needs_a_hold(drawing: Drawing) -> bool:
    """Whether the plan says where nodes stand, and not for how long."""
    return len(drawing.times) < 2 and not drawing.in_steps


def own_home(vehicle: Journey) -> Floats | None:
    """A sensor that the plan moves is at home where it starts."""
    if vehicle.styled.layer.steered:
        return np.asarray(vehicle.stops[0])
    return vehicle.feature.home if isinstance(vehicle.feature, Marker) else None


def place_named(text: str, problem: Problem | None) -> Floats:
    lists = problem.point_lists if problem else {}
    for name in sorted(lists, key=lambda name: name == "sensors"):
        if (row := (points := lists[name]).index.get(text)) is not None and points.located:
            places = problem.positions(points, 0) if isinstance(problem, TimedProblem) else points.coordinates
            return np.asarray(places[row])
    if is_mgrs(text):
        lat, lon = from_mgrs(text, "/home")
    elif found := _DEGREES.fullmatch(text):
        lat, lon = float(found[1]), float(found[2])
    else:
        cure = "Give latitude and longitude as in 47.31,8.51, an MGRS reference, or the id of a point of the problem."
        raise InputError("/home", f"{shown(text)} names no place. {cure}")
    if abs(lat) > 90 or abs(lon) > 180:
        raise InputError("/home", f"{shown(text)} is not on the globe. Give the latitude first, and both in degrees.")
    return np.array([lon, lat, 0.0])

"""The real paths of vehicles, for the formats that show a plan on a map."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.errors import InputError, Warn
from commplan.exports.flights.itineraries import Itinerary
from commplan.exports.flights.routes import Route, airspace_for, fly
from commplan.exports.flights.timetable import time_shown, timetable
from commplan.exports.journeys import elapsed, has_clock, journeys
from commplan.exports.options import ExportOptions, own_terrain
from commplan.features import Details, Drawing, Layer, Line, Marker, Table
from commplan.radio.problem.ground import GroundProblem, RadioFields
from commplan.schema.problem import Problem
from commplan.travel.path import Path
from commplan.travel.sorties import Leg, Sortie, track

MOST_LEGS = 5_000
"""That are sought for a plan which has only positions."""


def with_flights(drawing: Drawing, problem: Problem | None, terrain: RadioFields | None, warn: Warn) -> list[Sortie]:
    """The plan's own sorties. If it has none, the way from stop to stop of each vehicle that has a height to fly at."""
    if drawing.sorties:
        if terrain is None or own_terrain(problem):
            return list(drawing.sorties)
        air = airspace_for(np.concatenate([track([one]).vertices for one in drawing.sorties]), problem, terrain)
        return [fly(Itinerary.of_sortie(one, None), air).sortie if one.aircraft else one for one in drawing.sorties]
    zones = problem.zones if isinstance(problem, GroundProblem) else None
    if not (has_clock(drawing) and drawing.space.geographic and (terrain or zones)):
        return []
    itineraries, sorties = [], []
    for vehicle in journeys(replace(drawing, layers=[one for one in drawing.layers if one.role == "node"])):
        with suppress(InputError):  # what has no height to fly at may well be a truck
            itineraries += [Itinerary.of_journey(drawing, vehicle, problem, ExportOptions())] * (len(vehicle.stops) > 1)
    if sum(len(one.stops) for one in itineraries) > MOST_LEGS:
        warn(f"The plan has over {MOST_LEGS:,} moves, so each is drawn straight, whatever is in its way.")
    elif itineraries:
        air = airspace_for(np.vstack([one.stops for one in itineraries]), problem, terrain)
        for one in itineraries:
            try:
                sorties.append(_from_stop_to_stop(one, Route(one, air)))
            except InputError as fault:
                warn(f"A path is drawn straight, since it cannot be flown: {fault.errors[0].detail}")
    return sorties


def _from_stop_to_stop(itinerary: Itinerary, route: Route) -> Sortie:
    moves = zip(pairwise(route.stations), itinerary.leaves[:-1], itinerary.arrives[1:], strict=True)
    legs = [Leg(route.between(*ends).lasting(arrives - leaves), leaves) for ends, leaves, arrives in moves]
    return Sortie(itinerary.vehicle, legs, [""] * (len(legs) - 1), route.aircraft)


def at_heights(
    sorties: Sequence[Sortie], drawing: Drawing, terrain: RadioFields | None, above: Literal["sea", "ground"]
) -> list[Sortie]:
    """With heights as `on_masts` gives those of points. A vehicle on the ground has its antenna's."""
    if terrain is None or not sorties:
        return list(sorties)
    ground = terrain.ground_around(np.concatenate([leg.path.vertices for one in sorties for leg in one.legs]))
    nodes = (node for layer in drawing.layers if layer.role == "node" for node in layer.features)
    masts = {node.id: node.antenna_height or 0 for node in nodes if isinstance(node, Marker)}

    def lifted(sortie: Sortie, leg: Leg) -> Leg:
        vertices = leg.path.vertices.copy()
        under = np.nan_to_num(ground.heights(vertices[:, 0], vertices[:, 1]))
        heights = vertices[:, 2] - under if sortie.aircraft else masts.get(sortie.vehicle, 0)
        vertices[:, 2] = np.round(heights + under * (above == "sea"), 2)
        return leg._replace(path=replace(leg.path, vertices=vertices))

    return [replace(sortie, legs=[lifted(sortie, leg) for leg in sortie.legs]) for sortie in sorties]


def with_paths(drawing: Drawing, sorties: Sequence[Sortie], *, always: bool = False) -> Drawing:
    """The plan's own sorties get a timetable, and a line for each leg that is shown during the sortie or `always`.

    Those that `with_flights` made take the place of their vehicle's drawn path.
    """
    if not sorties:
        return drawing
    if drawing.sorties:
        layers = [Layer("Travel", "path", list(_leg_lines(drawing, sorties, always))), *drawing.layers]
        tables = [Table("Timetable", timetable(drawing, sorties)), *drawing.tables]
        return replace(drawing, layers=layers, sorties=sorties, tables=tables)
    ways = {sortie.vehicle: track([sortie]).vertices for sortie in sorties}

    def bent(layer: Layer) -> Layer:
        lines = (line for line in layer.features if isinstance(line, Line))
        return replace(
            layer, features=[replace(one, through=ways.get(one.group or one.id, one.through)) for one in lines]
        )

    layers = [bent(layer) if layer.role == "path" else layer for layer in drawing.layers]
    return replace(drawing, layers=layers, sorties=sorties)


def _leg_lines(drawing: Drawing, sorties: Sequence[Sortie], always: bool) -> Iterator[Line]:
    seconds = elapsed(drawing.times)
    for vehicle, own in _by_vehicle(sorties).items():
        for number, sortie in enumerate(own, 1):
            first, last = _periods_at(seconds, np.array([sortie.launch, sortie.landing])).tolist()
            periods = None if always or not len(seconds) else range(first, last + 1)
            for leg, (start, end) in zip(sortie.legs, pairwise(["home", *sortie.sites, "home"]), strict=True):
                leaves, arrives = (time_shown(drawing, time) for time in (leg.departure, leg.arrival))
                details: Details = {
                    "sortie": number,
                    "departure": leaves,
                    "arrival": arrives,
                    "length": leg.path.length,
                }
                yield Line(f"{vehicle}: {start} → {end}", leg.path.vertices, details, periods, vehicle)


def _by_vehicle(sorties: Sequence[Sortie]) -> dict[str, list[Sortie]]:
    found = defaultdict[str, list[Sortie]](list)
    for sortie in sorties:
        found[sortie.vehicle].append(sortie)
    return found


def _periods_at(period_seconds: Floats, seconds: Floats) -> Ints:
    return np.asarray((np.searchsorted(period_seconds, seconds + 1e-3, side="right") - 1).clip(0))


class Course(NamedTuple):
    """A vehicle's fixes: one at each vertex of its paths, and one in each period."""

    seconds: Floats
    places: Floats
    periods: Ints
    """The period that each lies in, or the nearest."""


def courses(drawing: Drawing) -> dict[str, Course]:
    period_seconds = elapsed(drawing.times)

    def course(path: Path) -> Course:
        seconds = np.concatenate([path.seconds, period_seconds])
        seconds = seconds[np.unique(seconds.round(3), return_index=True)[1]]
        return Course(seconds, path.at(seconds), _periods_at(period_seconds, seconds))

    return {vehicle: course(track(own)) for vehicle, own in _by_vehicle(drawing.sorties).items()}

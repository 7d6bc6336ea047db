"""A plan as QGroundControl missions for multicopters: a `.plan` for each vehicle or sortie, in a zip if need be."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from commplan.errors import InputError, Warn, shown, some
from commplan.exports.archive import zipped
from commplan.exports.flights.cautions import LATE, cautions, named
from commplan.exports.flights.heights import require_above_sensors
from commplan.exports.flights.itineraries import HOLD, Itinerary, needs_a_hold, own_home
from commplan.exports.flights.routes import Flight, airspace_for, fly, require_near
from commplan.exports.flights.timetable import timetable
from commplan.exports.journeys import has_clock, journeys
from commplan.exports.options import ExportOptions, mission_options, own_terrain
from commplan.exports.qgc.items import Item, items_of, plan_file
from commplan.exports.spreadsheet import columns_of, csv_of
from commplan.features import Drawing
from commplan.radio.problem.ground import RadioFields
from commplan.schema.problem import Problem
from commplan.travel.airspace import Airspace

MOST_ITEMS = 700
"""About what ArduPilot can store on a common flight controller."""
MOST_ITEMS_IN_PX4 = 500
LONG = 3600.0
"""Seconds that few multicopters stay in the air."""
TOLERANCES = (1, 2, 5, 10, 20, 50, 100)
"""Metres by which a mission that is too long may miss the plan's positions. They are tried in turn."""


class _Mission(NamedTuple):
    flight: Flight
    items: list[Item]
    misses: float | None = None
    """Metres, if stops were left out."""


def write_qgc(
    drawing: Drawing, problem: Problem | None, terrain: RadioFields | None, asked: ExportOptions, warn: Warn
) -> bytes:
    make, barred = _of_sorties if drawing.sorties else _of_vehicles, _barred_flights(drawing)
    drawing = replace(drawing, sorties=[sortie for sortie in drawing.sorties if not sortie.crosses_zone])
    missions, air, notes = make(drawing, problem, terrain, asked)
    if drawing.sorties:
        missions.sort(key=lambda mission: mission.flight.sortie.launch)
    flights = [mission.flight for mission in missions]
    warnings = [*barred, *cautions(flights, air), *notes]
    if names := named(flights, [mission.misses is not None for mission in missions]):
        warnings.append(
            f"To fit in {MOST_ITEMS} items, the mission of {names} leaves out some of the plan's positions, "
            f"and passes within about {max(mission.misses or 0 for mission in missions):,.1f} m of them."
        )
    if names := named(flights, [len(mission.items) > MOST_ITEMS_IN_PX4 for mission in missions]):
        warnings.append(
            f"The mission of {names} has over {MOST_ITEMS_IN_PX4} items, more than PX4 holds on many boards."
        )
    if asked.terrain is not None and terrain is not None and air.ground is not None:
        warnings += terrain.ground_warnings(air.ground)
    for warning in warnings:
        warn(warning)
    names_of_files = list(_file_names(flights, numbered=bool(drawing.sorties)))
    files = {name: plan_file(one.items, warnings) for name, one in zip(names_of_files, missions, strict=True)}
    if len(files) == 1 and not drawing.sorties:
        return files.popitem()[1]
    if drawing.sorties or has_clock(drawing):
        on_the_ground = [sortie for sortie in drawing.sorties if sortie.aircraft is None]
        rows = timetable(drawing, [*(flight.sortie for flight in flights), *on_the_ground], names_of_files)
        files["timetable.csv"] = csv_of(rows, columns_of(rows))
    if warnings:
        files["warnings.txt"] = "".join(f"{warning}\n" for warning in warnings).encode(errors="replace")
    return zipped(files)


def _barred_flights(drawing: Drawing) -> list[str]:
    """A warning, if there are any."""
    flights = [sortie for sortie in drawing.sorties if sortie.aircraft]
    if not (names := some(dict.fromkeys(sortie.vehicle for sortie in flights if sortie.crosses_zone))):
        return []
    cause = f"A sortie of {names} that set off before `frozen_until` enters what is now `keep_out`"
    if all(sortie.crosses_zone for sortie in flights):
        raise InputError("/format", f"{cause}, and the plan has no other flight. Choose another format.")
    return [f"{cause}, so it has no mission and is not in the timetable. If it is still in the air, bring it home."]


def _of_vehicles(
    drawing: Drawing, problem: Problem | None, terrain: RadioFields | None, asked: ExportOptions
) -> tuple[list[_Mission], Airspace, list[str]]:
    found = journeys(drawing)
    vehicles = [journey for journey in found if journey.is_vehicle]
    itineraries = [Itinerary.of_journey(drawing, vehicle, problem, asked) for vehicle in vehicles]
    if terrain is None:
        require_above_sensors(found, [(one.vehicle, one.above_sea(problem)) for one in itineraries], problem)
    for itinerary in itineraries if asked.home is not None else ():
        require_near(itinerary)
    air = _airspace(itineraries, problem, terrain)
    missions, notes = [_fitted(itinerary, air) for itinerary in itineraries], []
    if homeless := [one.vehicle for one in itineraries if one.home is None]:
        notes.append(
            f"No home is known for {some(homeless, 3)}, so each mission takes off and lands under its first stop. If "
            "you launch from anywhere else, the way to that stop is unchecked, and the drone does not come back to "
            "you. Give `home`."
        )
    if asked.home is not None and (own := [one.feature.id for one in vehicles if own_home(one) is not None]):
        notes.append(f"`home` replaces the starting place that the problem gives for {some(own, 3)}.")
    if asked.hold is None and needs_a_hold(drawing):
        notes.append(
            f"The plan does not say how long a node stays, so each mission returns after {HOLD / 60:g} minutes on "
            "station. Give `hold`, in seconds, to suit your battery."
        )
    if (longest := max(one.flight.sortie.landing - one.flight.sortie.launch for one in missions)) > LONG:
        notes.append(
            f"The longest mission lasts about {longest / 60:,.0f} minutes, and no battery was checked. "
            "`mobile-mesh` plans sorties within a drone's `endurance`."
        )
    if has_clock(drawing) and len(missions) == 1 and (early := -missions[0].flight.sortie.launch) > 60:
        notes.append(f"Launch {early:,.0f} s before the first period, to be at the first stop when it begins.")
    return missions, air, notes


def _of_sorties(
    drawing: Drawing, problem: Problem | None, terrain: RadioFields | None, asked: ExportOptions
) -> tuple[list[_Mission], Airspace, list[str]]:
    """Planned on terrain, they are flown as they are. Otherwise they have neither take-off nor landing yet."""
    if problem is None:
        raise InputError("/problem", "Give `problem`, which has the terrain and the zones that these sorties keep to.")
    sorties, on_terrain = [one for one in drawing.sorties if one.aircraft], own_terrain(problem) is not None
    for name, value in asked._asdict().items():
        if value is not None and name not in mission_options(drawing, problem):
            cause = f"The plan's sorties have their own paths and times, which `{name}` would change."
            raise InputError(f"/{name}", f"{cause} Remove it, or change the problem and plan again.")
    if on_terrain:
        air = airspace_for(np.concatenate([leg.path.vertices for one in sorties for leg in one.legs]), problem, terrain)
        missions = [_mission(Flight.as_planned(sortie), air) for sortie in sorties]
        return [_within_limit(mission) for mission in missions], air, []
    itineraries = [Itinerary.of_sortie(sortie, asked.height) for sortie in sorties]
    if terrain is None:
        flown = [(one.vehicle, one.above_sea(problem)) for one in itineraries]
        require_above_sensors(journeys(drawing), flown, problem)
    air = _airspace(itineraries, problem, terrain)
    missions, notes = [_fitted(itinerary, air) for itinerary in itineraries], []
    flights = [mission.flight for mission in missions]
    longer = [
        flight.sortie.landing - flight.sortie.launch - (planned.landing - planned.launch)
        for flight, planned in zip(flights, sorties, strict=True)
    ]
    if names := named(flights, [seconds > LATE for seconds in longer]):
        notes.append(
            f"With take-off, climbs and landing, a sortie of {names} lasts up to {max(longer):,.0f} s longer than "
            "planned. Check its `endurance` and `turnaround`, or plan with `terrain`, which counts them."
        )
    return missions, air, notes


def _airspace(itineraries: Sequence[Itinerary], problem: Problem | None, terrain: RadioFields | None) -> Airspace:
    places = [place for one in itineraries for place in (one.stops, one.home) if place is not None]
    return airspace_for(np.vstack(places), problem, terrain)


def _mission(flight: Flight, air: Airspace, misses: float | None = None) -> _Mission:
    home_height = None if air.ground is None else float(flight.sortie.home[2])
    return _Mission(flight, list(islice(items_of(flight, home_height), 20 * MOST_ITEMS)), misses)


def _fitted(itinerary: Itinerary, air: Airspace) -> _Mission:
    """Where the stops are only a moving node's positions, the least telling are left out until the mission fits."""
    tolerances = TOLERANCES if itinerary.timed and itinerary.planned is None else ()
    items_per_stop = 1.0
    for tolerance in (None, *tolerances):
        kept, misses = (itinerary, None) if tolerance is None else itinerary.thinned(tolerance)
        if len(kept.stops) * items_per_stop <= MOST_ITEMS:
            mission = _mission(fly(kept, air), air, misses)
            if len(mission.items) <= MOST_ITEMS:
                return mission
            items_per_stop = 0.9 * len(mission.items) / len(kept.stops)
    raise _too_long(itinerary.vehicle)


def _within_limit(mission: _Mission) -> _Mission:
    if len(mission.items) > MOST_ITEMS:
        raise _too_long(mission.flight.sortie.vehicle)
    return mission


def _too_long(vehicle: str) -> InputError:
    cause = f"The mission of {shown(vehicle)} needs over {MOST_ITEMS} items, which is about what an autopilot holds."
    return InputError("/format", f"{cause} Plan a shorter time or fewer stops for each vehicle.")


def _file_names(flights: Sequence[Flight], numbered: bool) -> Iterator[str]:
    digits, flown = len(str(len(flights))), Counter[str]()
    for number, flight in enumerate(flights, 1):
        flown[vehicle := flight.sortie.vehicle] += 1
        name = re.sub(r"[^\w-]+", "_", vehicle)[:40] + f"-sortie-{flown[vehicle]}" * numbered
        yield f"{number:0{digits}}-{name}.plan"

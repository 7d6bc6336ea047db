"""Autopilot missions: QGroundControl's .plan, and the .waypoints text of MAVLink ground stations."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from commplan.errors import InputError, shown
from commplan.files.containers.layers import as_list, as_object
from commplan.files.notes import Notes
from commplan.files.table.shapes import Shapes
from commplan.files.table.table import Table

WAYPOINT = 16
_GOES_THERE = frozenset({WAYPOINT, 17, 18, 19, 21, 22, 31, 82, 84, 85, 5100})
"""MAV_CMD: waypoint, the loiters, land, take-off, spline waypoint, VTOL take-off and land, rally point."""
_ABOVE_SEA, _ABOVE_HOME, _ABOVE_GROUND = (0, 5), (3, 6), (10, 11)
"""MAV_FRAME. The others are local, or mark an item that has no position."""
_PATTERN_PLACES = ("loiterCoordinate", "landingApproachCoordinate", "landCoordinate")


class _Item(NamedTuple):
    line: int
    command: float
    frame: float
    lat: float
    lon: float
    alt: float


def is_plan(document: Any) -> bool:
    return as_object(document).get("fileType") == "Plan"


def read_missions(
    missions: dict[str, Any], layer: str | None, with_heights: bool, shapes: Shapes, notes: Notes
) -> Table:
    """Each is a .plan document or the text of a .waypoints file, under its name; "" for one that came alone."""
    if layer is not None:
        if layer not in missions:
            cure = "Remove `layer`." if "" in missions else f"Choose from {', '.join(map(shown, list(missions)[:30]))}."
            raise InputError("/layer", f"The file has no mission {shown(layer)}. {cure}")
        missions = {layer: missions[layer]}
    for name, mission in missions.items():
        if isinstance(mission, str):
            items = list(_text_items(mission, notes))
            # The first item is the home position, if it is above sea level and the file has others.
            home = items[0].alt if items and items[0].frame in _ABOVE_SEA and items[0].lat else math.nan
        else:
            notes.unit = "item"
            body = as_object(mission.get("mission"))
            items = [item for line, it in enumerate(as_list(body.get("items")), 1) for item in _items(line, it, notes)]
            home = _numbers(body.get("plannedHomePosition"), 3)[2] or math.nan  # 0 where it is not known
        places = []
        for item in _places(items, notes):
            alt = item.alt + (0 if item.frame in _ABOVE_SEA else home if item.frame in _ABOVE_HOME else math.nan)
            if with_heights and math.isnan(alt):
                detail = "The mission's heights are above the ground, or above a home whose height is not given."
                raise InputError("/height", f"{detail} Remove `height`, or save the mission above sea level.")
            places.append((item.line, [item.lon, item.lat, alt]))
        if shapes.routes_move and places:
            shapes.add_route([places], {"name": name or "mission"}, notes)
            continue
        for number, (line, position) in enumerate(places, 1):
            shapes.add_point(line, position, {"name": f"{name or 'waypoint'}-{number}"})
    return shapes.table()


def _places(items: list[_Item], notes: Notes) -> Iterator[_Item]:
    last = None
    for item in items:
        # 0° 0°, or no number, means wherever the vehicle is by then.
        if item.command not in _GOES_THERE or math.isnan(item.lat + item.lon) or item.lat == item.lon == 0:
            notes.skip(item.line, "with a command that names no place to go")
        elif item.frame not in (*_ABOVE_SEA, *_ABOVE_HOME, *_ABOVE_GROUND):
            notes.skip(item.line, "with a position in a local frame")
        elif (item.lat, item.lon) != last:  # a take-off, a waypoint and a loiter often share one place
            last = item.lat, item.lon
            yield item


def _numbers(values: object, count: int) -> list[float]:
    def number(value: Any) -> float:
        try:
            return float(value.replace(",", ".") if isinstance(value, str) else value)
        except (TypeError, ValueError, OverflowError):
            return math.nan

    return [*map(number, as_list(values)[:count]), *[math.nan] * count][:count]


def item_cells(text: str, notes: Notes) -> Iterator[tuple[int, list[float]]]:
    """The line of each item of a .waypoints file, and its numbers up to the altitude."""
    for line, row in enumerate(text.split("\n"), 1):
        cells = row.split() if len(row.split()) >= 11 else re.split(r"\s*[,;]\s*", row.strip())
        if len(cells) in (11, 12) and cells[0].isdecimal():
            yield line, _numbers(cells, 11)
        elif row.strip(" \t,;") and not row.lstrip().upper().startswith(("#", "QGC")):
            notes.skip(line, "without the 12 values of a mission item")


def _text_items(text: str, notes: Notes) -> Iterator[_Item]:
    for line, (_, _, frame, command, *_, lat, lon, alt) in item_cells(text, notes):
        yield _Item(line, command, frame, lat, lon, alt)


def _items(line: int, given: object, notes: Notes) -> Iterator[_Item]:
    item = as_object(given)
    if item.get("type") != "ComplexItem":
        place = item.get("coordinate") or as_list(item.get("params"))[4:]  # the first is from before version 2
        yield _Item(line, *_numbers([item.get("command"), item.get("frame"), *as_list(place)], 5))
    elif inner := as_list(as_object(item.get("TransectStyleComplexItem")).get("Items")):
        for part in inner:  # a survey's camera commands are not worth a warning
            yield from (step for step in _items(line, part, notes) if step.command in _GOES_THERE)
    elif places := [item[name] for name in _PATTERN_PLACES if name in item]:
        frame = (_ABOVE_HOME if item.get("altitudesAreRelative", True) else _ABOVE_SEA)[0]
        yield from (_Item(line, WAYPOINT, frame, *_numbers(place, 3)) for place in places)
    else:
        notes.skip(line, "with a pattern whose waypoints the file does not hold")

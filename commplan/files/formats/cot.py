"""Cursor-on-Target events, as TAK clients and servers write them."""

import re
from collections import defaultdict

from commplan.files.containers.markup import Element
from commplan.files.notes import Notes
from commplan.files.table.shapes import NO_POINT, Shapes
from commplan.files.table.table import Table

_UNKNOWN_HEIGHT = re.compile(r"9999999(\.0*)?|nan|9\.999999e\+?0?6", re.IGNORECASE)
ROUTE = "b-m-r"
_DRAWINGS = ("u-d-f", "u-d-r", "u-d-c", "u-d-v", "u-r")
_MESSAGES = ("t-", "y-", "b-t-", "b-f-")
"""Tasks and pings, replies, chat and file transfers. Their point is the sender's, or 0° 0°."""


def read_cot(roots: list[Element], with_heights: bool, shapes: Shapes, notes: Notes) -> Table:
    reports = defaultdict(list)
    for number, event in enumerate(Element("", {}, 0, children=roots).below("event")):
        kind, position = event.attributes.get("type", ""), _position(event)
        if kind.startswith(_MESSAGES):
            notes.skip(event.line, "with a message in place of a point")
        elif kind.startswith(_DRAWINGS):
            notes.skip(event.line, NO_POINT)
        elif kind != ROUTE and not any(part.strip("-0.") for part in position[:2]):
            notes.skip(event.line, "with no position")
        else:
            reports[event.attributes.get("uid") or number].append(event)
    for events in reports.values():
        properties = {"name": name_of(events)}
        if events[-1].attributes.get("type") == ROUTE:
            _add_route(events[-1], shapes, notes)
        elif len({tuple(_position(event)[:2]) for event in events}) > 1 and len(set(map(_time, events))) > 1:
            shapes.add_track([(event.line, _position(event), _time(event)) for event in events], properties)
        else:
            shapes.add_point(events[-1].line, _position(events[-1]), properties)
    if with_heights:
        notes.warn("Cursor-on-Target heights are above the WGS84 ellipsoid, which is up to 107 m from sea level.")
    return shapes.table()


def _position(event: Element) -> list[str]:
    point = next((child.attributes for child in event.children if child.tag == "point"), {})
    height = point.get("hae", "")
    return [point.get("lon", ""), point.get("lat", ""), "" if _UNKNOWN_HEIGHT.fullmatch(height) else height]


def _time(event: Element) -> str:
    """`start` is when the position holds, and `time` when it was sent."""
    return event.attributes.get("start") or event.attributes.get("time", "")


def name_of(events: list[Element]) -> str:
    """The latest callsign. Not every report has one."""
    callsigns = (contact.attributes.get("callsign") for event in events[::-1] for contact in event.below("contact"))
    return next(filter(None, callsigns), events[-1].attributes.get("uid", ""))


def _add_route(route: Element, shapes: Shapes, notes: Notes) -> None:
    name, stops = name_of([route]), [link for link in route.below("link") if "point" in link.attributes]
    if shapes.routes_move and stops:
        shapes.add_route([[(stop.line, _stop_position(stop)) for stop in stops]], {"name": name}, notes)
        return
    for number, stop in enumerate(stops, 1):
        shapes.add_point(
            stop.line, _stop_position(stop), {"name": stop.attributes.get("callsign") or f"{name} {number}"}
        )


def _stop_position(stop: Element) -> list[str]:
    lat, lon, height = [*stop.attributes["point"].split(","), "", ""][:3]
    return [lon, lat, "" if _UNKNOWN_HEIGHT.fullmatch(height.strip()) else height]

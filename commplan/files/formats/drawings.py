"""The shapes that TAK clients draw: polygons, rectangles, circles and ellipses, as Cursor-on-Target events."""

from commplan.files.containers.markup import Element
from commplan.files.formats.cot import ROUTE, name_of
from commplan.files.notes import Notes
from commplan.files.values import outlines
from commplan.files.values.outlines import Corner, Feature, number, unreadable

_CLOSED = ("u-d-r", "u-d-c", "u-r-b-c")
"""Rectangles, circles and ellipses, and the rings of range and bearing."""
_FREEHAND = "u-d-f-m"


def drawn_zones(roots: list[Element], notes: Notes) -> list[Feature]:
    """An event that is sent again replaces its earlier self. What encloses nothing is a line or a point."""
    events = enumerate(Element("", {}, 0, children=roots).below("event"))
    latest = {event.attributes.get("uid") or place: event for place, event in events}
    outlines.require_few_circles(sum(1 for event in latest.values() for _ in event.below("ellipse")))
    return [feature for event in latest.values() for feature in _features(event, notes)]


def _features(event: Element, notes: Notes) -> list[Feature]:
    kind, name = event.attributes.get("type", ""), name_of([event])
    drawn = kind.startswith(("u-d-", *_CLOSED))
    rings = [_ellipse(event, one, name) for shape in event.below("shape") for one in shape.below("ellipse") if drawn]
    corners = _corners(event, name) if drawn else []
    if kind == _FREEHAND or (not drawn and kind != ROUTE and _has_outline(event)):
        notes.leave_out(f"The drawing on line {event.line} is of a kind that cannot be read. Draw it as a polygon.")
    polyline = next((line.attributes.get("closed", "true") for line in event.below("polyline")), "false")
    if corners and (corners[0] == corners[-1] or kind.startswith(_CLOSED) or polyline.lower() != "false"):
        rings.append(corners)
    if rings:
        return [outlines.zone_feature([ring], name=name) for ring in rings]
    if kind.startswith(_CLOSED) or (kind == "u-d-f" and not corners):
        raise unreadable(name, "the drawing has no outline")
    if len(corners) > 2:
        notes.leave_out(f"The drawing on line {event.line} is not closed, so it encloses no area.")
    return [{"properties": {"name": name}, "geometry": {"type": "Point", "coordinates": []}}]


def _has_outline(event: Element) -> bool:
    return any(event.below("polyline")) or sum("point" in link.attributes for link in event.below("link")) > 2


def _corners(event: Element, name: str) -> list[Corner]:
    linked = [[*link.attributes["point"].split(","), ""] for link in event.below("link") if "point" in link.attributes]
    vertices = [[vertex.attributes.get(axis, "") for axis in ("lat", "lon")] for vertex in event.below("vertex")]
    return [outlines.corner(lon, lat, name) for lat, lon, *_ in linked or vertices]


def _ellipse(event: Element, ellipse: Element, name: str) -> list[Corner]:
    point, size = next((child.attributes for child in event.below("point")), {}), ellipse.attributes
    centre = outlines.corner(point.get("lon"), point.get("lat"), name)
    major, minor = number(size.get("major")), number(size.get("minor", size.get("major")))
    return outlines.ellipse(centre, major, minor, number(size.get("angle", 0)), name, inside=False)

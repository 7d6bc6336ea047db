"""KML: placemarks with points, tracks, lines or polygons."""

import re
from collections.abc import Iterator
from itertools import compress
from typing import Any

from commplan.errors import InputError, shown, some
from commplan.files.containers.markup import Element
from commplan.files.formats.own_exports import unlike_ranges
from commplan.files.notes import Notes
from commplan.files.table.shapes import LINE_SKIPPED, NO_POINT, Shapes
from commplan.files.table.table import Table

_FROM_GROUND = ("relativeToGround", "relativeToSeaFloor")


def read_kml(roots: list[Element], layer: str | None, with_heights: bool, shapes: Shapes, notes: Notes) -> Table:
    for placemark in _placemarks(roots, layer, notes):
        if with_heights and any(mode.text == "relativeToGround" for mode in placemark.below("altitudemode")):
            notes.warn(
                "The file has heights above the ground, while a link budget takes `alt` as above sea level. If you "
                "use a link budget, remove `height` and set `antenna_height` to geometry.z."
            )
        _add(placemark, with_heights, shapes, notes)
    return shapes.table()


def kml_features(roots: list[Element], layer: str | None, notes: Notes) -> list[tuple[int, dict[str, Any]]]:
    """Each placemark's line, and its polygons and paths as a GeoJSON feature. `layer` may also name a placemark."""
    features: list[tuple[int, dict[str, Any]]] = [
        (placemark.line, {"properties": _properties(placemark), "geometry": {"geometries": _outlines(placemark)}})
        for placemark in _chosen(roots, layer, notes)
    ]
    return list(compress(features, unlike_ranges([feature["properties"] for _, feature in features], notes)))


def _outlines(placemark: Element) -> list[dict[str, Any]]:
    parts: list[dict[str, Any]] = []
    for polygon in placemark.below("polygon", "linearring"):
        boundaries = [*polygon.below("outerboundaryis"), *polygon.below("innerboundaryis")] or [polygon]
        rings = [_vertices(ring.text) for boundary in boundaries for ring in boundary.below("coordinates")]
        # KML allows one outline, but some programs write several. The holes are then taken as the first one's.
        count = max(1, sum(1 for outer in polygon.below("outerboundaryis") for _ in outer.below("coordinates")))
        parts.append({"type": "Polygon", "coordinates": rings[:1] + rings[count:]})
        parts += [{"type": "Polygon", "coordinates": [ring]} for ring in rings[1:count]]
    paths = [_vertices(path.text_at("coordinates")) for path in placemark.below("linestring")]
    points = [_numbers(point.text_at("coordinates")) for point in placemark.below("point")]
    # A point beside a polygon only carries its label.
    others = [{"type": "MultiLineString", "coordinates": paths}]
    return parts + others + [{"type": "MultiPoint", "coordinates": points}] * (not parts)


def kml_lines(roots: list[Element], layer: str | None, notes: Notes) -> Iterator[tuple[int, list[list[str]]]]:
    """The line in the file and the vertices of each path and track. `layer` may also name a placemark."""
    for placemark in _chosen(roots, layer, notes):
        lines = list(placemark.below("linestring", "track"))
        for line in lines:
            fixes = [_numbers(at.text) for at in line.below("coord") if at.text]
            yield line.line, fixes or _vertices(line.text_at("coordinates"))
        if not lines:
            notes.skip(placemark.line, "with no line")


def _chosen(roots: list[Element], name: str | None, notes: Notes) -> list[Element]:
    everything = _placemarks(roots, None, notes)
    named = [mark for mark in everything if name and mark.text_at("name").casefold() == name.casefold()]
    return named or _placemarks(roots, name, notes)


def _vertices(coordinates: str) -> list[list[str]]:
    tidied = re.sub(r"\s?,\s?", ",", " ".join(coordinates.split()))
    return [vertex.rstrip(",").split(",") for vertex in tidied.split()]


def _placemarks(roots: list[Element], layer: str | None, notes: Notes) -> list[Element]:
    document = Element("", {}, 0, children=roots)
    targets = [href.text for link in document.below("networklink") for href in link.below("href")]
    # A KMZ often links its own KML files, and those are all read.
    if len(roots) <= len(set(targets)) or any(":" in target or not target.endswith(".kml") for target in targets):
        notes.leave_out("Network links were not followed. Save what they show into the file itself.")
    parts = [document] if layer is None else _layer(document, layer)
    return [placemark for part in parts for placemark in part.below("placemark")]


def _layer(document: Element, name: str) -> list[Element]:
    found = list(_folders(document, name.casefold()))
    if not found:
        titles = dict.fromkeys(_titles(document))
        cure = f"Choose from {some(titles, 30)}." if titles else "Remove `layer`."
        raise InputError("/layer", f"The file has no folder {shown(name)}. {cure}")
    return found


def _folders(parent: Element, name: str) -> Iterator[Element]:
    for folder in parent.below("folder", "document"):
        yield from [folder] if folder.text_at("name").casefold() == name else _folders(folder, name)


def _titles(parent: Element) -> Iterator[str]:
    for folder in parent.below("folder", "document"):
        yield from filter(None, [folder.text_at("name"), *_titles(folder)])


def _add(placemark: Element, with_heights: bool, shapes: Shapes, notes: Notes) -> None:
    properties = _properties(placemark)
    fixes: list[tuple[int, list[str], str]] = []
    untimed: list[tuple[int, list[str]]] = []
    uneven = False
    for track in placemark.below("track"):
        times, positions = list(track.below("when")), list(track.below("coord"))
        if not any(when.text for when in times):
            untimed += [(at.line, _numbers(at.text)) for at in positions if at.text]
        elif len(times) != len(positions):
            notes.skip(track.line, "with a track whose times and positions differ in number")
            uneven = True
        else:
            fixes += [(at.line, _numbers(at.text), when.text) for when, at in zip(times, positions, strict=True)]
    if untimed:
        shapes.add_untimed(untimed, properties, notes)
    if any(position != [""] for _, position, _ in fixes):  # a point beside a track only carries its label
        shapes.add_track(fixes, properties)
        return
    paths = [
        [(path.line, at) for at in _vertices(path.text_at("coordinates"))] for path in placemark.below("linestring")
    ]
    if shapes.routes_move and (untimed or any(paths)):
        if not untimed:
            shapes.add_route(paths, properties, notes)
        return
    points = list(placemark.below("point"))
    for point in points:
        position = _numbers(point.text_at("coordinates"))
        # Google Earth writes a height of 0 for a pin that was only dropped on the map.
        raised = point.text_at("altitudemode") in _FROM_GROUND and "".join(position[2:]).strip("0.")
        mast = {"height above ground": position[2]} if raised and not with_heights else {}
        shapes.add_point(placemark.line, position, properties | mast if mast else properties)
    if not (points or untimed or uneven):
        notes.skip(placemark.line, NO_POINT)
        if any(paths) and "role" not in properties:
            notes.warn(LINE_SKIPPED)


def _numbers(position: str) -> list[str]:
    """Longitude, latitude and perhaps height. More than that is written with decimal commas, and cannot be read."""
    parts = re.split(r" ?, ?| ", " ".join(position.split()))
    return parts if len(parts) <= 3 else [position, position]


def _properties(placemark: Element) -> dict[str, str]:
    properties = {"name": placemark.text_at("name") or placemark.attributes.get("id", "")}
    for child in placemark.children:
        if child.tag in ("timestamp", "timespan"):
            properties["time"] = child.text_at("when") or child.text_at("begin")
    for item in placemark.below("data", "simpledata"):
        name, value = item.attributes.get("name", ""), item.text_at("value") or item.text
        if name and value:
            properties[name] = value
    return properties

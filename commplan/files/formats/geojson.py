"""GeoJSON: points, and lines that carry a time for each vertex."""

import re
from typing import Any

from commplan.files.containers.layers import Layer, as_list, as_object, parts_of
from commplan.files.notes import Notes
from commplan.files.table.shapes import LINE_SKIPPED, NO_POINT, Shapes
from commplan.files.table.table import Table, as_names

_TIME_LISTS = ("coordTimes", "times", "timestamps", "time")
_MEMBERS = ("type", "geometry", "geometries", "coordinates", "bbox", "crs")
_KINDS = ("point", "linestring", "polygon", "circle", "geometrycollection")
_UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
_YEAR_1989 = 6e8


def geojson_layer(document: Any) -> Layer | None:
    """None if the document is something else."""
    features = document if isinstance(document, list) else as_object(document).get("features", [document])
    if not isinstance(features, list) or (features and not any(_is_shape(as_object(item)) for item in features)):
        return None
    # GeoJSON from before RFC 7946, as GIS programs still write it, may name another coordinate system.
    system = as_object(as_object(as_object(document).get("crs")).get("properties"))
    crs = system.get("name") or system.get("code")
    return Layer("features", "any", lambda: features, str(crs) if crs else None)


def _is_shape(item: dict[str, Any]) -> bool:
    geometry = as_object(item.get("geometry", item))
    typed = str(geometry.get("type")).lower().removeprefix("multi") in _KINDS
    return typed and ("coordinates" in geometry or "geometries" in geometry)


def read_features(layer: Layer, shapes: Shapes, notes: Notes) -> Table:
    notes.unit = "feature"
    for number, feature in enumerate(map(as_object, layer.features()), 1):
        properties = _properties(feature)
        geometry = as_object(feature.get("geometry", feature))
        if fixes := _fixes(geometry, properties):
            shapes.add_track([(number, position, time) for position, time in fixes], properties)
            continue
        lines = [[(number, as_list(vertex)) for vertex in line] for line in parts_of(geometry, "linestring")]
        if shapes.routes_move and any(lines):
            shapes.add_route(lines, properties, notes)
            continue
        if any(lines) and "role" not in properties:  # the links of our own exports are no routes
            notes.warn(LINE_SKIPPED)
        positions = list(parts_of(geometry, "point"))
        for position in positions:
            shapes.add_point(number, position, properties)
        if not positions:
            notes.skip(number, NO_POINT)
    return shapes.table(layer.crs)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    # A database's records may have a GeoJSON geometry, and their values beside it.
    beside = {name: value for name, value in feature.items() if name not in _MEMBERS}
    properties = dict(as_object(feature.get("properties", feature.get("attributes", beside))))
    if properties.get("id") is None and feature.get("id") is not None:
        properties["id"] = feature["id"]
    if properties.get("title") and properties.get("id") == feature.get("id") and _is_key(feature.get("id"), properties):
        properties["id"] = properties.pop("title")
    for name, value in properties.items():
        if name not in _TIME_LISTS:
            properties[name] = as_names(value) or value
    return properties | dict(zip(("vx", "vy", "vz"), as_list(properties.get("velocity")), strict=False))


def _is_key(given: object, properties: dict[str, Any]) -> bool:
    """CalTopo gives each feature a `class`, and a UUID that its user never sees."""
    return "class" in properties or _UUID.fullmatch(str(given)) is not None


def _is_timed(position: list[Any]) -> bool:
    """CalTopo and some loggers write the time as a fourth coordinate."""
    return len(position) > 3 and isinstance(position[3], int | float) and position[3] > _YEAR_1989


def _fixes(geometry: dict[str, Any], properties: dict[str, Any]) -> list[tuple[list[Any], object]]:
    nested = as_object(properties.get("coordinateProperties")).get("times")
    times = as_list(nested) or next(filter(None, (as_list(properties.get(name)) for name in _TIME_LISTS)), [])
    kind, positions = str(geometry.get("type")).lower(), as_list(geometry.get("coordinates"))
    if kind == "multilinestring":
        positions = [position for part in positions for position in as_list(part)]
        times = [time for part in times for time in as_list(part) or [part]]
    if not times and kind.endswith("linestring") and 2 * sum(map(_is_timed, map(as_list, positions))) > len(positions):
        times = [position[3] if _is_timed(position) else None for position in map(as_list, positions)]
    if kind not in ("linestring", "multilinestring", "multipoint") or len(times) != len(positions):
        return []
    return list(zip(map(as_list, positions), times, strict=True))

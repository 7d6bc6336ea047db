"""GeoJSON: points, and lines that carry a time for each vertex."""

import re
from collections.abc import Iterator
from typing import Any

from pydantic_core import from_json

from commplan.errors import InputError, shown
from commplan.files.notes import Notes
from commplan.files.shapes import NO_POINT, Shapes
from commplan.files.table import Table

_TIME_LISTS = ("coordTimes", "times", "timestamps", "time")


def read_geojson(text: str, notes: Notes) -> Table:
    notes.unit = "feature"
    document = _document(text)
    shapes = Shapes()
    for number, feature in enumerate(_features(document), 1):
        feature = _object(feature)
        properties = _properties(feature)
        geometry = _object(feature.get("geometry", feature))
        if fixes := _fixes(geometry, properties):
            shapes.add_track([(number, position, time) for position, time in fixes], properties)
            continue
        positions = list(_points(geometry))
        for position in positions:
            shapes.add_point(number, position, properties)
        if not positions:
            notes.skip(number, NO_POINT)
    table = shapes.table()
    if crs := _object(_object(_object(document).get("crs")).get("properties")).get("name"):
        _to_wgs84(table, str(crs), notes)
    return table


def _document(text: str) -> Any:
    try:
        return from_json(text)
    except ValueError as fault:
        try:  # GeoJSON text sequences have a feature on each line
            return [from_json(line.strip("\x1e")) for line in text.split("\n") if line.strip()]
        except ValueError:
            raise InputError("", f"This is not valid JSON: {fault}. Mend it, or export the file again.") from None


def _features(document: Any) -> list[Any]:
    features = document if isinstance(document, list) else _object(document).get("features", [document])
    if not isinstance(features, list) or (features and not any(_is_shape(_object(item)) for item in features)):
        detail = "This JSON is not GeoJSON. Send a FeatureCollection; a list of points goes to a planner as it is."
        raise InputError("", detail)
    return features


def _is_shape(item: dict[str, Any]) -> bool:
    return any(member in item for member in ("geometry", "coordinates", "geometries"))


def _object(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _list(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    properties = dict(_object(feature.get("properties")))
    if properties.get("id") is None and feature.get("id") is not None:
        properties["id"] = feature["id"]
    return properties | dict(zip(("vx", "vy", "vz"), _list(properties.get("velocity")), strict=False))


def _points(geometry: dict[str, Any]) -> Iterator[list[Any]]:
    kind, coordinates = str(geometry.get("type")).lower(), _list(geometry.get("coordinates"))
    if kind == "point":
        yield coordinates
    elif kind == "multipoint":
        yield from map(_list, coordinates)
    for part in _list(geometry.get("geometries")):
        yield from _points(_object(part))


def _fixes(geometry: dict[str, Any], properties: dict[str, Any]) -> list[tuple[list[Any], object]]:
    nested = _object(properties.get("coordinateProperties")).get("times")
    times = _list(nested) or next(filter(None, (_list(properties.get(name)) for name in _TIME_LISTS)), [])
    kind, positions = str(geometry.get("type")).lower(), _list(geometry.get("coordinates"))
    if kind == "multilinestring":
        positions = [position for part in positions for position in _list(part)]
        times = [time for part in times for time in _list(part) or [part]]
    if kind not in ("linestring", "multilinestring", "multipoint") or len(times) != len(positions):
        return []
    return list(zip(map(_list, positions), times, strict=True))


def _to_wgs84(table: Table, crs: str, notes: Notes) -> None:
    """GeoJSON from before RFC 7946, as GIS programs still write it, may name another coordinate system."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if crs.upper().endswith(("CRS84", ":4326", "/4326")):
        return
    unknown = InputError("", f"The coordinate system {shown(crs)} is not known. Export the file in WGS84 (EPSG:4326).")
    code = re.search(r"EPSG.*[:/](\d{4,6})$", crs[:200], re.IGNORECASE)
    if code is None or table.geometry is None:
        raise unknown
    east, north = table.geometry.lon.cells, table.geometry.lat.cells
    try:
        transformer = Transformer.from_crs(f"EPSG:{code[1]}", "EPSG:4326", always_xy=True)
        east[:], north[:] = transformer.transform(list(map(_number, east)), list(map(_number, north)))
    except ProjError:
        raise unknown from None
    notes.warn(f"Positions were converted from EPSG:{code[1]} to WGS84 latitude and longitude.")


def _number(cell: str | float) -> float:
    try:
        return float(cell)
    except ValueError:
        return float("nan")

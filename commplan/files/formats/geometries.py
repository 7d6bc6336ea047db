"""The polygons or the lines of a map file, whatever its format."""

import math
from itertools import compress
from typing import Any, Literal

from commplan.errors import InputError, shown, some
from commplan.files.containers.layers import Layer, as_list, as_object, choose_layer, parts_of
from commplan.files.formats.detection import Opened
from commplan.files.formats.own_exports import unlike_ranges
from commplan.files.notes import Notes
from commplan.files.values.packed import on_globe
from commplan.files.values.systems import PLANE, system_named, to_wgs84
from commplan.schema import LARGEST

Vertices = list[list[float]]
Found = list[tuple[int, list[Any]]]
"""Each geometry's place in the file, and its coordinates as GeoJSON nests them."""
GIS_FORMATS = ("GeoJSON", "Esri JSON", "shapefile", "GeoPackage")
_NAMING = ("layer", "name", "id", "role", "title", "identifier", "type")


def gis_features(
    opened: Opened, kind: Literal["polygon", "line"], name: str | None, notes: Notes
) -> tuple[list[tuple[int, dict[str, Any]]], str | None]:
    """Those of one of the `GIS_FORMATS`, with their numbers, and the file's coordinate system."""
    # GeoJSON has no layers, so there the name is that of some features.
    in_file = opened.format != "GeoJSON"
    layer = choose_layer(opened.content, f"{kind}s", name if in_file else None, notes)
    return _chosen(layer, None if in_file else name, notes), layer.crs


def gis_lines(opened: Opened, name: str | None, notes: Notes) -> tuple[Found, str | None]:
    features, crs = gis_features(opened, "line", name, notes)
    found: Found = []
    for number, feature in features:
        parts = list(parts_of(as_object(feature.get("geometry", feature)), "linestring"))
        found += [(number, part) for part in parts]
        if not any(parts):
            notes.skip(number, "with no line")
    return found, crs


def vertices_of(given: object, axes: int = 3) -> Vertices:
    """Empty if any of them cannot be read."""
    try:
        vertices = [[float(value) for value in as_list(vertex)[:axes]] for vertex in as_list(given)]
    except (TypeError, ValueError, OverflowError):
        return []
    return vertices if all(len(vertex) > 1 and all(abs(v) <= LARGEST for v in vertex) for vertex in vertices) else []


def convert(corners: Vertices, crs: str | None, notes: Notes) -> None:
    """To WGS84, in place."""
    system = None if crs is None else system_named(crs)
    if system is None and not all(on_globe(corner[1], corner[0]) for corner in corners):
        notes.warn("The corners are not degrees, and were kept as x and y. Set `crs` to convert them.")
    if system is None or system == PLANE:
        return
    east, north = ([corner[axis] for corner in corners] for axis in (0, 1))
    for corner, lon, lat in zip(corners, *to_wgs84([system] * len(corners), east, north, notes), strict=True):
        if not (math.isfinite(lon) and on_globe(lat, lon)):
            detail = f"The corner {corner[0]:.10g}, {corner[1]:.10g} is nowhere in the file's coordinate system."
            raise InputError("/crs", f"{detail} Set `crs` to the right one, or to none to keep x and y.")
        corner[:2] = lon, lat


def titles_in(name: object) -> list[str]:
    """ED-318 gives a name as a list, with its `text` in each language."""
    return [str(as_object(one).get("text", one)) for one in as_list(name) or [name] if one is not None]


def _chosen(layer: Layer, name: str | None, notes: Notes) -> list[tuple[int, dict[str, Any]]]:
    """The features of that name, with their numbers."""
    notes.unit = "feature"
    features = list(enumerate(map(as_object, layer.features()), 1))
    values = [as_object(feature.get("properties")) for _, feature in features]
    if name is None:
        return list(compress(features, unlike_ranges(values, notes)))
    titles = [[title for key in own if key.casefold() in _NAMING for title in titles_in(own[key])] for own in values]
    if named := list(compress(features, (name.casefold() in map(str.casefold, own) for own in titles))):
        return named
    choice = dict.fromkeys(title for own in titles for title in own)
    cure = f"Choose from {some(choice, 30)}." if choice else "Remove `layer`."
    raise InputError("/layer", f"The file has no feature {shown(name)}. {cure}")

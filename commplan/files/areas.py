"""Reads the polygons of a map file, for a field such as `site_area`."""

import math
from collections.abc import Iterator
from itertools import compress
from typing import Any

from commplan.errors import InputError, shown, some
from commplan.files.containers.decoding import code_page_blamed
from commplan.files.containers.layers import Layer, as_list, as_object, choose_layer, parts_of
from commplan.files.formats.detection import Opened, open_file
from commplan.files.formats.kml import kml_polygons
from commplan.files.formats.own_exports import unlike_ranges
from commplan.files.notes import Notes
from commplan.files.schema import AreaFile, AreaOptions
from commplan.files.values.packed import on_globe
from commplan.files.values.systems import PLANE, system_named, to_wgs84
from commplan.geometry.area import MOST_CORNERS
from commplan.schema import LARGEST

Ring = list[list[float]]
_NAMING = ("layer", "name", "id", "role")


def read_area(data: bytes, options: AreaOptions | None = None) -> AreaFile:
    """Raises `InputError`, whose pointer is `/<option>` when an option would settle the matter."""
    options, notes = options or AreaOptions(), Notes()
    with code_page_blamed(notes):
        opened = open_file(data, options.encoding, notes)
        found, stated = _polygons(opened, options.layer, notes)
        polygons = [[_ring(ring, line, notes) for ring in rings] for line, rings in found if rings]
    if not polygons:
        raise InputError("", " ".join(["The file has no polygons.", *notes.warnings]))
    corners = [corner for rings in polygons for ring in rings for corner in ring]
    if len(corners) > MOST_CORNERS:
        raise InputError("", f"The polygons have over {MOST_CORNERS:,} corners. Simplify them.")
    _convert(corners, options.crs or stated, notes)
    if options.height != "alt":
        if options.height is None and any(any(corner[2:]) for corner in corners):
            notes.warn("The heights of the corners were left out. Set `height` to alt to keep them.")
        for corner in corners:
            del corner[2:]
    area: dict[str, Any] = {"type": "MultiPolygon", "coordinates": polygons}
    if len(polygons) == 1:
        area = {"type": "Polygon", "coordinates": polygons[0]}
    return AreaFile.model_validate({"area": area, "warnings": notes.warnings})


def _polygons(opened: Opened, name: str | None, notes: Notes) -> tuple[list[tuple[int, list[Any]]], str | None]:
    """Each polygon's place in the file and its rings; and the file's coordinate system."""
    if opened.format == "KML":
        return list(kml_polygons(opened.content, name, notes)), "WGS84"
    if opened.format not in ("GeoJSON", "Esri JSON", "shapefile", "GeoPackage"):
        cure = "Send GeoJSON, KML, KMZ, Esri JSON, a zipped shapefile or a GeoPackage."
        raise InputError("", f"An area cannot be read from a {opened.format} file. {cure}")
    # GeoJSON has no layers, so there the name is that of some features.
    in_file = opened.format != "GeoJSON"
    layer = choose_layer(opened.content, "polygons", name if in_file else None, notes)
    return list(_of_features(_chosen(layer, None if in_file else name, notes), notes)), layer.crs


def _chosen(layer: Layer, name: str | None, notes: Notes) -> list[tuple[int, dict[str, Any]]]:
    """The features of that name, with their numbers."""
    notes.unit = "feature"
    features = list(enumerate(map(as_object, layer.features()), 1))
    values = [as_object(feature.get("properties")) for _, feature in features]
    if name is None:
        return list(compress(features, unlike_ranges(values, notes)))
    titles = [[str(own[key]) for key in own if key.casefold() in _NAMING and own[key] is not None] for own in values]
    if named := list(compress(features, (name.casefold() in map(str.casefold, own) for own in titles))):
        return named
    choice = dict.fromkeys(title for own in titles for title in own)
    cure = f"Choose from {some(choice, 30)}." if choice else "Remove `layer`."
    raise InputError("/layer", f"The file has no feature {shown(name)}. {cure}")


def _of_features(features: list[tuple[int, dict[str, Any]]], notes: Notes) -> Iterator[tuple[int, list[Any]]]:
    for number, feature in features:
        polygons = list(parts_of(as_object(feature.get("geometry", feature)), "polygon"))
        yield from ((number, rings) for rings in polygons)
        if not any(polygons):
            notes.skip(number, "with no polygon")


def _ring(given: object, line: int, notes: Notes) -> Ring:
    """A broken polygon is not skipped: a plan would then stand in ground that was to be kept clear."""
    try:
        ring = [[float(value) for value in as_list(corner)[:3]] for corner in as_list(given)]
    except (TypeError, ValueError, OverflowError):
        ring = []
    if len(ring) < 3 or not all(len(corner) > 1 and all(abs(v) <= LARGEST for v in corner) for corner in ring):
        detail = f"The polygon of {notes.where([line])} has a ring without three corners that can be read. Mend it."
        raise InputError("", detail)
    return ring if ring[0] == ring[-1] else [*ring, list(ring[0])]


def _convert(corners: Ring, crs: str | None, notes: Notes) -> None:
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

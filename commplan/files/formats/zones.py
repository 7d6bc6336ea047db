"""The polygons of a file in any format, with the circles and closed lines that stand for zones."""

import math
from collections.abc import Iterator
from typing import Any

from commplan.errors import InputError, some
from commplan.files.containers.layers import Layer, as_list, as_object, parts_of
from commplan.files.formats.detection import Opened
from commplan.files.formats.drawings import drawn_zones
from commplan.files.formats.fences import fence_zones
from commplan.files.formats.geometries import GIS_FORMATS, gis_features, titles_in, vertices_of
from commplan.files.formats.geozones import circle_rings, circles_in, ed269_zones, is_geozone
from commplan.files.formats.kml import kml_features
from commplan.files.formats.openair import openair_zones
from commplan.files.notes import Notes
from commplan.files.table.names import is_of_units, words
from commplan.files.values import outlines
from commplan.files.values.field_values import length_in_metres
from commplan.files.values.outlines import Feature, unreadable

Polygon = tuple[int, list[Any], dict[str, Any]]
"""Its place in the file, its rings, and its feature's properties."""
_NO_AREA = ("point", "multipoint", "linestring", "multilinestring")
_KNOWN = (*_NO_AREA, "polygon", "multipolygon", "circle", "geometrycollection")


def polygons_of(
    opened: Opened, layer: str | None, keeps_out: bool | None, notes: Notes
) -> tuple[list[Polygon], str | None]:
    """And the file's coordinate system. `keeps_out` says if they are for `keep_out`, and is None if nothing does."""
    crs: str | None
    if opened.format == "KML":
        features, crs = kml_features(opened.content, layer, notes), "WGS84"
    elif opened.format in GIS_FORMATS:
        features, crs = gis_features(opened, "polygon", layer, notes)
    else:
        zones = _zones(opened, layer, keeps_out, notes)
        as_geojson = Opened("GeoJSON", [Layer("zones", "any", lambda: zones)])
        features, crs = gis_features(as_geojson, "polygon", layer, notes)[0], "WGS84"
    geometries = [as_object(feature.get("geometry", feature)) for _, feature in features]
    outlines.require_few_circles(sum(1 for geometry in geometries for _ in circles_in(geometry)))
    found, corners = [], 0
    for (place, feature), geometry in zip(features, geometries, strict=True):
        own = list(_polygons(feature, geometry, bool(keeps_out), notes.where([place]), notes))
        outlines.require_few_corners(corners := corners + sum(len(as_list(ring)) for rings in own for ring in rings))
        found += [(place, rings, as_object(feature.get("properties", feature.get("attributes")))) for rings in own]
        if not own:
            notes.skip(place, "with no polygon")
    if notes.left_out and (keeps_out or (opened.format == "CoT" and keeps_out is None)):
        raise InputError("", f"A zone may be missing, so the file was refused. {' '.join(notes.left_out)}")
    return found, crs


def _zones(opened: Opened, layer: str | None, keeps_out: bool | None, notes: Notes) -> list[Feature]:
    match opened.format:
        case "ED-269":
            return ed269_zones(opened.content, notes)
        case "OpenAir":
            return openair_zones(opened.content, notes)
        case "mission":
            return fence_zones(opened.content, keeps_out, layer, notes)
        case "CoT":
            documents = [root for root in opened.content if root.tag == "kml"]
            overlays = kml_features(documents, None, notes) if documents else []
            return drawn_zones(opened.content, notes) + [feature for _, feature in overlays]
    cure = "Send GeoJSON, KML, KMZ, Esri JSON, a zipped shapefile, a GeoPackage, or a file of airspace or fences."
    raise InputError("", f"An area cannot be read from a {opened.format} file. {cure}")


def _polygons(
    feature: Feature, geometry: dict[str, Any], keeps_out: bool, where: str, notes: Notes
) -> Iterator[list[Any]]:
    """Refuses whatever is meant as a zone and gives none."""
    properties, official = as_object(feature.get("properties")), is_geozone(feature)
    name = next((one for key in ("name", "identifier", "id") for one in titles_in(properties.get(key)) if one), where)
    if official:
        notes.warn(outlines.EVERY_HEIGHT)
    for part in _parts(geometry):
        kind = str(part.get("type")).lower()
        found = [circle_rings(*circle, name) for circle in circles_in(part)] + list(parts_of(part, "polygon"))
        if not found and keeps_out and "role" not in properties:
            found = _outlined(part, properties, name, notes)
        if not all(found) or (not found and kind in ("polygon", "multipolygon")):
            raise unreadable(name, "it has a polygon with no outline")
        if part and kind not in _KNOWN:
            raise unreadable(name, f"its geometry, of the type {kind[:40]}, is not made of straight edges or circles")
        meant = official or (keeps_out and not part)
        # Our own tables have no geometry, and nor have CalTopo's folders.
        meant = meant and "role" not in properties and not properties.keys() >= {"class", "title"}
        if not found and meant:
            raise unreadable(name, "it has neither a polygon nor a circle")
        yield from found


def _parts(geometry: dict[str, Any]) -> Iterator[dict[str, Any]]:
    members = as_list(geometry.get("geometries"))
    for member in members:
        yield from _parts(as_object(member))
    if not members:
        yield {} if str(geometry.get("type")).lower() == "geometrycollection" else geometry


def _is_closed(line: list[Any]) -> bool:
    """On the map, and but for rounding."""
    ends = vertices_of([line[0], line[-1]], axes=2) if len(line) > 3 else []
    return bool(ends) and math.dist(*ends) < 1e-6


def _outlined(part: dict[str, Any], properties: dict[str, Any], name: object, notes: Notes) -> list[list[Any]]:
    """People also draw a zone as a line that ends where it starts, or as a point with a radius."""
    if rings := [line for line in parts_of(part, "linestring") if _is_closed(line)]:
        notes.warn("A line that ends where it starts was read as the outline of a zone.")
        return [[ring] for ring in rings]
    given = {key: value for key, value in properties.items() if "radius" in words(key) and value not in (None, "")}
    sizes = [key for key in given if not is_of_units(key)]
    if not sizes or not (centres := list(parts_of(part, "point"))):
        return []
    unit = " ".join(str(value) for key, value in given.items() if key not in sizes)
    if len(radii := {length_in_metres(given[key], f"{key} {unit}") for key in sizes}) > 1:
        raise unreadable(name, f"it has several radii, {some(sizes)}")
    [radius] = radii
    notes.warn("A point with a `radius` was read as a circle. A radius that names no unit was taken as metres.")
    return [circle_rings(centre, radius, name) for centre in centres]

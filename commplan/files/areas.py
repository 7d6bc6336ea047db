"""Reads the polygons of a map file, for a field such as `site_area`."""

from typing import Any

from commplan.errors import InputError, shown
from commplan.files.containers.decoding import code_page_blamed
from commplan.files.containers.layers import as_object, choose_layer
from commplan.files.destination import area_destination
from commplan.files.formats.detection import Opened, open_file
from commplan.files.formats.geometries import GIS_FORMATS, Found, Vertices, convert, gis_geometries, vertices_of
from commplan.files.formats.kml import kml_polygons
from commplan.files.notes import Notes
from commplan.files.schema import AreaFile, AreaOptions
from commplan.geometry.area import MOST_CORNERS
from commplan.points.surroundings import SURROUNDINGS, surroundings_named

_SURROUNDINGS = ("surroundings", "surroundin")


def read_area(data: bytes, options: AreaOptions | None = None) -> AreaFile:
    """Raises `InputError`, whose pointer is `/<option>` when an option would settle the matter."""
    options, notes = options or AreaOptions(), Notes()
    area_destination(options.fills)
    with code_page_blamed(notes):
        opened = open_file(data, options.encoding, notes)
        found, stated = _polygons(opened, options.layer, notes)
        polygons = [[_ring(ring, line, notes) for ring in rings] for line, rings in found if rings]
    if not polygons:
        raise InputError("", " ".join(["The file has no polygons.", *notes.warnings]))
    corners = [corner for rings in polygons for ring in rings for corner in ring]
    if len(corners) > MOST_CORNERS:
        raise InputError("", f"The polygons have over {MOST_CORNERS:,} corners. Simplify them.")
    convert(corners, options.crs or stated, notes)
    if options.height != "alt":
        if options.height is None and any(any(corner[2:]) for corner in corners):
            notes.warn("The heights of the corners were left out. Set `height` to alt to keep them.")
        for corner in corners:
            del corner[2:]
    area: dict[str, Any] = {"type": "MultiPolygon", "coordinates": polygons}
    if len(polygons) == 1:
        area = {"type": "Polygon", "coordinates": polygons[0]}
    return AreaFile.model_validate({"area": area, "warnings": notes.warnings})


def read_labelled_polygons(data: bytes, crs: str | None) -> tuple[list[dict[str, Any]], list[str]]:
    """A GeoJSON feature in WGS84 for each polygon of a GIS file, with its `surroundings`; and the warnings."""
    notes, cure = Notes(), "Send a GeoTIFF of classes, or polygons as GeoJSON, a zipped shapefile or a GeoPackage."
    with code_page_blamed(notes):
        opened = open_file(data, None, notes)
        if opened.format not in GIS_FORMATS:
            raise InputError("", f"Land cover cannot be read from a {opened.format} file. {cure}")
        layer = choose_layer(opened.content, "polygons", None, notes)
        features = list(map(as_object, layer.features()))
        found, stated = gis_geometries(
            opened._replace(content=[layer._replace(features=lambda: features)]), "polygon", None, notes
        )
    labelled = []
    for number, rings in (one for one in found if one[1]):
        own = as_object(features[number - 1].get("properties", features[number - 1].get("attributes")))
        # A shapefile cuts the name of a column to ten letters.
        label = next((value for name, value in own.items() if name.strip().lower() in _SURROUNDINGS), None)
        if surroundings_named(str(label)) is None:
            has = f"the surroundings {shown(label)}" if label else "no property `surroundings`"
            detail = f"The polygon of {notes.where([number])} has {has}. Give it one of {', '.join(SURROUNDINGS)}."
            raise InputError("", detail)
        labelled.append((label, [_ring(ring, number, notes) for ring in rings]))
    convert([corner for _, rings in labelled for ring in rings for corner in ring], crs or stated, notes)
    return [
        {
            "type": "Feature",
            "properties": {"surroundings": label},
            "geometry": {"type": "Polygon", "coordinates": rings},
        }
        for label, rings in labelled
    ], notes.warnings


def _polygons(opened: Opened, name: str | None, notes: Notes) -> tuple[Found, str | None]:
    if opened.format == "KML":
        return list(kml_polygons(opened.content, name, notes)), "WGS84"
    if opened.format not in GIS_FORMATS:
        cure = "Send GeoJSON, KML, KMZ, Esri JSON, a zipped shapefile or a GeoPackage."
        raise InputError("", f"An area cannot be read from a {opened.format} file. {cure}")
    return gis_geometries(opened, "polygon", name, notes)


def _ring(given: object, line: int, notes: Notes) -> Vertices:
    """A broken polygon is not skipped: a plan would then stand in ground that was to be kept clear."""
    if len(ring := vertices_of(given)) < 3:
        detail = f"The polygon of {notes.where([line])} has a ring without three corners that can be read. Mend it."
        raise InputError("", detail)
    return ring if ring[0] == ring[-1] else [*ring, list(ring[0])]

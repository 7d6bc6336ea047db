"""Reads the polygons of a map file, for a field such as `site_area`."""

from typing import Any

from commplan.errors import InputError, shown
from commplan.files.containers.decoding import code_page_blamed
from commplan.files.destination import Destination, area_destination
from commplan.files.fields.list_fields import ListFields, chosen_columns
from commplan.files.formats.detection import open_file
from commplan.files.formats.geometries import GIS_FORMATS, Vertices, convert, vertices_of
from commplan.files.formats.zones import Polygon, polygons_of
from commplan.files.notes import Notes
from commplan.files.schema import AreaFile, AreaOptions
from commplan.files.table.table import Column, Table, as_names, cell_of, require_size
from commplan.files.values.numerals import NumberReader
from commplan.points.surroundings import SURROUNDINGS, surroundings_named

_SURROUNDINGS = ("surroundings", "surroundin")


def read_area(data: bytes, options: AreaOptions | None = None) -> AreaFile:
    """Raises `InputError`, whose pointer is `/<option>` when an option would settle the matter."""
    options, notes = options or AreaOptions(), Notes()
    destination = area_destination(options.fills)
    keeps_out = None if options.fills is None else options.fills.endswith(".keep_out")
    with code_page_blamed(notes):
        found, stated = polygons_of(open_file(data, options.encoding, notes), options.layer, keeps_out, notes)
        polygons = _converted(found, options.crs or stated, notes)
    if not polygons:
        raise InputError("", " ".join(["The file has no polygons.", *notes.warnings]))
    if options.height != "alt":
        corners = [corner for rings in polygons for ring in rings for corner in ring]
        if options.height is None and any(any(corner[2:]) for corner in corners):
            notes.warn("The heights of the corners were left out. Set `height` to alt to keep them.")
        for corner in corners:
            del corner[2:]
    area: dict[str, Any] = {"type": "MultiPolygon", "coordinates": polygons}
    if any(fields := _own_fields(found, destination, options.columns, notes)):
        area = {"type": "FeatureCollection", "features": list(map(_feature, polygons, fields))}
    elif len(polygons) == 1:
        area = {"type": "Polygon", "coordinates": polygons[0]}
    return AreaFile.model_validate({"area": area, "warnings": notes.warnings})


def read_labelled_polygons(data: bytes, crs: str | None) -> tuple[list[dict[str, Any]], list[str]]:
    """A GeoJSON feature in WGS84 for each polygon of a GIS file, with its `surroundings`; and the warnings."""
    notes, cure = Notes(), "Send a GeoTIFF of classes, or polygons as GeoJSON, a zipped shapefile or a GeoPackage."
    with code_page_blamed(notes):
        opened = open_file(data, None, notes)
        if opened.format not in GIS_FORMATS:
            raise InputError("", f"Land cover cannot be read from a {opened.format} file. {cure}")
        found, stated = polygons_of(opened, None, False, notes)
    labels = []
    for number, _, own in found:
        # A shapefile cuts the name of a column to ten letters.
        label = next((value for name, value in own.items() if name.strip().lower() in _SURROUNDINGS), None)
        if surroundings_named(str(label)) is None:
            has = f"the surroundings {shown(label)}" if label else "no property `surroundings`"
            detail = f"The polygon of {notes.where([number])} has {has}. Give it one of {', '.join(SURROUNDINGS)}."
            raise InputError("", detail)
        labels.append({"surroundings": label})
    return list(map(_feature, _converted(found, crs or stated, notes), labels)), notes.warnings


def _feature(rings: list[Vertices], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": rings}}


def _converted(found: list[Polygon], crs: str | None, notes: Notes) -> list[list[Vertices]]:
    polygons = [[_ring(ring, place, notes) for ring in rings] for place, rings, _ in found]
    convert([corner for rings in polygons for ring in rings for corner in ring], crs, notes)
    return polygons


def _own_fields(found: list[Polygon], destination: Destination, columns: str | None, notes: Notes) -> list[Any]:
    """For each polygon, its properties that are named for fields of the sites in it."""
    names = dict.fromkeys(name for _, _, own in found for name in own)
    require_size(len(found), len(names))
    cells = ([as_names(own.get(name)) or cell_of(own.get(name)) for _, _, own in found] for name in names)
    table = Table(list(map(Column, names, cells)), [place for place, _, _ in found])
    fields = ListFields(table, destination, chosen_columns(columns, destination), notes)
    fields.read_columns([], NumberReader(table, None, notes), metres=True)
    rows = list(range(len(found)))
    if fields.usable_rows(rows) != rows:
        reason, places = list(notes.skipped.items())[-1]
        raise InputError("", f"The file has a polygon {reason}: {notes.where(places)}. Mend it.")
    fields.warn_of_unread([])
    return [fields.of_rows([row]) for row in rows]


def _ring(given: object, line: int, notes: Notes) -> Vertices:
    """A broken polygon is not skipped: a plan would then stand in ground that was to be kept clear."""
    if len(ring := vertices_of(given)) < 3:
        detail = f"The polygon of {notes.where([line])} has a ring without three corners that can be read. Mend it."
        raise InputError("", detail)
    return ring if ring[0] == ring[-1] else [*ring, list(ring[0])]

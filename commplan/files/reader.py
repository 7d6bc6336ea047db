"""Reads the points of a file in any format."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from commplan.errors import InputError
from commplan.files.containers.decoding import code_page_blamed
from commplan.files.containers.layers import choose_layer
from commplan.files.fields.assembly import assemble
from commplan.files.formats.cot import read_cot
from commplan.files.formats.delimited import read_delimited
from commplan.files.formats.detection import Opened, open_file
from commplan.files.formats.geojson import read_features
from commplan.files.formats.gpx import read_gpx
from commplan.files.formats.igc import read_igc
from commplan.files.formats.kml import read_kml
from commplan.files.formats.missions import read_missions
from commplan.files.formats.nmea import read_nmea
from commplan.files.formats.own_exports import is_own_export, points_of_export, with_plain_sensors
from commplan.files.formats.radio_mobile import read_radio_mobile
from commplan.files.formats.records import read_records
from commplan.files.formats.rtklib import read_rtklib
from commplan.files.formats.splat import read_qth
from commplan.files.formats.subtitles import read_subtitles
from commplan.files.formats.workbook import read_workbook
from commplan.files.notes import Notes
from commplan.files.schema import NO_COLUMN, PointsFile, ReadOptions
from commplan.files.table.shapes import Shapes
from commplan.files.table.table import Table

_LAYERED = ("KML", "GPX", "JSON", "Esri JSON", "shapefile", "GeoPackage", "mission")
_FORMAT_OPTIONS = {"separator": ("text",), "sheet": ("xlsx",), "layer": _LAYERED}


def read_points(data: bytes, options: ReadOptions | None = None) -> PointsFile:
    """Raises `InputError`, whose pointer is `/<option>` when an option would settle the matter."""
    options, notes = options or ReadOptions(), Notes()
    with _collector_paused(), code_page_blamed(notes):
        opened = open_file(data, options.encoding, notes)
        table = with_plain_sensors(table_of(opened, options, notes))
        unused = [option for option, formats in _FORMAT_OPTIONS.items() if opened.format not in formats]
        if is_own_export(table):
            table = points_of_export(table, options.layer if "layer" in unused else None, notes)
            unused = [option for option in unused if option != "layer"]
        for option in unused:
            if getattr(options, option) is not None:
                notes.warn(f"`{option}` was not used, as it has no meaning for a {opened.format} file.")
        points = assemble(table, options, notes)
        return PointsFile.model_validate({"points": points, "warnings": notes.warnings})


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A table is millions of objects and no cycles, and the collector would walk them again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def table_of(opened: Opened, options: ReadOptions, notes: Notes) -> Table:
    content, with_heights = opened.content, (options.height or NO_COLUMN).casefold() != NO_COLUMN
    shapes = Shapes(routes_move=options.speed is not None)
    match opened.format:
        case "text":
            return read_delimited(content, options, notes)
        case "xlsx":
            return read_workbook(content, options, notes)
        case "JSON":
            return read_records(content, options, notes)
        case "GeoJSON":
            return read_features(content[0], shapes, notes)
        case "Esri JSON" | "shapefile" | "GeoPackage":
            wanted = "lines" if shapes.routes_move and any(layer.holds == "lines" for layer in content) else "points"
            return read_features(choose_layer(content, wanted, options.layer, notes), shapes, notes)
        case "KML":
            return read_kml(content, options.layer, with_heights, shapes, notes)
        case "GPX":
            return read_gpx(content[0], options.layer, shapes, notes)
        case "CoT":
            table = read_cot(content, with_heights, shapes, notes)
            overlays = [root for root in content if root.tag == "kml"]
            return read_kml(overlays, None, with_heights, shapes, notes) if overlays else table
        case "IGC":
            return read_igc(content, shapes, notes)
        case "subtitle":
            return read_subtitles(content, shapes, notes)
        case "RTKLIB":
            return read_rtklib(content, with_heights, shapes, notes)
        case "SPLAT!":
            return read_qth(content, shapes, notes)
        case "Radio Mobile":
            return read_radio_mobile(content, shapes, notes)
        case "ED-269" | "OpenAir":
            raise InputError("", f"This {opened.format} file has zones, and no points. Give it as `keep_out`.")
        case "NMEA":
            return read_nmea(content, shapes, notes)
        case "mission":
            return read_missions(content, options.layer, with_heights, shapes, notes)

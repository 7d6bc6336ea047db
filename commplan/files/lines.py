"""Reads the lines of a map file, for a field of roads or trails."""

from commplan.errors import InputError
from commplan.files.containers.decoding import code_page_blamed
from commplan.files.formats.detection import Opened, open_file
from commplan.files.formats.geometries import GIS_FORMATS, Found, convert, gis_lines, vertices_of
from commplan.files.formats.gpx import gpx_lines
from commplan.files.formats.kml import kml_lines
from commplan.files.notes import Notes
from commplan.files.schema import LineOptions, LinesFile
from commplan.geometry.lines import MOST_VERTICES, TOO_MANY_VERTICES


def read_lines(data: bytes, options: LineOptions | None = None) -> LinesFile:
    """Raises `InputError`, whose pointer is `/<option>` when an option would settle the matter."""
    options, notes = options or LineOptions(), Notes()
    if not data.strip():
        raise InputError("", "The file is empty. Export it again.")
    lines = []
    with code_page_blamed(notes):
        found, stated = _lines(open_file(data, options.encoding, notes), options.layer, notes)
        if sum(len(given) for _, given in found) > MOST_VERTICES:
            raise InputError("", TOO_MANY_VERTICES)
        for place, given in found:
            if len(vertices := vertices_of(given, axes=2)) > 1:
                lines.append(vertices)
            else:
                notes.skip(place, "with a line that has under two vertices, or one that cannot be read")
    if not lines:
        raise InputError("", " ".join(["The file has no lines.", *notes.warnings]))
    convert([vertex for line in lines for vertex in line], options.crs or stated, notes)
    return LinesFile(lines={"type": "MultiLineString", "coordinates": lines}, warnings=notes.warnings)


def _lines(opened: Opened, name: str | None, notes: Notes) -> tuple[Found, str | None]:
    if opened.format == "KML":
        return list(kml_lines(opened.content, name, notes)), "WGS84"
    if opened.format == "GPX":
        return list(gpx_lines(opened.content[0], name, notes)), "WGS84"
    if opened.format not in GIS_FORMATS:
        cure = "Send GeoJSON, KML, KMZ, GPX, Esri JSON, a zipped shapefile or a GeoPackage."
        raise InputError("", f"Lines cannot be read from a {opened.format} file. {cure}")
    return gis_lines(opened, name, notes)

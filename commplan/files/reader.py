"""Tells a file's format from its bytes, and reads its points."""

import re

from commplan.errors import InputError, shown
from commplan.files import markup
from commplan.files.archive import unpack
from commplan.files.assembly import assemble
from commplan.files.decoding import CODE_PAGE_GUESSED, decode
from commplan.files.delimited import read_delimited
from commplan.files.geojson import read_geojson
from commplan.files.gpx import read_gpx
from commplan.files.kml import read_kml
from commplan.files.notes import Notes
from commplan.files.schema import PointsFile, ReadOptions
from commplan.files.table import Table
from commplan.files.workbook import read_workbook

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password. Save it as xlsx or CSV, without a password",
    b"\x1f\x8b": "packed with gzip. Unpack it first",
    b"%PDF": "a PDF document. Send the table as CSV or xlsx",
    b"SQLite format": "a GeoPackage or another database. Export the layer as GeoJSON",
    b"\x00\x00\x27\x0a": "a shapefile. Export the layer as GeoJSON",
}
_JSON = re.compile(r"(?:\s*//.*\n)*+\s*\x1e?(?:\{|\[\s*[\[{\]])")
_XML = re.compile(r"\s*<(?:[?!]|(?:\w+:)?(?:kml|gpx|html|document|folder|placemark)\b)", re.IGNORECASE)
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_FORMAT_OPTIONS = {"separator": ("text",), "sheet": ("xlsx",), "layer": ("KML", "GPX")}


def read_points(data: bytes, options: ReadOptions | None = None) -> PointsFile:
    """Raises `InputError`, whose pointer is `/<option>` when an option would settle the matter."""
    options, notes = options or ReadOptions(), Notes()
    try:
        return _read(data, options, notes)
    except InputError as fault:
        if CODE_PAGE_GUESSED in notes.remarks and CODE_PAGE_GUESSED not in str(fault):
            raise InputError(fault.errors[0].pointer, f"{fault.errors[0].detail} {CODE_PAGE_GUESSED}") from None
        raise


def _read(data: bytes, options: ReadOptions, notes: Notes) -> PointsFile:
    form, table = _read_table(data, options, notes)
    for option, forms in _FORMAT_OPTIONS.items():
        if getattr(options, option) is not None and form not in forms:
            notes.warn(f"`{option}` was not used, as it has no meaning for a {form} file.")
    points = assemble(table, options, notes)
    return PointsFile.model_validate({"points": points, "warnings": notes.warnings})


def _read_table(data: bytes, options: ReadOptions, notes: Notes) -> tuple[str, Table]:
    for signature, advice in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError("", f"This file is {advice}.")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_archive(unpack(data), options, notes)
    text = decode(data, options.encoding, notes)
    if text.lstrip().startswith("```"):  # copied out of Markdown
        text = _FENCE.sub("", text)
    if _JSON.match(text):
        return "GeoJSON", read_geojson(text, notes)
    if not _XML.match(text):
        return "text", read_delimited(text, options, notes)
    [root] = markup.parse([text])
    if root.tag == "gpx":
        return "GPX", read_gpx(root, options.layer, notes)
    if root.tag in ("kml", "document", "folder", "placemark"):
        return "KML", read_kml([root], options.layer, notes)
    raise InputError("", f"This XML starts with {shown(root.tag)}, so it is neither KML nor GPX. Export one of those.")


def _read_archive(members: dict[str, bytes], options: ReadOptions, notes: Notes) -> tuple[str, Table]:
    if "[Content_Types].xml" in members and any(name.startswith("xl/") for name in members):
        return "xlsx", read_workbook(members, options, notes)
    documents = [name for name in members if name.lower().endswith(".kml") and not name.startswith("__MACOSX/")]
    if not documents:
        raise InputError("", "This archive is neither xlsx nor KMZ. Unpack it, or save the table as xlsx or CSV.")
    if len(documents) > 1:
        notes.warn(f"The archive has {len(documents):,} KML files, and all were read.")
    roots = markup.parse(decode(members[name], options.encoding, notes) for name in documents)
    return "KML", read_kml(roots, options.layer, notes)

"""Tells a file's format from its bytes, and opens it as far as that takes."""

import json
import re
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any, Literal, NamedTuple

from pydantic_core import from_json

from commplan.errors import InputError, shown, some
from commplan.files.containers import markup
from commplan.files.containers.archive import unpack, with_kmz_opened
from commplan.files.containers.decoding import decode, require_known_encoding
from commplan.files.formats.esri import esri_layers, warn_if_cut_short
from commplan.files.formats.geojson import geojson_layer
from commplan.files.formats.geopackage import geopackage_layers
from commplan.files.formats.geozones import ed269_list
from commplan.files.formats.igc import is_igc
from commplan.files.formats.missions import is_plan
from commplan.files.formats.nmea import is_nmea
from commplan.files.formats.openair import is_openair
from commplan.files.formats.radio_mobile import is_radio_mobile
from commplan.files.formats.rtklib import is_rtklib
from commplan.files.formats.shapefiles import shapefile_layers
from commplan.files.formats.splat import is_qth
from commplan.files.formats.subtitles import is_subtitles
from commplan.files.notes import Notes

Format = (
    Literal["text", "xlsx", "JSON", "GeoJSON", "Esri JSON", "shapefile", "GeoPackage", "KML", "GPX", "CoT", "mission"]
    | Literal["NMEA", "IGC", "subtitle", "RTKLIB", "SPLAT!", "Radio Mobile", "ED-269", "OpenAir"]
)
_TEXT_FORMATS: dict[Format, Callable[[str], bool]] = {
    "IGC": is_igc,
    "subtitle": is_subtitles,
    "RTKLIB": is_rtklib,
    "Radio Mobile": is_radio_mobile,
    "OpenAir": is_openair,
    "NMEA": is_nmea,
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password. Save it as xlsx or CSV, without a password",
    b"\x1f\x8b": "packed with gzip. Unpack it first",
    b"fgb\x03": "FlatGeobuf. Export it as GeoJSON or a GeoPackage",
    b"II*\0": "a TIFF image, which has no points. Upload it as terrain if it holds elevations",
    b"%PDF": "a PDF document. Send the table as CSV or xlsx",
    b"\x00\x00\x27\x0a": "one part of a shapefile. Send a zip archive of the .shp, .shx, .dbf and .prj files",
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_READ_WHEN_ALONE = (".gpkg", ".geojson", ".json", ".gpx", ".csv", ".tsv", ".nmea", ".igc", ".srt", ".pos", ".openair")
_MAPS = (".shp", ".gpkg", ".geojson", ".gpx", ".plan", ".waypoints", ".openair", ".qth", ".igc")
_JSON = re.compile(r"(?:\s*//.*\n)*+\s*\x1e?(?:\{|\[\s*[\[{\]])")
_XML = re.compile(r"\s*<(?:[?!]|(?:\w+:)?(?:kml|gpx|html|document|folder|placemark|events?|cot)\b)", re.IGNORECASE)
_EVENT = re.compile(r"<event\s[^<>]*\buid\s*=")
_STARTS_WITH_EVENT = re.compile(rf"\s*+(?:<(?s:.*?)|[^\n<]*(?:<\?xml[^<>]*>\s*)?){_EVENT.pattern}")
"""A log may put a time before each."""
_PAGE = re.compile(r"\s*<(?:!doctype )?html\b", re.IGNORECASE)
_DECLARATION = re.compile(r"<\?xml[^<>]*\?>")
_MISSION = re.compile(r"\s*QGC\sWPL\s\d", re.IGNORECASE)
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_MESH_NODES = re.compile(r"^Nodes in mesh: *(?=\{)", re.MULTILINE)
_BINARY_BETWEEN_SENTENCES = re.compile(rb"\$G[A-Z]{4},[ -~]{0,200}?\*[0-9A-F]{2}")


class Opened(NamedTuple):
    format: Format
    content: Any
    """Text; a workbook's parts; a JSON document; a GIS file's layers; XML roots; missions by name; zones or sites."""


def open_file(data: bytes, encoding: str | None, notes: Notes) -> Opened:
    require_known_encoding(encoding)
    if data.startswith(_ZIP):
        return _open_archive(with_kmz_opened(unpack(data), len(data)), encoding, notes)
    for signature, advice in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError("", f"This file is {advice}.")
    if data.startswith(b"SQLite format"):
        return Opened("GeoPackage", geopackage_layers(data, notes))
    # A u-blox receiver logs its binary messages between the sentences.
    if b"\xb5b" in data[:20_000] and len(_BINARY_BETWEEN_SENTENCES.findall(data[:20_000])) > 1:
        return Opened("NMEA", data.decode("latin-1"))
    return _open_text(decode(data, encoding, notes), notes)


def _open_text(text: str, notes: Notes) -> Opened:
    if text.lstrip().startswith("```"):  # copied out of Markdown
        text = _FENCE.sub("", text)
    if _JSON.match(text):
        return _open_json(_document(text), notes)
    if _PAGE.match(text):
        raise InputError("", "This is a web page. Send the file that it offers; of a plan, its GeoJSON, KML or CSV.")
    if _XML.match(text) or _STARTS_WITH_EVENT.match(text[:5000]):
        return _open_xml(text, notes)
    if _MISSION.match(text):
        return Opened("mission", {"": text})
    if nodes := _MESH_NODES.search(text[:20_000]):  # amid what `meshtastic --info` prints
        try:
            end = json.JSONDecoder().raw_decode(text, nodes.end())[1]
        except (ValueError, RecursionError):
            end = len(text)
        return Opened("JSON", _document(text[nodes.end() : end]))
    if is_qth(text):
        return Opened("SPLAT!", [text])
    return Opened(next((name for name, fits in _TEXT_FORMATS.items() if fits(text)), "text"), text)


def _document(text: str) -> Any:
    try:
        return from_json(text)
    except ValueError as fault:
        cause = str(fault)
    records = []  # JSON Lines and GeoJSON text sequences have one on each line
    for number, line in enumerate(text.split("\n"), 1):
        try:
            records += [from_json(line.strip("\x1e"))] if line.strip() else []
        except ValueError as fault:
            cause = str(fault).replace("at line 1 ", f"at line {number} ") if records else cause
            raise InputError("", f"This is not valid JSON: {cause}. Mend it, or export the file again.") from None
    return records


def _open_json(document: Any, notes: Notes) -> Opened:
    if is_plan(document):
        return Opened("mission", {"": document})
    if zones := ed269_list(document):
        return Opened("ED-269", zones)
    warn_if_cut_short(document, notes)
    if layers := esri_layers(document, notes):
        return Opened("Esri JSON", layers)
    layer = geojson_layer(document)
    return Opened("JSON", document) if layer is None else Opened("GeoJSON", [layer])


def _as_one_document(events: str) -> str:
    """A stream of events has many roots, each perhaps with a declaration."""
    return events if "<!DOCTYPE" in events else f"<events>{_DECLARATION.sub('', events)}</events>"


def _events(stream: str, notes: Notes) -> list[markup.Element]:
    try:
        return markup.parse([_as_one_document(stream)])
    except InputError:  # a capture ends wherever it is stopped
        whole, end, _ = stream.rpartition("</event>")
        roots = markup.parse([_as_one_document(whole + end or stream)])
    notes.leave_out("The file is cut off or broken after its last whole event. The rest was left out.")
    return roots


def _open_xml(text: str, notes: Notes) -> Opened:
    first = re.search(r"<(?:\w+:)?(\w+)", text)
    if _EVENT.search(text[:5000]) and first and first[1].lower() not in ("kml", "gpx"):
        return Opened("CoT", _events(text, notes))
    [root] = markup.parse([text])
    if root.tag == "gpx":
        return Opened("GPX", [root])
    if root.tag in ("kml", "document", "folder", "placemark"):
        return Opened("KML", [root])
    if root.tag in ("event", "events"):
        return Opened("CoT", [root])
    detail = f"This XML starts with {shown(root.tag)}, so it is neither KML nor GPX nor Cursor-on-Target."
    raise InputError("", f"{detail} Export one of those.")


def _is_map(name: str, content: bytes) -> bool:
    if name.endswith(".txt"):
        return is_openair(content[:200_000].decode("latin-1"))
    return name.endswith(_MAPS) or (name.endswith(".json") and b'"geometry"' in content)


def _open_archive(members: dict[str, bytes], encoding: str | None, notes: Notes) -> Opened:
    if "[Content_Types].xml" in members and any(name.startswith("xl/") for name in members):
        return Opened("xlsx", members)
    if b"opendocument" in members.get("mimetype", b""):
        raise InputError("", "This is an OpenDocument file. Save it as xlsx or CSV.")
    members = {name: content for name, content in members.items() if not re.search(r"^__MACOSX/|(^|/)\._", name)}

    def ending(*suffixes: str) -> list[str]:
        return [name for name in members if name.lower().endswith(suffixes)]

    def text(name: str) -> str:
        return decode(members[name], encoding, notes)

    def tell_of_others(read: list[str]) -> None:
        """A file of the same name in another format is a copy."""
        stems = {PurePosixPath(part).stem for name in read for part in (name, name.partition(".kmz/")[0])}
        maps = (name for name, content in members.items() if _is_map(name.lower(), content))
        if others := [name for name in maps if PurePosixPath(name).stem not in stems]:
            notes.leave_out(f"The archive has files of several formats. Unpack it to read {some(others)}.")

    if events := ending(".cot") + [name for name in ending(".xml") if re.search(b"<event\\s", members[name][:500])]:
        tell_of_others(events + ending(".kml"))
        return Opened(
            "CoT", markup.parse([*(_as_one_document(text(name)) for name in events), *map(text, ending(".kml"))])
        )
    if documents := ending(".kml"):
        tell_of_others(documents)
        if len(documents) > 1:
            notes.warn(f"The archive has {len(documents):,} KML files, and all were read.")
        return Opened("KML", markup.parse(map(text, documents)))
    if layers := ending(".shp"):
        tell_of_others(layers)
        return Opened("shapefile", shapefile_layers(members, encoding, notes))
    if plans := ending(".plan", ".waypoints"):
        opened = {name.rpartition(".")[0]: _open_text(text(name), notes) for name in plans}
        if all(mission.format == "mission" for mission in opened.values()):
            tell_of_others(plans)
            return Opened("mission", {name: mission.content[""] for name, mission in opened.items()})
    if (sites := list(map(text, ending(".qth")))) and all(map(is_qth, sites)):
        return Opened("SPLAT!", sites)
    if len(alone := ending(*_READ_WHEN_ALONE) or ending(".txt")) == 1 and not members[alone[0]].startswith(_ZIP):
        tell_of_others(alone)
        return open_file(members[alone[0]], encoding, notes)
    kinds = "xlsx, KMZ, a shapefile, a TAK data package, missions or one file of points"
    raise InputError("", f"This archive is none of {kinds}. Unpack it, and send the file that has the points.")

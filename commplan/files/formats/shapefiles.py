"""Shapefiles in a zip archive. Their parts are found among its members, and never on disk."""

import io
import warnings
from functools import partial
from itertools import repeat
from typing import Any

from commplan.errors import InputError, shown
from commplan.files.containers.decoding import CODE_PAGE_GUESSED, is_known_encoding
from commplan.files.containers.layers import Layer
from commplan.files.notes import Notes
from commplan.files.table.table import require_size

_HOLDS = {1: "points", 8: "points", 3: "lines", 5: "polygons"}
"""By the last digit of a shape type; the tens tell whether it has heights or measures."""
_LANGUAGE_DRIVERS = {
    0x01: "cp437",
    0x02: "cp850",
    0x03: "cp1252",
    0x13: "cp932",
    0x4D: "cp936",
    0x4E: "cp949",
    0x4F: "cp950",
    0x64: "cp852",
    0x65: "cp866",
    0xC8: "cp1250",
    0xC9: "cp1251",
    0xCA: "cp1254",
    0xCB: "cp1253",
}
"""The code page that a .dbf file names in its byte 29. 0x57 stands for that of whichever computer wrote it."""


def shapefile_layers(members: dict[str, bytes], encoding: str | None, notes: Notes) -> list[Layer]:
    parts = {name.lower(): content for name, content in members.items()}
    layers = []
    for name in members:
        if name.lower().endswith(".shp"):
            own = {kind: parts.get(f"{name[:-4].lower()}.{kind}", b"") for kind in ("shp", "shx", "dbf", "prj", "cpg")}
            shape_type = int.from_bytes(own["shp"][32:36], "little")
            holds = _HOLDS.get(shape_type % 10, "lines") if 0 < shape_type < 30 else "any"
            crs = own["prj"].decode("utf-8-sig", errors="replace").strip("\0 \r\n") or None
            layers.append(Layer(name[:-4], holds, partial(_features, name, own, encoding, notes), crs))
    return layers


def _features(name: str, parts: dict[str, bytes], encoding: str | None, notes: Notes) -> list[Any]:
    if not parts["prj"]:
        notes.warn(f"{shown(name)} has no .prj file to give its coordinate system. Unless that is WGS84, set `crs`.")
    if not parts["dbf"]:
        notes.warn(f"{shown(name)} has no .dbf file, so its features have no names or other values.")
    import shapefile

    try:
        with warnings.catch_warnings(action="ignore"):
            streams: dict[str, Any] = {kind: io.BytesIO(parts[kind]) for kind in ("shp", "shx", "dbf") if parts[kind]}
            stated = encoding or _code_page(parts["cpg"])
            reader = shapefile.Reader(**streams, encoding=stated or "utf-8", encodingErrors="replace")
            features = _read(reader, bool(parts["dbf"]), len(parts["shp"]))
            if not stated and any("\ufffd" in str(feature["properties"]) for feature in features):
                marked = _LANGUAGE_DRIVERS.get(parts["dbf"][29])
                if marked is None:
                    notes.warn(CODE_PAGE_GUESSED)
                streams = {kind: io.BytesIO(parts[kind]) for kind in streams}
                reader = shapefile.Reader(**streams, encoding=marked or "cp1252", encodingErrors="replace")
                features = _read(reader, True, len(parts["shp"]))
            return features
    except InputError:
        raise
    except Exception:  # pyshp passes on whatever a damaged part makes its parsers raise
        raise InputError("", f"The shapefile {shown(name)} is damaged. Export it again.") from None


def _code_page(stated: bytes) -> str | None:
    """A .cpg file holds "UTF-8", "1252", "ANSI 1251" or "88591"."""
    name = stated[:40].decode("ascii", errors="ignore").strip().removeprefix("ANSI ").removeprefix("OEM ")
    if name.isdecimal():
        name = f"iso8859-{name[4:]}" if name.startswith("8859") else f"cp{name}"
    return name if is_known_encoding(name) else None


def _read(reader: Any, has_table: bool, size: int) -> list[Any]:
    records = reader.iterRecords(deleted_as_None=True) if has_table else repeat({})
    features: list[Any] = []
    corners = 0
    for shape, record in zip(reader.iterShapes(), records, strict=has_table):
        require_size(len(features) + 1, len(record or ()))
        if (corners := corners + len(shape.points)) > size / 16:  # the index lists the same bytes again and again
            raise ValueError
        if record is not None:
            features.append({"properties": record.as_dict() if has_table else {}, "geometry": _geometry(shape)})
    return features


def _geometry(shape: Any) -> dict[str, Any] | None:
    from shapefile import organize_polygon_rings

    holds, heights = _HOLDS.get(shape.shapeType % 10), getattr(shape, "z", None)
    corners = [tuple(corner[:2]) for corner in shape.points]
    if heights:
        corners = [(*corner, height) for corner, height in zip(corners, heights, strict=True)]
    if holds == "points":
        return {"type": "MultiPoint", "coordinates": corners}
    if holds is None:
        return None
    parts = [corners[start:end] for start, end in zip(shape.parts, [*shape.parts[1:], None], strict=True)]
    if holds == "lines":
        return {"type": "MultiLineString", "coordinates": parts}
    return {"type": "MultiPolygon", "coordinates": organize_polygon_rings(parts, {})}

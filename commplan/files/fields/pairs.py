"""Cells that hold a whole position: "POINT (8.5 47.3)", "47.3, 8.5" or "32T 463000 5239800"."""

import re
import struct
from dataclasses import replace
from itertools import pairwise

from commplan.files.table import names
from commplan.files.table.columns import best_fitting
from commplan.files.table.table import Column, Table, text_of
from commplan.files.values.systems import is_north_first

_WKT = re.compile(
    r"(?:SRID=(\d+); ?)?(?:MULTI)?POINT ?(?:ZM|Z|M)? ?"
    r"\({1,2} ?([^\s()]+) +([^\s(),]+(?:,\d+)?)(?: [^\s(),]+){0,2} ?\){1,2}",
    re.IGNORECASE,
)
_PAIR = re.compile(r"[(\[]?([-+]?[\d.]+)(?: ?[,;] ?| )([-+]?[\d.]+)[)\]]?")
_UTM = re.compile(
    r"(?:UTM )?(\d\d? ?[C-X]?),? +(\d{6,7}(?:\.\d+)?) ?(?:m? ?E)?,? +(\d{1,8}(?:\.\d+)?) ?(?:m? ?N)?", re.IGNORECASE
)
_WKB_POINT = re.compile(r"01(?:010000[02468ACE]0)(?:[0-9A-F]{8}){4,9}", re.IGNORECASE)
_GEOSPARQL = re.compile(r'(?=.*(?:<http|\^\^))"?(?:<(\S{1,200}?)>)? ?([^"^<]+)"?(?:\^\^\S*wktLiteral>?)?')
_HAS_SRID = 0x20
_ANGLE = r"\d[\d.,°º˚:'′’\"″” ]{0,30}?"
_LETTERED = re.compile(rf"({_ANGLE}[NS]|[NS] ?{_ANGLE})[ ,;/]*({_ANGLE}[EW]|[EW] ?{_ANGLE})")
_ORDERS = {"lat": ("lat", "lon"), "lon": ("lon", "lat"), "lng": ("lon", "lat")}
_LATITUDE_FIRST = ("geopoint", "geopoint2d")
"""As Opendatasoft's portals write them."""
_UNORDERED = ("1", "2")


def split_pairs(table: Table) -> Table:
    """Adds a column for each part of such cells."""
    apart = [column for column in table.columns if not names.PAIR.fit(column.words)]
    if best_fitting(apart, names.LAT) or best_fitting(apart, names.X):
        return table
    added = [part for column in table.columns if names.PAIR.fit(column.words) for part in _parts(column, named=True)]
    headings = [column.name for column in table.columns]
    if not (added or table.geometry or names.twins(headings, True) or names.twins(headings, False)):
        added = [part for column in apart for part in _parts(column, named=False)]
    return replace(table, columns=table.columns + added)


def unordered_halves(table: Table) -> tuple[Column, Column] | None:
    for first, second in pairwise(table.columns):
        if first.name.startswith("1 (") and second.name == f"2{first.name[1:]}":
            return first, second
    return None


def _parts(column: Column, named: bool) -> list[Column]:
    """Unless the column is `named` as one of positions, only cells that can be nothing else count."""
    name = "".join(column.words)
    forms = {_WKT: ("srid", "x", "y"), _LETTERED: ("lat", "lon"), _UTM: ("utm zone", "x", "y")}
    if named:
        forms[_PAIR] = _ORDERS.get("lat" if name in _LATITUDE_FIRST else name[:3], _UNORDERED)
    for pattern, parts in forms.items():
        fitting = sum(pattern.fullmatch(_as_text(text_of(cell))) is not None for cell in column.sample)
        if 2 * fitting > len(column.sample):
            found = [pattern.fullmatch(_as_text(text_of(cell))) for cell in column.cells]
            whole = names.unbracketed(column.name)
            split = [
                Column(f"{part} ({whole})", [(match and match[group]) or "" for match in found])
                for group, part in enumerate(parts, 1)
            ]
            return [part for part in split if part.sample]
    return []


def _as_text(cell: str) -> str:
    """PostGIS writes a point into CSV as extended WKB, in hexadecimal."""
    if literal := _GEOSPARQL.fullmatch(cell):
        return _from_geosparql(literal)
    if not _WKB_POINT.fullmatch(cell):
        return cell
    binary = bytes.fromhex(cell)
    if binary[4] & _HAS_SRID and len(binary) >= 25:
        return "SRID={};POINT({} {})".format(*struct.unpack_from("<Idd", binary, 5))
    return "POINT({} {})".format(*struct.unpack_from("<dd", binary, 5))


def _from_geosparql(literal: re.Match[str]) -> str:
    """Its axes come in the order of the system that it names, which for EPSG 4326 is latitude first."""
    point, code = _WKT.fullmatch(literal[2].strip()), re.search(r"EPSG.*\D(\d{4,5})$", literal[1] or "")
    if point is None or not (code or re.search("^$|CRS84h?$", literal[1] or "")):
        return literal[0]
    first, second = (point[3], point[2]) if code and is_north_first(code[1]) else (point[2], point[3])
    return f"SRID={code[1] if code else 4326};POINT({first} {second})"

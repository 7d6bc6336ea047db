"""GeoPackage. The database is opened in memory, and only what its tables store is read: none of its own SQL runs."""

import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from commplan.errors import InputError, shown, some
from commplan.files.containers.archive import MOST_MEMBERS, allowed_size
from commplan.files.containers.layers import Layer
from commplan.files.notes import Notes
from commplan.files.table.table import require_size
from commplan.files.values.systems import PLANE

_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_EMPTY = 0x10
_COMPUTED = 2
"""What `table_xinfo` says of a column whose value comes from an expression as it is read."""
_DEEPEST = 20
_OLD_Z_FLAG = 0x80000000
_STEPS_PER_BYTE = 20


def geopackage_layers(data: bytes, notes: Notes) -> list[Layer]:
    with _opened(data) as database:
        listed = list(_rows(database, "gpkg_geometry_columns", len(data)))
        systems = {row["srs_id"]: row for row in _rows(database, "gpkg_spatial_ref_sys", len(data))}
        if len(listed) > MOST_MEMBERS:
            raise InputError("", f"Too large: the GeoPackage has over {MOST_MEMBERS:,} layers. Export the one needed.")
        tables = _stored_tables(database)
        stored = [row for row in listed if str(row["table_name"]).lower() in tables]
        if views := [str(row["table_name"]) for row in listed if str(row["table_name"]).lower() not in tables]:
            notes.warn(f"Views are not read: {some(views)}. Export them as layers of their own.")
        filled = [row for row in stored if next(_rows(database, row["table_name"], len(data), tables), None)]
        return [
            Layer(
                str(row["table_name"]),
                _holds(str(row["geometry_type_name"]).upper()),
                partial(_features, data, row["table_name"], str(row["column_name"])),
                _system(systems.get(row["srs_id"], {})),
            )
            for row in filled
        ]


def _holds(kind: str) -> str:
    if "POLYGON" in kind or "SURFACE" in kind:
        return "polygons"
    return "points" if "POINT" in kind else "any" if "GEOM" in kind else "lines"


def _system(row: dict[str, Any]) -> str | None:
    if row.get("srs_id", 0) in (0, -1):  # the standard's undefined systems: geographic, and Cartesian
        return PLANE if row.get("srs_id") == -1 else None
    if str(row["organization"]).upper() in ("EPSG", "ESRI"):
        return f"{row['organization']}:{row['organization_coordsys_id']}"
    return str(row["definition"])


@contextmanager
def _opened(data: bytes) -> Iterator[sqlite3.Connection]:
    budget = iter(range(100 + len(data) * _STEPS_PER_BYTE // 10_000))
    allowed = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_PRAGMA)
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            # Bytes 18 and 19 ask for a write-ahead log, which is a file beside this one.
            database.deserialize(data[:18] + b"\1\1" + data[20:])
            database.text_factory = lambda text: text.decode(errors="replace")
            database.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, min(len(data), 2**30))
            database.set_progress_handler(lambda: next(budget, None) is None, 10_000)
            for setting in ("trusted_schema = off", "query_only = on", "cell_size_check = on"):
                database.execute(f"pragma {setting}")
            database.set_authorizer(lambda action, *_: sqlite3.SQLITE_OK if action in allowed else sqlite3.SQLITE_DENY)
            yield database
    except (sqlite3.Error, KeyError, UnicodeError, MemoryError):
        raise InputError("", "The GeoPackage is damaged. Export it again.") from None


def _stored_tables(database: sqlite3.Connection) -> set[str]:
    """By what SQLite made of each definition, since the schema's own `type` column can say anything."""
    return {name.lower() for _, name, kind, *_ in database.execute("pragma main.table_list") if kind == "table"}


def _rows(
    database: sqlite3.Connection, table: str, size: int, tables: set[str] | None = None
) -> Iterator[dict[str, Any]]:
    if table.lower() not in (tables or _stored_tables(database)):
        raise InputError("", f"This database has no table {shown(table)}, so it is no GeoPackage of features.")
    described = database.execute(f"pragma table_xinfo({_quoted(table)})")
    names = [name for _, name, *_, hidden in described if hidden != _COMPUTED]
    room = allowed_size(size) + size
    for count, row in enumerate(database.execute(f"select {', '.join(map(_quoted, names))} from {_quoted(table)}"), 1):
        require_size(count, len(names))
        if (room := room - sum(len(value) for value in row if isinstance(value, str | bytes))) < 0:
            raise InputError("", "Too large: the GeoPackage's rows hold far more than its size. Export it again.")
        yield dict(zip(names, row, strict=True))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _features(data: bytes, table: str, column: str) -> list[Any]:
    with _opened(data) as database:
        return [
            {
                "properties": {name: value for name, value in row.items() if not isinstance(value, bytes)},
                "geometry": _geometry(next(row[name] for name in [*row, column] if name.lower() == column.lower())),
            }
            for row in _rows(database, table, len(data))
        ]


def _end_of(wkb: bytes, start: int, depth: int) -> int:
    """Where a geometry ends. GEOS follows collections to any depth, until its stack overflows."""
    order = {0: ">I", 1: "<I"}.get(wkb[start], "")
    (code,) = struct.unpack_from(order, wkb, start + 1)
    extras, kind = divmod(code & ~_OLD_Z_FLAG, 1000)
    if not 1 <= kind <= 7 or depth == 0:
        raise ValueError
    corner_bytes, at = 8 * ((2, 3, 3, 4)[extras] + (code >= _OLD_Z_FLAG and extras in (0, 2))), start + 5
    if kind == 1:
        return at + corner_bytes
    count, at = int(struct.unpack_from(order, wkb, at)[0]), at + 4
    if kind == 2:
        return at + count * corner_bytes
    for _ in range(count):
        at = at + 4 + struct.unpack_from(order, wkb, at)[0] * corner_bytes if kind == 3 else _end_of(wkb, at, depth - 1)
    return at


def _geometry(blob: object) -> Any:
    """A header of 8 bytes and an envelope come before the WKB."""
    import shapely

    if not isinstance(blob, bytes) or len(blob) < 8 or blob[3] & _EMPTY:
        return None
    try:
        wkb = blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]
        _end_of(wkb, 0, _DEEPEST)
        shape = shapely.from_wkb(wkb)
        return shapely.geometry.mapping(shapely.force_3d(shape) if shape.has_z else shapely.force_2d(shape))
    except (shapely.errors.ShapelyError, struct.error, ValueError, IndexError):
        detail = "A feature of the GeoPackage has curves, or is damaged. Export the layer with straight edges."
        raise InputError("", detail) from None

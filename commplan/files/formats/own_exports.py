"""Our own GeoJSON, KML and CSV, which list a plan's layers together and a moving point once for each stay."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import get_args

from commplan.errors import InputError, shown, some
from commplan.features import TABLE_ROLE, Role
from commplan.files.notes import Notes
from commplan.files.table.shapes import NO_POINT
from commplan.files.table.table import Cell, Column, Geometry, Table, text_of
from commplan.files.values.systems import PLANE

_LINES = ("link", "trunk", "path", "area", "range", TABLE_ROLE)
_GUARD = re.compile(r"""(?:^|(?<=[;\t\n]))'(?=[ "\u00a0\u3000]*[-=+@＝＋－＠])""")
_STAY = ("start_time", "end_time", "first_period", "last_period")


def is_own_export(table: Table) -> bool:
    columns = {column.name: column for column in table.columns}
    placed = table.geometry is not None or {"lat", "lon"} <= columns.keys() or {"x", "y"} <= columns.keys()
    return (
        placed
        and {"id", "layer", "role"} <= columns.keys()
        and set(columns["role"].cells) <= {*get_args(Role), TABLE_ROLE}
    )


def points_of_export(table: Table, layer: str | None, notes: Notes) -> Table:
    """`layer` is a layer's title or a role."""
    cells = {column.name: column.cells for column in table.columns}
    rows = _rows(table, cells, layer, notes)
    geometry = table.geometry or _geometry(table)
    fixes = _fixes(cells, geometry, _without_repeated_sites(cells, geometry, rows))
    rows = [row for row, _, _ in fixes]

    def kept(column: Column) -> Column:
        return Column(column.name, [column.cells[row] for row in rows])

    columns = [kept(column) for column in table.columns if column.name not in (*_STAY, "time")]
    if table.geometry is None:
        ids = next(column for column in columns if column.name == "id").cells
        ids[:] = map(_unguarded, ids)
    tracks = [track for _, _, track in fixes]
    if any(tracks):
        columns.append(Column("time", [time if track else "" for _, time, track in fixes]))
    lon, lat, alt = map(kept, geometry[:3])
    return Table(columns, [table.lines[row] for row in rows], Geometry(lon, lat, alt, tracks, geometry.crs))


def unlike_ranges(properties: Sequence[Mapping[str, object]], notes: Notes) -> list[bool]:
    """For each feature, False if it is a circle of range in a plan that has an area too."""
    roles = [own.get("role") if "layer" in own else None for own in properties]
    if "area" not in roles or "range" not in roles:
        return [True] * len(roles)
    notes.warn("The plan's ranges were left out of its area. Set `layer` to their title to read them.")
    return [role != "range" for role in roles]


def with_plain_sensors(table: Table) -> Table:
    """An exploration's CSV is a table of its own, which names each row's `sensor`."""
    if not {"step", "sensor", "first_visit"} <= {column.name for column in table.columns}:
        return table
    columns = [Column(c.name, list(map(_unguarded, c.cells))) if c.name == "sensor" else c for c in table.columns]
    return replace(table, columns=columns)


def _unguarded(cell: Cell) -> str:
    """Without the apostrophes that keep a spreadsheet from running a cell."""
    return _GUARD.sub("", text_of(cell))


def _without_repeated_sites(cells: dict[str, list[Cell]], geometry: Geometry, rows: list[int]) -> list[int]:
    """A site that is also a sensor, or a place to visit, is one point."""

    def key(row: int) -> tuple[Cell, ...]:
        return cells["id"][row], geometry.lon.cells[row], geometry.lat.cells[row]

    others = {key(row) for row in rows if cells["role"][row] != "site"}
    return [row for row in rows if cells["role"][row] != "site" or key(row) not in others]


def _rows(table: Table, cells: dict[str, list[Cell]], layer: str | None, notes: Notes) -> list[int]:
    rows = [row for row, role in enumerate(cells["role"]) if role not in _LINES]
    titles = dict.fromkeys(text_of(cells["layer"][row]) for row in rows)
    if layer is not None:
        wanted = layer.casefold()
        if rows := [row for row in rows if wanted in (text_of(cells["layer"][row]).casefold(), cells["role"][row])]:
            return rows
        raise InputError("/layer", f"The plan has no layer of points {shown(layer)}. Choose from {some(titles, 30)}.")
    for line, role in zip(table.lines, cells["role"], strict=True):
        if role in _LINES:
            notes.skip(line, NO_POINT)
    if len(titles) > 1:
        notes.warn(f"The plan has {some(titles, 30)}, and all were read. Set `layer` to read one.")
    return rows


def _geometry(table: Table) -> Geometry:
    columns, empty = {column.name: column for column in table.columns}, [""] * len(table.lines)
    axes = ("lon", "lat", "alt") if "lat" in columns else ("x", "y", "z")
    east, north, up = (
        Column(f"geometry.{to}", columns[a].cells if a in columns else list(empty))
        for a, to in zip(axes, "xyz", strict=True)
    )
    return Geometry(east, north, up, [None] * len(empty), None if "lat" in columns else PLANE)


def _fixes(cells: dict[str, list[Cell]], geometry: Geometry, rows: list[int]) -> list[tuple[int, Cell, int | None]]:
    """Each has its row, its time and its track. A stay of several periods has a fix at each end."""
    stays = defaultdict(list)
    for row in rows:  # a sensor changes layers as it is served and unserved
        stays["sensor" if cells["role"][row] == "unserved" else cells["role"][row], cells["id"][row]].append(row)
    starts, thinned = cells.get("start_time") or cells.get("time"), cells.get("period_step")
    moments = _moments(cells.get("time", []))
    period = min((b - a for a, b in pairwise(sorted(set(moments.values())))), default=timedelta())
    fixes: list[tuple[int, Cell, int | None]] = []
    for track, own in enumerate(stays.values(), 1):
        places = {tuple(axis.cells[row] for axis in geometry[:3]): row for row in own}
        if len(places) == 1 or starts is None or any(starts[row] == "" for row in own):
            fixes += [(row, "", None) for row in places.values()]
            continue
        for row in own:
            fixes.append((row, starts[row], track))
            whole = all(name in cells for name in _STAY) and not (thinned and thinned[row])
            if whole and (last := _last_start(*(text_of(cells[name][row]) for name in _STAY))):
                fixes.append((row, last, track))
        # KML does not count periods. There a placemark that stands still does so until one period before the next.
        timed = sorted((moments[starts[row]], row) for row in own if starts[row] in moments)
        for (begins, row), (following, _) in pairwise(timed):
            if geometry.tracks[row] is None and following - period > begins:
                fixes.append((row, (following - period).isoformat(), track))
    return fixes


def _moments(times: list[Cell]) -> dict[Cell, datetime]:
    try:
        return {time: datetime.fromisoformat(str(time)).replace(tzinfo=None) for time in set(times) if time != ""}
    except ValueError:
        return {}


def _last_start(start: str, end: str, first_period: str, last_period: str) -> str | None:
    """When the last period of a stay begins, if that is not its first."""
    try:
        share = 1 - 1 / (int(last_period) - int(first_period) + 1)
        if not share:
            return None
        if ":" not in start:
            return repr(float(start) + (float(end) - float(start)) * share)
        begins = datetime.fromisoformat(start)
        return (begins + (datetime.fromisoformat(end) - begins) * share).isoformat()
    except (ValueError, ArithmeticError, TypeError):
        return None

"""From a table to points and tracks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from commplan.errors import InputError
from commplan.files.destination import WITH_OPTIONS, points_destination
from commplan.files.fields.autopilots import with_boot_clock
from commplan.files.fields.identity import find_identity, made_unique, read_ids
from commplan.files.fields.list_fields import ListFields, chosen_columns
from commplan.files.fields.pairs import split_pairs
from commplan.files.fields.positions import Positions, read_positions
from commplan.files.fields.quantities import Quantity, read_quantities, usable_rows
from commplan.files.fields.routes import (
    first_at_each_time,
    routes_in_rows,
    routes_on_map,
    warn_of_unused_timing,
    with_routes_timed,
)
from commplan.files.fields.time_columns import in_row_zones
from commplan.files.notes import Notes
from commplan.files.schema import ReadOptions
from commplan.files.table.table import Column, Table, missing
from commplan.files.values.angles import join_subdivisions
from commplan.files.values.compact_times import spell_out_times
from commplan.files.values.numerals import NumberReader
from commplan.files.values.times import Times, past_midnight, read_times
from commplan.schema import LARGEST

Point = dict[str, Any]


def assemble(table: Table, options: ReadOptions, notes: Notes) -> list[Point]:
    _require_some(table.lines, notes)
    table, options = with_boot_clock(table, options, notes)
    table = spell_out_times(join_subdivisions(split_pairs(table)), options, notes)
    numbers = NumberReader(table, options.decimal, notes)
    positions = read_positions(table, numbers, options, notes)
    rows = _require_some(positions.usable_rows(table, notes), notes)
    quantities = read_quantities(table, positions.geographic, numbers, options, notes)
    taken = [*positions.columns, *(quantity.column for quantity in quantities.values())]
    own = _list_fields(table, options, notes)
    own.read_columns(taken, numbers, positions.geographic)
    if positions.geographic and "height" in quantities and "antenna_height" in own.read:
        notes.warn(
            "In a link budget `alt` is the antenna's own height above sea level. If the heights that were read are "
            "those of the ground, set `height` to none."
        )
    rows = _require_some(own.usable_rows(usable_rows(quantities, rows, table, notes)), notes)
    taken += [read.column for read in own.read.values()]
    identity = find_identity(table, rows, positions, taken, options, notes)
    own.warn_of_unread([*taken, *identity])
    ids = read_ids(identity.id, rows) if identity.id else None
    maker = _PointMaker(table.lines, positions, quantities, own, notes)
    if identity.time is None:
        time, times = Column("time", []), Times([math.nan] * len(table.lines), stamped=False)
        routes = routes_in_rows(table, rows, ids, options, notes)
        on_routes = {row for route in routes for row in route}
        groups = sorted([([row], False) for row in rows if row not in on_routes] + [(route, True) for route in routes])
    else:
        time = identity.time
        times = read_times(in_row_zones(time, table, notes), table.lines, numbers, options, notes)
        if times.of_day and ids is None:
            times = times._replace(values=past_midnight(times.values))
        groups = _groups(table, rows, ids, time, notes)
        routes = routes_on_map(table, [group for group, _ in groups])
    warn_of_unused_timing(table, options, bool(routes), notes)
    if options.speed is not None and routes:
        times = with_routes_timed(times, routes, options.speed, positions, options, notes)
        for route in routes:
            route[:] = first_at_each_time(route, times)
    labels = times.labels() if any(moves for _, moves in groups) else []
    made = [(its[0], maker.moving(its, time, times, labels) if moves else maker.still(its[0])) for its, moves in groups]
    made = [(row, point) for row, point in made if point]
    firsts = _require_some([row for row, _ in made], notes)
    unique = made_unique([ids[row] if ids else "" for row in firsts], [table.lines[row] for row in firsts], notes)
    return [{"id": name} | point if name else point for name, (_, point) in zip(unique, made, strict=True)]


def _list_fields(table: Table, options: ReadOptions, notes: Notes) -> ListFields:
    destination = points_destination(options.fills)
    chosen = {name: (name, heading) for name in WITH_OPTIONS if (heading := getattr(options, name)) is not None}
    return ListFields(table, destination, chosen | chosen_columns(options.columns, destination), notes)


def _require_some(rows: list[int], notes: Notes) -> list[int]:
    if not rows:
        reasons = " ".join(notes.warnings) or "Send a table with a header and rows, GeoJSON, KML or GPX."
        raise InputError("", f"The file has no points. {reasons}")
    return rows


def _groups(
    table: Table, rows: list[int], ids: dict[int, str] | None, time: Column, notes: Notes
) -> list[tuple[list[int], bool]]:
    """The rows of each point, and whether it has a track."""
    groups: dict[object, list[int]] = {}
    if table.geometry is not None and any(tracks := table.geometry.tracks):
        for row in rows:
            groups.setdefault(tracks[row] or -row, []).append(row)
        return [(group, tracks[group[0]] is not None) for group in groups.values()]
    for row in rows:
        if ids is None or ids[row]:
            groups.setdefault(ids and ids[row], []).append(row)
        else:
            notes.skip(table.lines[row], "with no id to say whose fix it is")
    return [(group, len(group) > 1 or not missing(time.cells[group[0]])) for group in groups.values()]


@dataclass(frozen=True)
class _PointMaker:
    lines: list[int]
    positions: Positions
    quantities: dict[str, Quantity]
    own: ListFields
    notes: Notes

    def still(self, row: int) -> Point:
        point = self._place(row) | self._amounts([row])
        if "vx" in self.quantities:
            point["velocity"] = [self._or_zero(name, row) for name in ("vx", "vy", "vz") if name in self.quantities]
        return point

    def moving(self, rows: list[int], column: Column, times: Times, labels: Sequence[float | str]) -> Point:
        """Empty when no row has a time."""
        fixes: dict[float, int] = {}
        for row in rows:
            if not abs(times.values[row]) <= LARGEST:
                reason = "with no time" if missing(column.cells[row]) else "with a time that cannot be read"
                self.notes.skip(self.lines[row], reason)
            elif fixes.setdefault(times.values[row], row) != row:
                self.notes.skip(self.lines[row], "with the id and time of an earlier row")
        if not fixes:
            return {}
        if "vx" in self.quantities:
            self.notes.warn("A track already says how its point moves, so its velocity columns were not used.")
        ordered = [fixes[time] for time in sorted(fixes)]
        if times.of_day and list(fixes.values()) not in (ordered, ordered[::-1]):
            self.notes.warn(
                f"The times of day in {column} are out of order along a track, and were sorted as if of one day. "
                "If a track passes midnight, add a column of dates."
            )
        return {"track": [{"t": labels[row]} | self._place(row) for row in ordered]} | self._amounts(ordered)

    def _place(self, row: int) -> Point:
        place = {name: values[row] for name, values in self.positions.fields.items()}
        if "height" in self.quantities:
            place["alt" if self.positions.geographic else "z"] = self._or_zero("height", row)
        return place

    def _or_zero(self, name: str, row: int) -> float:
        value = self.quantities[name].values[row]
        return 0.0 if math.isnan(value) else value

    def _amounts(self, rows: list[int]) -> Point:
        amounts: Point = {}
        if "weight" in self.quantities:
            column, values = self.quantities["weight"]
            if given := [values[row] for row in rows if not math.isnan(values[row])]:
                amounts["weight"] = given[0]
            if len(set(given)) > 1:
                self.notes.warn(f"{column} changes along a track. Each track has its earliest value.")
        return amounts | self.own.of_rows(rows)

"""Finds the routes of a table and times their vertices, so that they become tracks. A route is its rows, in order."""

import math
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np

from commplan.errors import InputError
from commplan.files.fields.positions import Positions
from commplan.files.notes import Notes
from commplan.files.schema import NO_COLUMN, ReadOptions
from commplan.files.table.table import Table
from commplan.files.values.times import Times, stamped
from commplan.geometry.space import Space
from commplan.schema import LARGEST


def routes_on_map(table: Table, groups: list[list[int]]) -> list[list[int]]:
    """Those of the groups of rows that a map format gave as routes."""
    geometry = table.geometry
    return [rows for rows in groups if geometry and geometry.tracks[rows[0]] in geometry.routes]


def has_routes_in_rows(table: Table, options: ReadOptions) -> bool:
    """Whether a table that has no times is read as routes. A map format has lines for those."""
    return options.speed is not None and table.geometry is None and not _nothing_moves(options)


def routes_in_rows(
    table: Table, rows: list[int], ids: dict[int, str] | None, options: ReadOptions, notes: Notes
) -> list[list[int]]:
    """A route is the rows of one id, or all rows where there are no ids."""
    if not has_routes_in_rows(table, options):
        return []
    by_id: dict[str, list[int]] = {}
    for row in rows:
        if ids is None or ids[row]:
            by_id.setdefault(ids[row] if ids else "", []).append(row)
    routes = [own for own in by_id.values() if len(own) > 1]
    if routes and ids is None:
        notes.warn(
            "The rows were read as one route, in their order. If they are several routes, set `id` to the column that "
            "tells them apart."
        )
    on_routes = {row for route in routes for row in route}
    if routes and (lone := [table.lines[row] for row in rows if row not in on_routes]):
        notes.warn(f"Rows that share their id with no other stand still: {notes.where(lone)}. Check their ids.")
    return routes


def first_at_each_time(rows: list[int], times: Times) -> list[int]:
    """A route may give a vertex twice, as where two of its parts meet."""
    return rows[:1] + [row for before, row in pairwise(rows) if times.values[row] > times.values[before]]


def warn_of_unused_timing(table: Table, options: ReadOptions, has_routes: bool, notes: Notes) -> None:
    if options.speed is None:
        cause = "it needs `speed`."
    elif _nothing_moves(options):
        cause = "nothing moves while `time` is none."
    else:
        cause = "no route, line or track without times was read."
        if table.geometry is None:
            cause += " In a table with no times, a route is the rows of one id, or all rows if `id` is none."
    for name in ("speed", "start"):
        if not has_routes and getattr(options, name) is not None:
            notes.warn(f"`{name}` was not used, as {cause}")


def _nothing_moves(options: ReadOptions) -> bool:
    return (options.time or "").casefold() == NO_COLUMN


def with_routes_timed(
    times: Times, routes: Sequence[list[int]], speed: float, positions: Positions, options: ReadOptions, notes: Notes
) -> Times:
    """`times` are those of the file's own tracks."""
    start, is_stamped = _start(times, options.start, notes)
    axes = [positions.fields[name] for name in (("lon", "lat") if positions.geographic else ("x", "y"))]
    values = list(times.values)
    for rows in routes:
        places = np.array([[axes[0][row], axes[1][row], 0.0] for row in rows])
        lengths = np.append(0.0, Space(positions.geographic).distance(places[:-1], places[1:]).cumsum())
        for row, length in zip(rows, lengths.tolist(), strict=True):
            values[row] = start + length / speed
    timed = stamped(values) if is_stamped else Times(values, stamped=False)
    if not all(abs(timed.values[rows[-1]]) <= LARGEST for rows in routes):
        raise InputError(
            "/speed", "At this speed a route would not end within any time that can be written. Raise `speed`."
        )
    return timed


def _start(times: Times, given: float | datetime | None, notes: Notes) -> tuple[float, bool]:
    """When the routes are begun, and whether that is in seconds since 1970."""
    known = [time for time in times.values if math.isfinite(time)]
    if given is None:
        if known:
            notes.warn("The routes are begun at the earliest time of the file's tracks. Set `start` to change that.")
        return (min(known), times.stamped) if known else (0.0, False)
    if known and times.stamped != isinstance(given, datetime):
        form = "an ISO 8601 time" if times.stamped else "a number"
        raise InputError("/start", f"Each time in the file's tracks is {form}. Give `start` as {form} too.")
    return (given.timestamp(), True) if isinstance(given, datetime) else (given, False)

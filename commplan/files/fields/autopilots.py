"""An autopilot's log as a table. Its clock counts from power-on, and can look like seconds since 1970."""

import math
from dataclasses import replace
from statistics import median

from commplan.files.notes import Notes
from commplan.files.schema import NO_COLUMN, ReadOptions
from commplan.files.table.names import plain, words
from commplan.files.table.table import Cell, Column, Table
from commplan.files.values.numerals import NumberReader, is_number

_OF_PX4 = words(
    "timeutcusec timestampsample altellipsoid altitudeellipsoidm latlonresetcounter svariancems deadreckoning "
    "terrainaltvalid velnms cogrd noiseperms"
)
_SINCE_BOOT = {"timeus": 1e-6, "timebootms": 1e-3}
"""ArduPilot's clock and MAVLink's, with the seconds in one count. PX4's `timestamp` counts microseconds."""
_EARLIEST = 1e9
"""Seconds since 1970. A receiver writes 0 until it knows the time."""


def with_boot_clock(table: Table, options: ReadOptions, notes: Notes) -> tuple[Table, ReadOptions]:
    """With the clock in seconds, and the options that make the rows one track."""
    columns = {plain(column.name): column for column in table.columns if any(map(is_number, column.sample))}
    units = _SINCE_BOOT | ({} if columns.keys().isdisjoint(_OF_PX4) else {"timestamp": 1e-6})
    name = next((name for name in units if name in columns), None)
    if name is None or options.time_format or plain(options.time or name) != name:
        return table, options
    clock, numbers = columns[name], NumberReader(table, options.decimal, notes)
    seconds = [count * units[name] for count in numbers.read(clock)]
    utc = [count * 1e-6 for count in numbers.read(columns["timeutcusec"])] if "timeutcusec" in columns else []
    boots = [
        now - since for now, since in zip(utc, seconds, strict=False) if now > _EARLIEST and math.isfinite(now - since)
    ]
    boot = median(boots) if boots else 0.0
    if not boots and max(filter(math.isfinite, seconds), default=0) <= _EARLIEST:
        notes.warn(f"{clock} counts from when the autopilot was switched on, so `t` is in seconds since then.")
        form = "number"
    else:
        form = "unix"
    cells: list[Cell] = [round(boot + since, 6) if math.isfinite(since) else "" for since in seconds]
    timed = [Column(clock.name, cells) if column is clock else column for column in table.columns]
    changes = {"time": clock.name, "time_format": form, "id": options.id or NO_COLUMN}
    if options.angles is None and "altellipsoid" in columns and "svariancems" in columns:
        changes["angles"] = "e7"
        timed = [_from_millimetres(c, numbers) if plain(c.name) in ("alt", "altellipsoid") else c for c in timed]
    return replace(table, columns=timed), options.model_copy(update=changes)


def _from_millimetres(heights: Column, numbers: NumberReader) -> Column:
    return Column(heights.name, [value / 1000 if math.isfinite(value) else "" for value in numbers.read(heights)])

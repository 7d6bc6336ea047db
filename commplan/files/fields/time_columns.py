"""Finds the columns that may say when a row holds, and joins dates to their times of day and zones."""

from collections.abc import Callable

from commplan.files.fields.grids import names_a_datum
from commplan.files.notes import Notes
from commplan.files.table import names
from commplan.files.table.columns import best_fitting
from commplan.files.table.table import Cell, Column, Table, missing, text_of
from commplan.files.values.numerals import is_number
from commplan.files.values.times import is_clock, is_date
from commplan.files.values.zones import has_offset, split_zone, zone_in_heading

_OF_RECEIVER = frozenset({"utc", "gmt", "gps", "fix"})
"""Words that set the time of a fix apart from a local time or a server's."""


def time_columns(table: Table, free: list[Column], given: str | None) -> list[Column]:
    free = [column for column in free if not names_a_datum(column)]
    dates = [column for column in free if _mostly(is_date, column)]
    clocks = [column for column in free if _mostly(is_clock, column)]
    if given is not None:
        found = [column] if (column := table.named("time", given)) else []
    else:
        written = [column for column in free if column in dates or column in clocks]
        counted = [column for column in free if _mostly(is_number, column)]
        found = best_fitting(written, names.TIME) or best_fitting(counted, names.TIME) or dates
        found = found or [column for column in free if names.TIME.fit(column.words) == 2 and column.sample]
    days = [column for column in dates if has_only_days(column)]
    by_qualifiers = {_qualifiers(day): day for day in days}  # UTC DATE goes with UTC TIME
    pairs = [(day, clock) for clock in clocks if (day := by_qualifiers.get(_qualifiers(clock)))]
    if len(days) == len(clocks) == 1:
        pairs = [(days[0], clocks[0])]
    if found and set(found) <= {column for pair in pairs for column in pair}:
        return [_joined(*pair, alone=len(pairs) == 1) for pair in pairs if not set(pair).isdisjoint(found)]
    if given is None and found and set(found) <= set(days):
        # A time of day in a form that cannot be joined would otherwise leave one fix a day.
        return found + [c for c in free if c not in found and c.sample and names.TIME.fit(c.words) == 2]
    return found


def receivers_own(times: list[Column]) -> list[Column]:
    """Of several times, the one that a receiver gave, if just one is headed so."""
    own = [column for column in times if not _OF_RECEIVER.isdisjoint(names.all_words(column.name))]
    return own if len(own) == 1 and not has_only_days(own[0]) else times


def in_row_zones(time: Column, table: Table, notes: Notes) -> Column:
    """With the zone that another column names for each row. That is often only the place's zone, hence the warning."""
    zones = [column for column in table.columns if names.TIME_ZONE.fit(column.words) and _mostly(_is_zone, column)]
    if not zones or zone_in_heading(time.name) or not _OF_RECEIVER.isdisjoint(names.all_words(time.name)):
        return time
    if not any(is_date(cell) and _lacks_zone(cell) for cell in time.sample):
        return time
    notes.warn(f"Times were read in the zones of {zones[0]}. If they are UTC, put UTC in their heading.")
    both = zip(time.cells, zones[0].cells, strict=True)
    return Column(time.name, [f"{at} {zone}" if _lacks_zone(at) and not missing(zone) else at for at, zone in both])


def has_only_days(column: Column) -> bool:
    return _mostly(is_date, column) and not any(":" in _day(cell) for cell in column.sample)


def _mostly(test: Callable[[Cell], bool], column: Column) -> bool:
    return 2 * sum(map(test, column.sample[:20])) > len(column.sample[:20])


def _day(cell: Cell) -> str:
    """A workbook's dates come with a time of day."""
    return text_of(cell).removesuffix("T00:00:00")


def _qualifiers(column: Column) -> frozenset[str]:
    return frozenset(names.all_words(column.name)) - {"date", "time"}


def _joined(days: Column, clocks: Column, alone: bool) -> Column:
    """The heading keeps what those of the parts say of the zone."""
    zoned = (c for c in (clocks, days) if zone_in_heading(c.name) or _qualifiers(c) & _OF_RECEIVER)
    heading = next((f"date time ({names.unbracketed(column.name)})" for column in zoned), "date time")
    both = zip(days.cells, clocks.cells, strict=True)
    cells: list[Cell] = [f"{_day(day)} {clock}" if day and clock else "" for day, clock in both]
    return Column(heading if alone else clocks.name, cells)


def _is_zone(cell: Cell) -> bool:
    return is_date(f"2000-01-01 00:00:00 {text_of(cell)}") and not _lacks_zone(f"00:00:00 {text_of(cell)}")


def _lacks_zone(cell: Cell) -> bool:
    text = text_of(cell).lower()
    return ":" in text and not has_offset(text) and split_zone(text)[1] is None

"""Dates and times written as bare digits or over several columns, rewritten in the usual way."""

import re
from dataclasses import replace
from datetime import date

from commplan.files.notes import Notes
from commplan.files.schema import ReadOptions
from commplan.files.table import names
from commplan.files.table.table import Cell, Column, Table, text_of
from commplan.files.values.numerals import is_number, tidy
from commplan.files.values.times import is_date

_LONG_DATE = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)")
_STAMP = re.compile(_LONG_DATE.pattern + r"[ _-]?([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d+)?)Z?")
_SHORT_DATE = re.compile(r"(\d\d)(0[1-9]|1[0-2])(\d\d)")
_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:[.,]\d+)?)")
_EXPONENT = re.compile(r"\d(?:\.\d+)?[eE]\+?\d\d?")
_DIGITS = re.compile(r"\d*")


def spell_out_times(table: Table, options: ReadOptions, notes: Notes) -> Table:
    if options.time_format not in (None, "hhmmss"):
        return table
    columns = [_dates(column) for column in table.columns]
    clocks = [column for column in columns if _is_timely(column, options) and _all(_CLOCK, column, 6)]
    clocks = [column for column in clocks if "date" not in column.words]
    if clocks:
        columns = [_short_dates(column, options.day_first, notes) for column in columns]
        dated = any("date" in column.words and any(map(is_date, column.sample[:5])) for column in columns)
        for clock in clocks:
            if options.time_format or _shows_a_clock(clock, dated):
                if not options.time_format:
                    notes.warn(f"{clock} was read as hhmmss. Set `time_format` to number to keep the numbers.")
                columns[columns.index(clock)] = _rewritten(clock, _CLOCK, r"\1:\2:\3", 6)
    return replace(table, columns=columns + _joined(columns))


def _is_timely(column: Column, options: ReadOptions) -> bool:
    return bool(names.TIME.fit(column.words)) or "hhmmss" in names.plain(column.name) or column.name == options.time


def _padded(cell: Cell, digits: int) -> str:
    """A spreadsheet drops leading zeros, and may write the rest as any number."""
    text = tidy(text_of(cell))
    text = (repr(float(text)) if _EXPONENT.fullmatch(text) else text).removesuffix(".0")
    whole = _DIGITS.match(text)
    return "0" * (digits - whole.end()) + text if whole and whole.end() else text


def _all(pattern: re.Pattern[str], column: Column, digits: int = 0) -> bool:
    """A few cells that are no numbers, such as #VALUE!, count neither way."""
    fitting = 0
    for cell in column.sample:
        if pattern.fullmatch(_padded(cell, digits)):
            fitting += 1
        elif is_number(cell):
            return False
    return 2 * fitting > len(column.sample)


def _rewritten(column: Column, pattern: re.Pattern[str], template: str, digits: int = 0) -> Column:
    found = (pattern.fullmatch(_padded(cell, digits)) for cell in column.cells)
    both = zip(found, column.cells, strict=True)
    return Column(column.name, [match.expand(template) if match else cell for match, cell in both])


def _dates(column: Column) -> Column:
    if "date" in column.words and _all(_LONG_DATE, column):
        return _rewritten(column, _LONG_DATE, r"\1-\2-\3")
    if names.TIME.fit(column.words) and _all(_STAMP, column):
        return _rewritten(column, _STAMP, r"\1-\2-\3 \4:\5:\6")
    return column


def _short_dates(column: Column, day_first: bool | None, notes: Notes) -> Column:
    """240621 has the year first from most loggers, and the day first from those that copy NMEA."""
    if "date" not in column.words or not _all(_SHORT_DATE, column, 6):
        return column
    texts = [text for cell in column.sample if _SHORT_DATE.fullmatch(text := _padded(cell, 6))]
    firsts, lasts = ({int(text[part]) for text in texts} for part in (slice(2), slice(4, 6)))
    heading = names.plain(column.name)
    if day_first is None and ("ddmmyy" in heading or "yymmdd" in heading):
        day_first = "ddmmyy" in heading
    if day_first is None:
        may_be_days = [min(part) >= 1 and max(part) <= 31 for part in (firsts, lasts)]
        in_the_future = max(firsts) > date.today().year % 100
        day_first = may_be_days[0] and (not may_be_days[1] or len(firsts) > len(lasts) or in_the_future)
        order, other = ("ddmmyy", "false") if day_first else ("yymmdd", "true")
        notes.warn(f"{column} was read as {order}. If it is the other way round, set `day_first` to {other}.")
    return _rewritten(column, _SHORT_DATE, r"20\3-\2-\1" if day_first else r"20\1-\2-\3", 6)


def _shows_a_clock(column: Column, dated: bool) -> bool:
    """Counts of seconds can look the same, until their last two digits pass 59."""
    texts = [_padded(cell, 0) for cell in column.sample if is_number(cell)]
    widths = [len(re.split("[.,]", text)[0]) for text in texts]
    if "hhmmss" in names.plain(column.name) or ((dated or "utc" in column.words) and max(widths) >= 5):
        return True
    minutes, seconds = ({_padded(text, 6)[part] for text in texts} for part in (slice(4), slice(4, 6)))
    padded = min(widths) == 6 and any(text.startswith("0") for text in texts)
    return min(widths) >= 5 and (padded or (len(minutes) > 1 and len(seconds) > 2))


def _joined(columns: list[Column]) -> list[Column]:
    """A column of dates, where year, month and day have one each."""
    by_name = {"".join(column.words): column for column in columns}
    if "date" in by_name or not {"year", "month", "day"} <= by_name.keys():
        return []
    # With the hours in a column of their own, a date alone would make one fix of a whole day.
    if any(is_date(c.sample[0]) for c in columns if c.sample) or ("hour" in by_name and "minute" not in by_name):
        return []
    parts = ("year", "month", "day", *(("hour", "minute", "second") if "hour" in by_name else ()))
    rows = [list(map(text_of, row)) for row in zip(*(by_name[p].cells for p in parts if p in by_name), strict=True)]
    texts = (f"{'/'.join(row[:3])} {':'.join(_padded(part, 2) for part in row[3:])}".strip() for row in rows)
    return [Column("date", [text if text.find("/") == 4 else "" for text in texts])]

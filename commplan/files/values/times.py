"""Times as people write them. What cannot be read becomes NaN."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from commplan.errors import InputError, shown
from commplan.files.notes import Notes
from commplan.files.schema import ReadOptions
from commplan.files.table.table import Cell, Column, text_of
from commplan.files.values.numerals import NumberReader, is_number, tidy
from commplan.files.values.zones import HOURS, SHARED, from_local, has_offset, split_zone, zone_in_heading

DAY = 86_400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EARLIEST, _LATEST = (datetime(year, 1, 2, tzinfo=UTC).timestamp() for year in (1, 9999))
_UNIX_YEARS = (6e8, 4.2e9)  # 1989 to 2103
_EXCEL_YEARS = (36_500, 51_000)  # 2000 to 2039
_UNIX_UNITS = {"unix": "seconds", "unix-ms": "milliseconds", "unix-us": "microseconds", "unix-ns": "nanoseconds"}
_COUNTS = {
    "unix": (1.0, 0.0),
    "unix-ms": (1e-3, 0.0),
    "unix-us": (1e-6, 0.0),
    "unix-ns": (1e-9, 0.0),
    "excel": (86_400.0, -25_569 * 86_400.0),
}
"""Seconds in one unit of a count, and the time of its zero."""
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ISO = re.compile(r"\d{4}-\d\d-\d\d|\d{8}T")
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?(?:Z|[-+]\d\d:?\d\d)?", re.ASCII)
"""What large logs have, and which needs no tidying."""
_YEAR_AFTER_CLOCK = re.compile(r"([a-z]{3} [a-z]{3} \d\d?) (\d\d:\d\d:\d\d.*) (\d{4})")
_ZONE_SPELLED_OUT = re.compile(r"(?<=[-+]\d{4}) (?:\(.*|utc|gmt)")
_SHORT_DATE = re.compile(r"(?P<first>\d\d)(?P<mark>[-/.])(?:0[1-9]|1[0-2])[-/.](?P<last>\d\d)(?!\d)")
_CLOCK = r"(?P<hour>\d{1,3}):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))? ?(?P<half>[ap]\.?m\.?)?"
_CLOCK_ALONE = re.compile(_CLOCK)
_DATED = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<first>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. ]) ?(?P<middle>\d\d?|[a-z]{3,9})[-/., ]{1,2}(?P<last>\d{1,4})\.?"
    rf"(?:(?:t|,? |_){_CLOCK} ?(?P<zone>z|utc|gmt)? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?)?"
)


class Times(NamedTuple):
    values: list[float]
    stamped: bool
    """Whether the values are seconds since 1970."""
    of_day: bool = False

    def labels(self) -> Sequence[float | str]:
        """As a track's `t`. Tracks share most of their times, so each is written once."""
        if not self.stamped:
            return self.values
        written = {
            seconds: (_EPOCH + timedelta(seconds=seconds)).isoformat().replace("+00:00", "Z")
            for seconds in filter(math.isfinite, set(self.values))
        }
        return [written.get(seconds, seconds) for seconds in self.values]


def is_clock(cell: Cell) -> bool:
    return _CLOCK_ALONE.fullmatch(_without_zone(cell)[0]) is not None


def is_date(cell: Cell) -> bool:
    return not all(math.isnan(_moment(_without_zone(cell)[0], day_first)) for day_first in (True, False))


def read_times(column: Column, lines: list[int], numbers: NumberReader, options: ReadOptions, notes: Notes) -> Times:
    sample = column.sample
    if 2 * sum(map(is_number, sample)) > len(sample):
        if options.time_format == "hhmmss":
            raise InputError("/time_format", f"The times in {column} are not all hhmmss. Remove `time_format`.")
        return _counted(column, numbers.read(column), options.time_format, notes)
    if options.time_format not in (None, "hhmmss"):
        raise InputError("/time_format", f"The times in {column} are not numbers. Remove `time_format`.")
    written = {cell: _without_zone(cell) for cell in dict.fromkeys(column.cells)}
    texts = {cell: text for cell, (text, _) in written.items()}
    if 2 * sum(map(is_clock, sample)) > len(sample):
        notes.warn(f"{column} has times of day and no dates, so `t` is in seconds since midnight. Set `start` to suit.")
        seconds = {cell: _seconds(_CLOCK_ALONE.fullmatch(text)) for cell, text in texts.items()}
        return Times([seconds[cell] for cell in column.cells], stamped=False, of_day=True)
    day_first = _day_first(column, texts, lines, notes) if options.day_first is None else options.day_first
    _warn_of_short_years(column, texts, notes)
    moments = {cell: _moment(text, day_first) for cell, text in texts.items()}
    usual = zone_in_heading(column.name)
    zones = {cell: zone or (None if usual and has_offset(text) else usual) for cell, (text, zone) in written.items()}
    for zone in sorted(SHARED.intersection(zones.values())):
        notes.warn(f"{zone.upper()} in {column} was read as UTC{HOURS[zone]:+g}. If it is not, write the offset.")
    moments |= {cell: from_local(moments[cell], zone) for cell, zone in zones.items() if zone}
    return stamped([moments[cell] for cell in column.cells])


def past_midnight(clock: list[float]) -> list[float]:
    """One log's times of day, counted on where the clock goes from the last hour of a day to the first."""
    counted, days = clock[:1], 0
    for before, now in pairwise(clock):
        days += before >= DAY - 3600 and now < 3600
        counted.append(now + days * DAY)
    return counted


def _without_zone(cell: Cell) -> tuple[str, str | None]:
    """A tidy time, and the name of its zone."""
    if isinstance(cell, str) and _PLAIN_ISO.fullmatch(cell):
        return cell.lower(), None
    text = " ".join(tidy(text_of(cell)[:80]).lower().split())
    text, zone = split_zone(_ZONE_SPELLED_OUT.sub("", text)) if ":" in text else (text, None)
    unix_date = _YEAR_AFTER_CLOCK.fullmatch(text)
    return unix_date.expand(r"\1 \3 \2") if unix_date else text, zone


def stamped(seconds: list[float]) -> Times:
    return Times([round(value, 6) if _EARLIEST <= value <= _LATEST else math.nan for value in seconds], stamped=True)


def _counted(column: Column, values: list[float], time_format: str | None, notes: Notes) -> Times:
    known = [value for value in values if math.isfinite(value)]
    if time_format is None and known:
        least, most = min(known), max(known)
        for name, unit in _UNIX_UNITS.items():
            if _UNIX_YEARS[0] <= least * _COUNTS[name][0] and most * _COUNTS[name][0] <= _UNIX_YEARS[1]:
                time_format = name
                notes.warn(f"{column} was read as {unit} since 1970. Set `time_format` to number to keep the numbers.")
        if time_format is None and _EXCEL_YEARS[0] < least <= most < _EXCEL_YEARS[1] and any(v % 1 for v in known):
            detail = f"Times such as {least:.10g} in {column} look like a spreadsheet's dates."
            raise InputError("/time_format", f"{detail} Set `time_format` to excel if they are, or else to number.")
        if time_format is None and least > most - least:
            notes.warn(
                f"The times in {column} are plain numbers from {least:.15g}, while periods begin at 0 unless the "
                "problem has a `start`. If they stand for dates, set `time_format`."
            )
    if time_format not in _COUNTS:
        return Times(values, stamped=False)
    unit_seconds, zero = _COUNTS[time_format]
    # A spreadsheet's days carry rounding of some microseconds.
    return stamped([round(zero + value * unit_seconds, 3 if time_format == "excel" else 6) for value in values])


def _day_first(column: Column, texts: dict[Cell, str], lines: list[int], notes: Notes) -> bool:
    """One date that can be read in one way only settles it for the column."""
    orders: set[bool] = set()
    doubtful: Cell | None = None
    for cell, text in texts.items():
        date = None if _ISO.match(text) else _DATED.fullmatch(text)
        if date and len(date["first"]) <= 2 and date["middle"].isdecimal():
            first, middle = int(date["first"]), int(date["middle"])
            if (first > 12) != (middle > 12) or date["mark"] == ".":  # no one writes month.day.year
                orders.add(middle <= 12)
            elif first != middle and doubtful is None:
                doubtful = cell
    if len(orders) == 2:
        detail = f"{column} has dates with the day first and dates with the month first. Write them all one way"
        raise InputError("/day_first", f"{detail}, or set `day_first` to skip those that do not fit.")
    if not orders and doubtful is not None:
        where = notes.where([lines[column.cells.index(doubtful)]])
        detail = f"{shown(doubtful)} in {column} ({where}) may have the day or the month first."
        raise InputError("/day_first", f"{detail} Set `day_first` to true or false.")
    return orders != {False}


def _warn_of_short_years(column: Column, texts: dict[Cell, str], notes: Notes) -> None:
    """21-03-20 may have its year first, and so may any such dates whose last number changes more than their first."""
    dates = [date for text in texts.values() if (date := _SHORT_DATE.match(text))]
    firsts, lasts = ({date[part] for date in dates} for part in ("first", "last"))
    if dates and max(lasts) <= "31" and (dates[0]["mark"] == "-" or len(lasts) > len(firsts)):
        notes.warn(f"Dates in {column} were read with the year last. If it is first, write it with four digits.")


def _moment(text: str, day_first: bool) -> float:
    if _ISO.match(text.upper()):
        try:
            moment = datetime.fromisoformat(text.upper())
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except ValueError:
            pass
    if (match := _DATED.fullmatch(text)) is None:
        return math.nan
    try:
        midnight = datetime(*_date(match["first"], match["middle"], match["last"], day_first), tzinfo=UTC)
    except ValueError:
        return math.nan
    clock = _seconds(match) if match["hour"] else 0.0
    return midnight.timestamp() + clock - _offset(match["offset"]) if clock <= DAY else math.nan


def _date(first: str, middle: str, last: str, day_first: bool) -> tuple[int, int, int]:
    if first.isdecimal() and len(first) > 2:
        year, month, day = first, middle, last
    elif first.isalpha() or (middle.isdecimal() and not day_first):
        month, day, year = first, middle, last
    else:
        day, month, year = first, middle, last
    century = 0 if len(year) > 2 else 2000 if int(year) < 69 else 1900
    return century + int(year), _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month), int(day)


def _seconds(clock: re.Match[str] | None) -> float:
    if clock is None:
        return math.nan
    hour = int(clock["hour"])
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * clock["half"].startswith("p")
    return 3600 * hour + 60 * int(clock["minute"]) + float((clock["second"] or "0").replace(",", "."))


def _offset(zone: str | None) -> int:
    if zone is None:
        return 0
    digits = zone[1:].replace(":", "")
    hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
    return (-1 if zone[0] == "-" else 1) * (3600 * int(hours) + 60 * int(minutes))

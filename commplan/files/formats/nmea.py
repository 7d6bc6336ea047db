"""NMEA 0183 logs: a receiver's fixes are one track, and its waypoints stand still."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import reduce
from operator import itemgetter, xor
from typing import Any, NamedTuple

from commplan.files.notes import Notes
from commplan.files.table.shapes import Shapes
from commplan.files.table.table import Table, require_size
from commplan.files.values.times import DAY

_ANY_SENTENCE = re.compile(r"[$!](?:[A-Z]{5}|P[A-Z0-9]{3,8}),")
_SENTENCE = re.compile(r"\$([A-OQ-Z][A-Z](RMC|GGA|GLL|GNS|ZDA|WPL),[ -#%-)+-~]{0,200})(?:\*([0-9A-Fa-f]{2}))?")
_ANGLE = re.compile(rb"(?<=,)(\d{3,5})(\.\d+)?(?=,([NSEW])(?:,|$))")


class _Report(NamedTuple):
    line: int
    position: list[Any]
    """Empty where a sentence gives only the time."""
    clock: float
    """Seconds since the log's first midnight, as far as its times of day tell."""
    day: date | None


def is_nmea(text: str) -> bool:
    """Loggers may put a time or a tag before each sentence. A table that quotes sentences has a header."""
    lines = [line for line in text[:20_000].split("\n") if line.strip()]
    marked = [_ANY_SENTENCE.search(line) for line in lines]
    if 2 * sum(found is not None and found.start() == 0 for found in marked) > len(lines):
        return True
    return 3 * sum(map(bool, marked)) > len(lines) and not re.search("lat|north", lines[0], re.IGNORECASE)


def read_nmea(text: str, shapes: Shapes, notes: Notes) -> Table:
    require_size(text.count("$"), 1)
    reports: list[_Report] = []
    untimed = []
    for line, kind, sentence in _sentences(text, notes):
        clock = getattr(sentence, "time", None)
        position = [getattr(sentence, name, None) for name in ("lon", "lat", "alt")]
        placed = all(isinstance(value, float | int) for value in position[:2])
        if kind == "WPL":
            shapes.add_point(line, position, {"name": getattr(sentence, "wpt", "")})
        elif kind != "ZDA" and not _is_fixed(sentence):
            notes.skip(line, "from a receiver that had no fix")
        elif kind != "ZDA" and not placed:
            notes.skip(line, "with a position that cannot be read")
        elif isinstance(clock, time):
            seconds = 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6
            days = round((reports[-1].clock - seconds) / DAY) if reports else 0
            reports.append(_Report(line, position if placed else [], days * DAY + seconds, _day(sentence)))
        elif placed:
            untimed.append((line, position))
    fixes: dict[float | str, tuple[int, list[Any]]] = {}
    for report, when in zip(reports, _times(reports), strict=True):
        if report.position:  # of the sentences of one fix, only some have its height
            _, position = fixes.setdefault(when, (report.line, report.position))
            position[2] = position[2] if report.position[2] is None else report.position[2]
    if fixes and not any(report.day for report in reports):
        notes.warn("The log has no RMC or ZDA sentence to give a date, so `t` is in seconds since midnight, UTC.")
    if fixes:
        shapes.add_track([(line, position, when) for when, (line, position) in fixes.items()], {})
        for line, _ in untimed:
            notes.skip(line, "with no time")
    elif untimed:
        shapes.add_untimed(untimed, {"name": ""}, notes)
    return shapes.table()


def _times(reports: list[_Report]) -> Iterator[float | str]:
    """A sentence with no date goes by the dated one before or after it, whichever is nearer on the clock."""
    dated = [(number, report.clock, report.day) for number, report in enumerate(reports) if report.day]
    for number, report in enumerate(reports):
        if not dated:
            yield float(report.clock)
            continue
        following = bisect_left(dated, number, key=itemgetter(0))
        neighbours = dated[max(following - 1, 0) : following + 1][::-1]
        _, clock, day = min(neighbours, key=lambda neighbour: abs(neighbour[1] - report.clock))
        yield (datetime.combine(day, time()) + timedelta(seconds=report.clock - clock // DAY * DAY)).isoformat()


def _sentences(text: str, notes: Notes) -> Iterator[tuple[int, str, Any]]:
    from pynmeagps import VALNONE, NMEAReader

    found = [(line, at) for line, row in enumerate(text.split("\n"), 1) for at in _SENTENCE.finditer(row)]
    # Where most sentences have a checksum, one that has none was cut off.
    checked = 2 * sum(match[3] is not None for _, match in found) > len(found)
    for line, match in found:
        body = match[1].rstrip().encode()
        if int(match[3], 16) != reduce(xor, body) if match[3] else checked:
            notes.skip(line, "with a wrong checksum")
            continue
        try:
            sentence = NMEAReader.parse(b"$%s*00\r\n" % _ANGLE.sub(_padded, body), validate=VALNONE)
        except Exception:  # pynmeagps has several kinds of its own, and passes on others
            sentence = None
        if sentence is None or (match[2] == "WPL" and not hasattr(sentence, "lon")):
            notes.skip(line, "with a sentence that cannot be read")
        else:
            yield line, match[2], sentence


def _padded(angle: re.Match[bytes]) -> bytes:
    """Home-made loggers drop leading zeros, and some programs the decimals. pynmeagps needs both."""
    return angle[1].zfill(4 if angle[3] in (b"N", b"S") else 5) + (angle[2] or b".0")


def _is_fixed(sentence: Any) -> bool:
    void = getattr(sentence, "status", "A") == "V" or getattr(sentence, "quality", 1) == 0
    return not void and set(getattr(sentence, "posMode", "")) != {"N"}


def _day(sentence: Any) -> date | None:
    try:
        day = getattr(sentence, "date", None) or date(sentence.year, sentence.month, sentence.day)
    except (AttributeError, TypeError, ValueError, OverflowError):
        return None
    return day if isinstance(day, date) and 1969 <= day.year < 2200 else None

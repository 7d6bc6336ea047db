"""Decides which column names the points, and whether rows of one id over time are a track."""

import re
import unicodedata
from collections import Counter
from enum import IntEnum
from typing import NamedTuple

from commplan.errors import InputError
from commplan.files.fields.logs import (
    are_namesakes,
    counts_rows,
    is_evident_log,
    is_one_log,
    is_record_keeping,
    is_upkeep,
)
from commplan.files.fields.positions import Positions, has_leading_ids
from commplan.files.fields.routes import has_routes_in_rows
from commplan.files.fields.time_columns import has_only_days, receivers_own, time_columns
from commplan.files.notes import Notes
from commplan.files.schema import ReadOptions
from commplan.files.table import names
from commplan.files.table.columns import only
from commplan.files.table.table import Cell, Column, Table, listed, missing, text_of
from commplan.files.values.field_values import names_lengths
from commplan.files.values.numerals import is_number
from commplan.schema import LONGEST_ID

_WHOLE = re.compile(r"\d+\.0|")
_UNPRINTED = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b]")
_STANDING = re.compile("site|station|gateway")
_GIS_KEYS = ("fid", "objectid", "oid", "globalid")
_LOGGER_TAGS = frozenset("TCVDG")
"""What a Columbus logger writes under TAG: T for a fix, and the others where a button was pressed."""


class Kind(IntEnum):
    """What a column's name says of it, likeliest to be the id first."""

    ID = 0
    THING = 1
    LABEL = 2
    OTHER_ID = 3
    UNKNOWN = 4


class Identity(NamedTuple):
    id: Column | None
    time: Column | None
    """None when nothing moves."""


def find_identity(
    table: Table, rows: list[int], positions: Positions, taken: list[Column], options: ReadOptions, notes: Notes
) -> Identity:
    """`rows` have a position, and the `taken` columns have a use already."""
    free = [column for column in table.columns if column not in taken]
    times = time_columns(table, free, options.time)
    free = sorted((column for column in free if column not in times and column.sample), key=_rank)
    free = [column for column in free if not _only_describes(column, free, rows)]
    if table.geometry is not None and any(table.geometry.tracks):
        time = table.named("time", options.time or "time")
        return Identity(table.named("id", options.id) if options.id else _label(table, free, rows, notes), time)
    if options.time is None and times:
        named = [table.named("id", options.id)] if options.id else [c for c in free if _kind(c) != Kind.UNKNOWN]
        logged = receivers_own([time for time in times if _is_of_fixes(time)])
        counters = [c for c in named if c and not options.id and _kind(c) != Kind.THING and counts_rows(c, rows)]
        if counters and len(logged) == 1 and is_evident_log(table, rows, logged[0], positions, options):
            named = [column for column in named if column not in counters]
        # A logger's `name` is filled only where its user marked a place.
        unnamed = not any(c and 2 * sum(c.cells[row] != "" for row in rows) >= len(rows) for c in named)
        if unnamed and len(logged) == 1 and is_one_log(table, rows, logged[0], positions, options):
            cure = (
                "Set `time` to none if the points stand still. If several things move, set `id` to the column that "
                "tells them apart."
            )
            notes.warn(f"The rows follow each other in {logged[0]}, and were read as one track. {cure}")
            return Identity(None, logged[0])
        times = _times_of_fixes(table, times, list(filter(None, named)), rows, options, notes)
    if options.id is not None:
        chosen = table.named("id", options.id)
    elif not times and has_routes_in_rows(table, options):
        order = Column("row", list(map(str, range(len(table.lines)))))
        chosen = _track_id_column(free, [order], rows, notes) or _label(table, free, rows, notes)
    else:
        followed = _track_id_column(free, times, rows, notes) if times else None
        chosen = followed or _label(table, free, rows, notes)
        if chosen is not None and followed is None and options.time is None:
            return _still(chosen, times, notes)
    if options.time is None and not (chosen and any(_moves(chosen, time, rows) for time in times)):
        return _still(chosen, times, notes)
    time = only(receivers_own(times), "time")
    if time is not None and options.time is None and (len(times) > 1 or not names.TIME.fit(time.words)):
        notes.warn(f"Times were read from {time}. Set `time` to another column, or to none, to change that.")
    return Identity(chosen, time)


def is_identifier(heading: str) -> bool:
    return _kind(Column(heading, [])) != Kind.UNKNOWN


def _only_describes(column: Column, free: list[Column], rows: list[int]) -> bool:
    """Whether a column that is named like an id holds a flag, a unit of measure or the like."""
    name = "".join(column.words)
    if name == "tag" and "T" in column.sample and _LOGGER_TAGS.issuperset(column.sample):
        return True
    if name == "unit" and names_lengths(column):
        return True
    if name == "node" and {"sensor", "first_visit"} <= {other.name for other in free}:
        return True  # whom a sensor reports to, in our own table of an exploration
    vague = name in ("unit", "tag", "code", "key") or _kind(column) == Kind.OTHER_ID
    if not vague or len(rows) < 2 or _distinct(column, rows) > 1:
        return False
    others = (c for c in free if _kind(c) in (Kind.THING, Kind.LABEL) and "".join(c.words) not in _GIS_KEYS)
    return text_of(column.sample[0]) == "0" or any(_distinct(other, rows) == len(rows) for other in others)


def _is_of_fixes(time: Column) -> bool:
    return bool(names.TIME.fit(time.words)) and not is_upkeep(time) and not is_record_keeping(time)


def _times_of_fixes(
    table: Table, times: list[Column], named: list[Column], rows: list[int], options: ReadOptions, notes: Notes
) -> list[Column]:
    """Without the dates that a list of still sites has. `named` are the columns that may say whose fix a row is."""
    in_gis = any("".join(column.words) in _GIS_KEYS for column in named)

    def follows(column: Column, time: Column) -> bool:
        sure = _kind(column) <= Kind.THING and not _STANDING.search("".join(column.words))
        each = len(rows) / max(_distinct(column, rows), 1)
        plain = names.TIME.fit(time.words) == 2
        if each < (1.25 if sure and plain else 2) and are_namesakes(table, rows, column, time, options):
            return False
        if is_record_keeping(time):
            by_name = column.words == ["name"] and not in_gis and not has_only_days(time)
            return each > 1 if sure and not in_gis else each >= 3 and (sure or by_name)
        if in_gis and not sure and has_only_days(time):
            return False
        # A few namesakes among many sites make no tracks.
        return sure or each >= 4 / 3 or (plain and time.words != ["date"])

    kept, doubted = [], []
    for time in times:
        repeated = [column for column in named if _moves(column, time, rows)]
        # With no likely id that repeats, a column of any name may yet turn out to be followed.
        undecided = not repeated and not is_record_keeping(time)
        if not is_upkeep(time) and (undecided or any(follows(column, time) for column in repeated)):
            kept.append(time)
        elif repeated or (not named and not is_upkeep(time)):
            doubted.append(time)
    if doubted and not kept:
        notes.warn(f"{doubted[0]} was not taken for the time of a fix. If the points move, set `time` to it.")
    return kept


def _still(chosen: Column | None, times: list[Column], notes: Notes) -> Identity:
    if times and names.TIME.fit(times[0].words) > bool(chosen):
        cure = "Set `time` to read them as one track"
        if chosen:
            cure = "Set `id` to the column that names what moves, or to none if all rows come from one logger"
        notes.warn(f"Each row was read as a point that stands still, so {times[0]} was not used. {cure}.")
    return Identity(chosen, None)


def _rank(column: Column) -> tuple[Kind, int, int]:
    name = "".join(column.words)
    if name in ("id", "identifier"):
        return Kind.ID, 0, 0
    for place, word in enumerate((*names.ID_WORDS, "")):
        thing = name.removesuffix(word) if name.endswith(word) else name.removeprefix(word)
        if thing in names.THINGS and (thing != name or not word):
            return Kind.THING, place, names.THINGS.index(thing)
    if name in names.LABELS:
        return Kind.LABEL, name != "name", 0
    return (Kind.OTHER_ID if "id" in column.words else Kind.UNKNOWN), 0, 0


def _kind(column: Column) -> Kind:
    return _rank(column)[0]


def _distinct(column: Column, rows: list[int]) -> int:
    return len({column.cells[row] for row in rows} - {""})


def _varies(column: Column, rows: list[int]) -> bool:
    return any(column.cells[row] != column.cells[rows[0]] for row in rows)


def _moves(column: Column, time: Column, rows: list[int]) -> bool:
    """Whether some value of the column comes at more than one time."""
    first: dict[Cell, Cell] = {}
    for row in rows:
        name, when = column.cells[row], time.cells[row]
        if not missing(name) and not missing(when) and first.setdefault(name, when) != when:
            return True
    return False


def _grouping(column: Column, rows: list[int]) -> tuple[int, ...]:
    first: dict[Cell, int] = {}
    return tuple(first.setdefault(column.cells[row], row) for row in rows)


def _track_id_column(free: list[Column], times: list[Column], rows: list[int], notes: Notes) -> Column | None:
    """The column whose values are followed through time, if there is one."""

    def moving(columns: list[Column]) -> list[Column]:
        return [column for column in columns if any(_moves(column, time, rows) for time in times[:3])]

    def of_kind(*kinds: Kind) -> list[Column]:
        return [column for column in free if _kind(column) in kinds]

    ids = of_kind(Kind.ID, Kind.THING)
    if candidates := moving(ids):
        # A plain `id` that never repeats counts the rows, but a `sensor_id` that never repeats is a rival.
        rivals = candidates + [column for column in of_kind(Kind.THING) if _distinct(column, rows) == len(rows)]
    elif of_kind(Kind.THING):
        return None
    else:
        weaker = of_kind(Kind.LABEL, Kind.OTHER_ID)
        rivals = candidates = moving(weaker)
        if ids or not weaker:
            suspects = [
                c for c in candidates or ([] if ids else moving(free)) if 1 < _distinct(c, rows) <= len(rows) / 2
            ]
            if suspects:
                raise _which_id(ids + suspects)
            return None
    if len(rivals) > 1 and len({_grouping(column, rows) for column in rivals}) > 1:
        # Ships share names and call signs, or send none, but each has an MMSI of its own.
        candidates = [column for column in candidates if column.words == ["mmsi"]]
        if len(candidates) != 1:
            raise _which_id(rivals)
    if not candidates:
        return None
    chosen = candidates[0]
    others = [column for column in of_kind(Kind.ID, Kind.THING, Kind.OTHER_ID) if column is not chosen]
    if _kind(chosen) != Kind.ID and others:
        notes.warn(f"Rows were joined into tracks by {chosen}, not by {listed(others)}. Set `id` to change that.")
    return chosen


def _which_id(columns: list[Column]) -> InputError:
    return InputError(
        "/id",
        f"It is not clear which column names what moves: {listed(columns)}. Set `id` to it, or set `time` to none "
        "to read each row as a point that stands still.",
    )


def _label(table: Table, free: list[Column], rows: list[int], notes: Notes) -> Column | None:
    """The column that names points where the choice changes nothing but their names."""
    if has_leading_ids(table) and table.columns[0] in free:
        return table.columns[0]
    candidates = [column for column in free if _kind(column) != Kind.UNKNOWN]
    if len(rows) > 1:  # one value throughout names nothing, unless it is a map's own name for each feature
        candidates = [c for c in candidates if _varies(c, rows) or (table.geometry and c.name == "name")]
    if not candidates:
        return next((c for c in free if c.name == "row name" and not all(map(is_number, c.sample))), None)
    unique = [column for column in candidates if _kind(column) == Kind.ID or _distinct(column, rows) == len(rows)]
    fitting = unique or [column for column in candidates if _kind(column) != Kind.OTHER_ID]
    if len(fitting) > 1 and _kind(fitting[0]) != Kind.ID:
        notes.warn(f"Ids were taken from {fitting[0]}, not from {listed(fitting[1:])}. Set `id` to change that.")
    return fitting[0] if fitting else None


def read_ids(column: Column, rows: list[int]) -> dict[int, str]:
    """Each row's id, empty where it has none."""
    counts = Counter(column.cells[row] for row in rows)
    # One NA may be a name; several are gaps.
    texts = {cell: "" if missing(cell) and count > 1 else _clean(text_of(cell)) for cell, count in counts.items()}
    if all(map(_WHOLE.fullmatch, texts.values())):  # as pandas writes whole numbers once one is missing
        texts = {cell: text.removesuffix(".0") for cell, text in texts.items()}
    return {row: texts[column.cells[row]] for row in rows}


def _clean(name: str) -> str:
    if name.startswith('="') and name.endswith('"'):  # as exports keep leading zeros from a spreadsheet
        name = name[2:-1]
    return " ".join(unicodedata.normalize("NFC", _UNPRINTED.sub("", name)).split())


def made_unique(ids: list[str], lines: list[int], notes: Notes) -> list[str]:
    """A repeated id gets a number, as in "mast (2)". Empty ones stay empty."""
    short = [name[:LONGEST_ID] for name in ids]
    taken, copies = set(short), Counter[str]()
    unique, renamed = [], []
    for name, line in zip(short, lines, strict=True):
        copies[name] += 1
        if name and copies[name] > 1:
            stem = name[: LONGEST_ID - 12]
            while (name := f"{stem} ({max(copies[stem], 2)})") in taken:
                copies[stem] = max(copies[stem], 2) + 1
            taken.add(name)
            renamed.append(line)
        unique.append(name)
    if short != ids:
        notes.warn(f"Ids were cut to {LONGEST_ID} characters.")
    if renamed:
        notes.warn(
            f"Repeated ids were numbered to keep them apart: {notes.where(renamed)}. Set `id` to a better column, "
            "or `time` if these rows are fixes of a track."
        )
    return unique

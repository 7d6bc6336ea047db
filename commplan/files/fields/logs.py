"""Tells a log of one thing's movement from a list of places that has dates in it."""

import math
import re
from collections import defaultdict
from itertools import pairwise
from statistics import fmean, median

from commplan.errors import InputError
from commplan.files.fields.positions import Positions
from commplan.files.notes import Notes
from commplan.files.schema import ReadOptions
from commplan.files.table import names
from commplan.files.table.table import Cell, Column, Table, missing, text_of
from commplan.files.values.numerals import NumberReader
from commplan.files.values.times import DAY, is_date, past_midnight, read_times

ROWS_JUDGED = 2_000
LONGEST_INTERVAL = 900
"""The most seconds that usually pass between a logger's fixes, unless other columns show that it is one."""
SHORTEST_VISIT = 60
"""The least seconds that usually pass between places that someone marks and names."""
FASTEST = 350
"""In metres a second."""
_METRES_IN_A_DEGREE = 111_195
_OF_RECEIVER = frozenset(names.words("sat sats satellites hdop pdop speed spd sog cog course"))
_UPKEEP = re.compile(
    r"(?<!cr)edit|modif|chang|revis|install|built|construct|commission|inspect|survey|licen[cs]|expir|issued|grant|"
    r"approv|verif|mainten|entered|added|founded|opened|establish|ander|bearbeit|lastmod|^mod(date|time)|datemod$|wijzig"
)
_RECORD_KEEPING = re.compile(
    r"creat|updat|upd$|last|regist|import|export|publish|erstell|"
    r"^(date|dt)?maj$|miseajour|^stand$|aktual|actualiz|aggiorn"
)


def is_upkeep(column: Column) -> bool:
    """Whether its dates are those of work on a site, or on its entry in a register."""
    return _UPKEEP.search(names.plain(column.name)) is not None


def is_record_keeping(column: Column) -> bool:
    """Whether its dates are those of the rows. In a tracker's database they are also the times of the fixes."""
    return _RECORD_KEEPING.search(names.plain(column.name)) is not None


def is_one_log(table: Table, rows: list[int], time: Column, positions: Positions, options: ReadOptions) -> bool:
    """Whether the rows follow each other closely in time, along a path that one thing could take."""
    rows = rows[:ROWS_JUDGED]
    seconds = _seconds(table, time, rows, options)
    timed = [(row, second) for row, second in zip(rows, seconds, strict=False) if math.isfinite(second)]
    if len(timed) < 2:
        return False
    gaps = [later - earlier for (_, earlier), (_, later) in pairwise(timed)]
    ticks = [gap for gap in gaps if gap]
    # A fast logger has several rows in each second of its clock.
    usual = median(ticks) if len(ticks) > 1 and abs(median(ticks)) == 1 else median(gaps)
    if usual < 0:
        gaps, usual = [-gap for gap in gaps], -usual
    rows = [row for row, _ in timed]
    steps = _steps(rows, positions)
    feasible = sum(gap >= 0 and step <= FASTEST * (gap or 0.1) for step, gap in zip(steps, gaps, strict=True))
    slow = _has_receiver_columns(table) or any(counts_rows(column, rows) for column in table.columns[:2])
    if not 0 < usual <= (DAY / 2 if slow else LONGEST_INTERVAL) or feasible < 0.9 * len(gaps):
        return False
    if usual > SHORTEST_VISIT and any(_names_each(column, rows) for column in table.columns[:100]):
        return False
    return not any(_parts_several(column, rows, fmean(steps), positions) for column in table.columns[:100])


def is_evident_log(table: Table, rows: list[int], time: Column, positions: Positions, options: ReadOptions) -> bool:
    """Whether it is a logger's even if its rows have ids: by a receiver's columns, or by quick steps that lead on."""
    if _has_receiver_columns(table):
        return True
    rows = rows[:ROWS_JUDGED]
    gaps = [abs(later - earlier) for earlier, later in pairwise(_seconds(table, time, rows, options))]
    if len(gaps) < 2 or not median(gaps) <= SHORTEST_VISIT:
        return False
    return fmean(_steps(rows[::2], positions)) > 1.6 * fmean(_steps(rows, positions))


def _has_receiver_columns(table: Table) -> bool:
    return any(not _OF_RECEIVER.isdisjoint(column.words) for column in table.columns)


def counts_rows(column: Column, rows: list[int]) -> bool:
    """Whether it is whole numbers that go up by one, but for a gap here and there."""
    texts = [text_of(column.cells[row]) for row in rows[:ROWS_JUDGED]]
    if len(texts) < 2 or not all(text.isdecimal() and len(text) < 10 for text in texts):
        return False
    steps = [int(later) - int(earlier) for earlier, later in pairwise(texts)]
    return min(steps) > 0 and median(steps) < 2


def are_namesakes(table: Table, rows: list[int], name: Column, time: Column, options: ReadOptions) -> bool:
    """Whether half the names or more have one row, and the rows of the others are days apart."""
    rows_of: dict[Cell, list[int]] = defaultdict(list)
    for row in rows:
        rows_of[name.cells[row]].append(row)
    repeated = [own[:20] for cell, own in rows_of.items() if len(own) > 1 and not missing(cell)]
    if 2 * len(repeated) > len(rows_of):
        return False
    judged = [row for own in repeated[:100] for row in own]
    seconds = dict(zip(judged, _seconds(table, time, judged, options), strict=False))
    dated = (sorted(seconds[row] for row in own if math.isfinite(seconds.get(row, math.nan))) for own in repeated)
    gaps = [later - earlier for own in dated for earlier, later in pairwise(own) if later > earlier]
    return bool(gaps) and median(gaps) > 1.5 * DAY


def _names_each(column: Column, rows: list[int]) -> bool:
    texts = [text_of(column.cells[row]) for row in rows]
    return len(set(texts)) == len(texts) and all(text[:2].isalpha() and not is_date(text) for text in texts[:20])


def _seconds(table: Table, time: Column, rows: list[int], options: ReadOptions) -> list[float]:
    """Empty unless the column holds times of the clock."""
    unheard, part = Notes(), Column(time.name, [time.cells[row] for row in rows])
    numbers, lines = NumberReader(table, options.decimal, unheard), [table.lines[row] for row in rows]
    for day_first in (options.day_first, True):
        try:
            times = read_times(part, lines, numbers, options.model_copy(update={"day_first": day_first}), unheard)
        except InputError:
            continue
        return past_midnight(times.values) if times.of_day else times.values if times.stamped else []
    return []


def _steps(rows: list[int], positions: Positions) -> list[float]:
    first, second = positions.fields.values()
    if not positions.geographic:
        return [math.hypot(first[a] - first[b], second[a] - second[b]) for a, b in pairwise(rows)]
    return [
        _METRES_IN_A_DEGREE
        * math.hypot(
            first[a] - first[b], ((second[a] - second[b] + 180) % 360 - 180) * math.cos(math.radians(first[a]))
        )
        for a, b in pairwise(rows)
    ]


def _parts_several(column: Column, rows: list[int], mean_step: float, positions: Positions) -> bool:
    """Whether the path is far smoother for each value of the column, as when several things report in turn."""
    groups: dict[Cell, list[int]] = defaultdict(list)
    for row in rows:
        groups[column.cells[row]].append(row)
    turns = sum(column.cells[a] != column.cells[b] for a, b in pairwise(rows))
    if column in positions.columns or not 1 < len(groups) <= len(rows) / 2 or turns < len(rows) / 2:
        return False
    return fmean(step for group in groups.values() for step in _steps(group, positions)) < mean_step / 3

"""Text tables: cells parted by commas, semicolons, tabs, bars or spaces, or drawn in a box."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from commplan.errors import InputError
from commplan.files.notes import Notes
from commplan.files.schema import ReadOptions
from commplan.files.table.header import ROWS_SEARCHED, TableLayout, find_layout, tabulate
from commplan.files.table.table import LONGEST_CELL, MOST_COLUMNS, Cell, Row, Table, require_size

# Of separators that fit equally well the first wins. A comma comes late, as it may be a decimal mark.
SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
HEAD_LENGTH = 200_000
_SEPARATOR_LINE = re.compile(r'"?sep=([^"\n])"?[,;\t]*\n', re.IGNORECASE)
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')
_RULE = re.compile(r"^(?=[-=+|: \t\u2500-\u257f]++$).*(?:[─━═]|[-=]{3}).*", re.MULTILINE)
_WALL = re.compile("[│┃║]")


def read_delimited(text: str, options: ReadOptions, notes: Notes) -> Table:
    text = _RULE.sub("", text)
    if len(_WALL.findall(text[:HEAD_LENGTH])) > text.count("\n", 0, HEAD_LENGTH):  # drawn in a box, with no quoting
        text = _WALL.sub("\t", text.replace('"', "”"))
    require_size(text.count("\n"), 1, max(map(text.count, "\t;|,")))
    separators = list(SEPARATORS.values())
    if stated := _SEPARATOR_LINE.match(text):
        separators, text = [stated[1]], "\n" + text[stated.end() :]
    if options.separator is not None:
        separators = [SEPARATORS[options.separator]]
    layouts = {separator: _layout(text[:HEAD_LENGTH], separator, options) for separator in separators}
    if len(separators) > 1 and not layouts[" "].has_positions and _has_parted_header(text[:HEAD_LENGTH]):
        separators.remove(" ")  # or the numbers inside a cell such as "BQ31 123 456" would become x and y
        del layouts[" "]
    if not any(layout.fitting_rows for layout in layouts.values()):
        separator = max(separators, key=lambda mark: (layouts[mark].has_positions, mark != " " and text.count(mark)))
    else:
        separator = max(separators, key=lambda mark: _separator_score(layouts[mark], mark, text))
    table = tabulate(_rows(text, separator), layouts[separator], notes, aligned=separator != " ")
    return replace(table, semicolons=separator == ";")


def _has_parted_header(head: str) -> bool:
    """Whether the first line is words, parted by a mark that nearly every row has as often."""
    first, *rows = [line for line in head.split("\n")[:ROWS_SEARCHED] if line.strip()] or [""]
    marks = [mark for mark in ",;|\t" if mark in first] if not re.search(r"(?<!\w)\d", first) else []
    return any(sum(row.count(mark) == first.count(mark) for row in rows) > 0.8 * len(rows) for mark in marks)


def _separator_score(layout: TableLayout, separator: str, text: str) -> tuple[bool, int, bool]:
    # "1,5 2,5" has two numbers with decimal commas, and "1, 5" two whole ones.
    spaced_decimals = separator == " " and re.search(r"\d,\d+ +-?\d+,\d", text[:HEAD_LENGTH]) is not None
    return layout.has_positions and layout.fitting_rows > 0, layout.fitting_rows, spaced_decimals


def _layout(head: str, separator: str, options: ReadOptions) -> TableLayout:
    rows: list[Row] = []
    try:
        for row in islice(_rows(head, separator), ROWS_SEARCHED):
            rows.append(row)
    except InputError:
        pass  # raised again if this separator is chosen
    return find_layout(rows, options)


def _rows(text: str, separator: str) -> Iterator[Row]:
    for line, record in _spaced(text) if separator == " " else _quoted(text, separator):
        cells: list[Cell] = [cell[:LONGEST_CELL].strip() for cell in record]
        if any(cells):
            yield Row(line, cells)


def _spaced(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(io.StringIO(text), 1):
        cells = line.split(maxsplit=MOST_COLUMNS)
        if '"' in line and len(cells) <= MOST_COLUMNS:
            cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(line[:HEAD_LENGTH])]
        if cells[:1] in (["#"], ["%"]):  # a comment, or the header as numpy and gnuplot write it
            cells = [] if any(cell.lstrip("-")[:1].isdecimal() for cell in cells) else cells[1:]
        yield number, cells


def _quoted(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line, width = 1, 2
    try:
        for record in reader:
            if reader.line_num > line and _quote_spans_rows(record, separator, width):
                raise csv.Error
            yield line, record
            line, width = reader.line_num + 1, max(width, len(record))
    except csv.Error:
        detail = f"Line {line} opens a quotation mark that is not closed, or has a huge cell. Mend that line."
        raise InputError("", detail) from None


def _quote_spans_rows(record: list[str], separator: str, width: int) -> bool:
    """Whether a cell that runs over several lines holds what looks like a whole row of numbers."""
    inner_rows = (line.split(separator) for cell in record for line in cell.split("\n")[1:])
    return any(len(row) >= width and sum(cell.strip(" -")[:1].isdecimal() for cell in row) >= 2 for row in inner_rows)

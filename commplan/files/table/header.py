"""Finds the header among the first rows of a table, and makes columns of the rows below it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from commplan.files.notes import Notes
from commplan.files.schema import ReadOptions
from commplan.files.table import names, squares
from commplan.files.table.ragged import has_row_names, with_last_cell_joined
from commplan.files.table.table import MOST_COLUMNS, Cell, Column, Row, Table, missing, require_size, text_of
from commplan.points.grid_reference import is_mgrs

ROWS_SEARCHED = 200
_NUMERIC = re.compile(r"[-+−(]?[NSEW]? ?[.,]?\d|(?:MULTI)?POINT|SRID=|.?<https?://www.opengis", re.IGNORECASE)
_WKT_POINT = re.compile(r"(?:\"?<\S+>|SRID=\d+;)? ?POINT ?\([^()]+ [^()]+\)\S*", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|average|mean)\W*", re.IGNORECASE)


class TableLayout(NamedTuple):
    """Of two ways to read a file, the greater is the better."""

    has_positions: bool
    """Whether the header names columns of positions."""
    fitting_rows: int
    first_row: int
    has_header: bool
    position_names: frozenset[Cell] = frozenset()
    """A further row that has these is the header again, or that of another table."""
    row_names: bool = False
    """Whether each row starts with a cell that has no heading."""


def find_layout(rows: list[Row], options: ReadOptions) -> TableLayout:
    """`rows` are the first of the file, none of them empty."""
    best = TableLayout(False, 0, 0, False)
    for index, row in enumerate(rows):
        if len(row.cells) <= MOST_COLUMNS and (positions := position_columns(row.cells, options)):
            below = rows[index + 1 :]
            row_names = has_row_names(below, len(row.cells), positions)
            fitting = sum(_fits(other.cells[row_names:], len(row.cells), positions) for other in below)
            if fitting > best.fitting_rows or not best.has_positions:
                headings = frozenset(row.cells[place] for place in positions)
                best = TableLayout(True, fitting, index, True, headings, row_names)
    if best.has_positions:
        return best if best.fitting_rows else _by_squares(rows) or best
    return _by_references(rows) or _by_squares(rows) or _by_shape(rows)


def position_columns(cells: Sequence[Cell], options: ReadOptions) -> list[int]:
    texts = {index: cell for index, cell in enumerate(cells) if isinstance(cell, str) and not _numeric(cell)}
    words = {index: names.words(text) for index, text in texts.items()}

    def find(usual: names.Names, given: str | None) -> list[int]:
        if given is not None and not given.isdecimal():
            return [index for index, text in texts.items() if names.plain(text) == names.plain(given)][:1]
        fit, index = max(((usual.fit(name), index) for index, name in words.items()), default=(0, 0))
        return [index] if fit else []

    for pair in (
        find(names.LAT, options.lat) + find(names.LON, options.lon),
        find(names.X, options.x) + find(names.Y, options.y),
    ):
        if len(set(pair)) == 2:
            return pair
    if len(cells) == 1:  # it may be a title, or a header that another separator would part
        return find(names.ALONE, options.mgrs)
    if whole := find(names.MGRS, options.mgrs) or find(names.PAIR, None):
        return whole
    headings = [texts.get(index, "") for index in range(len(cells))]
    return list(next(iter(names.twins(headings, True) or names.twins(headings, False)), ()))


def _numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or _NUMERIC.match(cell) is not None


def _fits(cells: list[Cell], width: int, positions: list[int]) -> bool:
    values = [cells[index] for index in positions if index < len(cells)]
    in_place = len(values) == len(positions) and all(_numeric(value) or missing(value) for value in values)
    return in_place and _filled(cells) <= width


def _filled(cells: list[Cell]) -> int:
    """How many cells there are up to the last that has a value."""
    return next((index + 1 for index in reversed(range(len(cells))) if cells[index] != ""), 0)


def _by_references(rows: list[Row], fits: Callable[[str], bool] = is_mgrs) -> TableLayout | None:
    """MGRS is known by its look, whatever its heading."""
    found = [index for index, row in enumerate(rows) if any(fits(text_of(c)) for c in row.cells[:MOST_COLUMNS])]
    if 2 * len(found) < len(rows) or not found:
        return None
    has_header = found[0] > 0 and len(rows[found[0] - 1].cells) == len(rows[found[0]].cells)
    return TableLayout(True, len(found), found[0] - has_header, has_header)


def _by_squares(rows: list[Row]) -> TableLayout | None:
    """Locators and national grid references are known by their heading. They and WKT also have a look of their own."""

    def is_square(cell: Cell) -> bool:
        return bool(squares.locator(text_of(cell)) or squares.national(text_of(cell)))

    for index, row in enumerate(rows[:30]):
        for place, cell in enumerate(row.cells[:MOST_COLUMNS]):
            if isinstance(cell, str) and names.SQUARE.fit(names.words(cell)):
                below = (other.cells[place] for other in rows[index + 1 :] if place < len(other.cells))
                if fitting := sum(map(is_square, below)):
                    return TableLayout(True, fitting, index, True, frozenset([cell]))
    of_wkt = _by_references(rows, lambda text: _WKT_POINT.fullmatch(text) is not None)
    return of_wkt if of_wkt and of_wkt.has_header else _by_references(rows, squares.is_plain_reference)


def _by_shape(rows: list[Row]) -> TableLayout:
    """With no names to go by, the table is the rows of the commonest width, and a header is a row without numbers."""
    widths = [len(row.cells) for row in rows]
    numbers = [sum(map(_numeric, row.cells[:MOST_COLUMNS])) for row in rows]
    counts = Counter(width for width, count in zip(widths, numbers, strict=True) if count >= 2)
    if not counts:
        return TableLayout(False, 0, 0, True)
    width, fitting = counts.most_common(1)[0]
    first = next(index for index in range(len(rows)) if widths[index] == width and numbers[index] >= 2)
    has_header = first > 0 and 2 * _filled(rows[first - 1].cells) > width and widths[first - 1] == width
    return TableLayout(False, fitting, first - has_header, has_header)


def tabulate(rows: Iterable[Row], layout: TableLayout, notes: Notes, *, aligned: bool = True) -> Table:
    """Unless cells are `aligned`, an empty one leaves no trace, so that a short row cannot be read."""
    header: list[Cell] = []
    kept: list[Row] = []
    long: list[Row] = []
    foreign = False
    for index, row in enumerate(rows):
        if layout.position_names and layout.position_names.issubset(row.cells):
            foreign = index != layout.first_row and row.cells[: _filled(row.cells)] != header[: _filled(header)]
            if index > layout.first_row and not foreign:
                notes.skip(row.line, "with the header again")
                continue
        if foreign:
            notes.skip(row.line, "of another table, with other columns")
            continue
        if index < layout.first_row:
            if not layout.has_header:
                notes.skip(row.line, "above the table")
            continue
        if index == layout.first_row:
            header = row.cells if layout.has_header else [str(number + 1) for number in range(len(row.cells))]
            if layout.row_names:
                notes.warn(
                    "Each row has one cell more than the header. The first cell was taken as the row's name, which is "
                    "how R writes tables."
                )
                header = ["row name", *header]
            if layout.has_header:
                continue
        require_size(len(kept) + len(long) + 1, len(header))
        if len(row.cells) > len(header) and _filled(row.cells) > len(header):
            long.append(row)
        elif len(row.cells) < len(header) and not aligned:
            notes.skip(row.line, "with fewer cells than the header")
        else:
            kept.append(row if len(row.cells) <= len(header) else Row(row.line, row.cells[: len(header)]))
    if long:
        may_join = aligned and layout.has_header and layout.has_positions and header[-1] not in layout.position_names
        positions = [place for place, name in enumerate(header) if name in layout.position_names]
        joined = with_last_cell_joined(long, kept, len(header), positions) if may_join else []
        kept = _with_long_rows(kept, long, joined, notes)
    while kept and _is_summary(kept[-1]):
        notes.skip(kept.pop().line, "of totals")
    if header[:1] == [""] and layout.has_positions:  # as R and pandas write the names of rows into CSV
        header = ["row name", *header[1:]]
    by_column = zip_longest(header, *(row.cells for row in kept), fillvalue="")
    columns = [Column(text_of(name) or str(number), cells) for number, (name, *cells) in enumerate(by_column, 1)]
    return Table(columns, [row.line for row in kept], has_header=layout.has_header)


def _with_long_rows(kept: list[Row], long: list[Row], joined: list[Row], notes: Notes) -> list[Row]:
    lines = [row.line for row in joined]
    if joined:
        notes.warn(f"Cells beyond the header were taken as part of the last column: {notes.where(lines)}.")
    for line in sorted({row.line for row in long}.difference(lines)):
        notes.skip(line, "with more cells than the header")
    return sorted(kept + joined, key=lambda row: row.line)


def _is_summary(row: Row) -> bool:
    return _SUMMARY.fullmatch(text_of(next(cell for cell in row.cells if cell != ""))) is not None

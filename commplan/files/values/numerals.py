"""Numbers and angles as people write them. What cannot be read becomes NaN."""

import math
import re
import unicodedata
from collections.abc import Iterable

from commplan.errors import InputError, shown
from commplan.files.notes import Notes
from commplan.files.table.table import Cell, Column, Table

_PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_SPELLINGS = {
    "point": re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:[, ']\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"),
    "comma": re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:[. ']\d{3})+)(?:,\d*)?|,\d+)(?:[eE][-+]?\d+)?"),
}
_TO_PLAIN = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_TYPOGRAPHY = str.maketrans("−–‒‐’‘′´”“″º˚", "----''''\"\"\"°°", "\u200b\u200e\u200f")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3}){1,2}")
"""Degrees × 10⁷ in a spreadsheet that parts thousands."""
_EXPONENT = re.compile(r"^\d\.\d+[eE][-+]?\d\d?(?= ?[NSEW]$)")
_PART = r"(\d+(?:\.\d+)?)"
_ANGLE = re.compile(
    rf"""([NSEW]?) ?([-+]?){_PART}(?:(?: ?[°d:] ?|[ -]){_PART}(?:(?: ?['m:] ?|[ -]){_PART})?)?"""
    r""" ?(?:°|''|["'dm])? ?([NSEW]?)""",
    re.IGNORECASE,
)
HEMISPHERES = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W"}
_HEMISPHERE = re.compile("|".join(HEMISPHERES), re.IGNORECASE)
_LETTERED_SECONDS = re.compile(r"(?<=m)( ?[\d.]+)s")


def tidy(text: str) -> str:
    """With ASCII digits, spaces and signs, and a minus in front where accountants put it elsewhere."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY))
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text.lstrip("'")


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(spelling.fullmatch(tidy(cell)) for spelling in _SPELLINGS.values())


def read_angles(column: Column, hemispheres: str) -> list[float]:
    """Degrees. `hemispheres` is "NS" or "EW". One mark alone is a decimal mark, of either kind."""
    return [
        float(cell) if not isinstance(cell, str) or _PLAIN.fullmatch(cell) else _angle(cell, hemispheres)
        for cell in column.cells
    ]


def _angle(cell: str, hemispheres: str) -> float:
    if _GROUPED.fullmatch(tidy(cell)):
        return float(re.sub("[., ']", "", tidy(cell)))
    text = " ".join(tidy(cell).replace(",", ".").split())
    if _PLAIN.fullmatch(text):
        return float(text)
    text = _EXPONENT.sub(lambda number: f"{float(number[0]):.12f}", text)
    text = _HEMISPHERE.sub(lambda word: word[0][0], text)
    match = _ANGLE.fullmatch(_LETTERED_SECONDS.sub(r'\1"', text)) if len(text) < 60 else None
    if match is None:
        return math.nan
    before, sign, *written, after = match.groups()
    side, parts = (before + after).upper(), [float(part) for part in written if part]
    well_formed = all(part < 60 for part in parts[1:]) and all(part.is_integer() for part in parts[:-1])
    if not well_formed or side not in ("", *hemispheres) or (sign == "-" and side == hemispheres[0]):
        return math.nan
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if sign == "-" or side == hemispheres[1] else degrees


class NumberReader:
    """Reads 1,234 and 1.234 by the decimal mark that the rest of their column shows, or else the rest of the table."""

    def __init__(self, table: Table, decimal: str | None, notes: Notes) -> None:
        self._table, self._decimal, self._notes = table, decimal, notes

    def read(self, column: Column) -> list[float]:
        cells = [tidy(cell) if isinstance(cell, str) else cell for cell in column.cells]
        marks = [self._decimal] if self._decimal else self._marks(column, cells)
        return [_number(cell, marks) if isinstance(cell, str) else cell for cell in cells]

    def _marks(self, column: Column, cells: list[Cell]) -> list[str]:
        doubtful = [row for row, cell in enumerate(cells) if isinstance(cell, str) and _EITHER_WAY.fullmatch(cell)]
        if not doubtful:
            return list(_SPELLINGS)
        elsewhere = (tidy(cell) for other in self._table.columns for cell in other.sample if isinstance(cell, str))
        shown_marks = _marks_shown(cells) or _marks_shown(elsewhere)
        if len(shown_marks) == 1:
            return list(shown_marks)
        example = str(cells[doubtful[0]])
        written = {"comma" if "," in str(cells[row]) else "point" for row in doubtful}
        doubt = f"{shown(example)} in {column} ({self._notes.where([self._table.lines[doubtful[0]]])})"
        usual, other = ("comma", "point") if self._table.semicolons else ("point", "comma")
        if written == {usual} and len(_marks_shown(cells)) < 2:
            # 980 beside 1.250 is how counts with a thousands mark look.
            if any(isinstance(cell, str) and cell.isdecimal() and 1 < len(cell) < 4 for cell in cells):
                cure = f"If the mark separates thousands, set `decimal` to {other}."
                self._notes.warn(f"{doubt} was read with a decimal {usual}. {cure}")
            return [usual]
        # Thousands would hardly fill a column with no value below 1,000 or above 999,999.
        if written == {"point"} and len(doubtful) == len(cells) and not shown_marks:
            self._notes.warn(
                f"{doubt} was read with a decimal point. If the mark separates thousands, set `decimal` to comma."
            )
            return ["point"]
        raise InputError(
            "/decimal", f"{doubt} has a mark that may separate decimals or thousands. Set `decimal` to point or comma."
        )


def _marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks of the cells that can be read in one way only."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str):
            fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks


def _number(text: str, marks: list[str]) -> float:
    for mark in marks:
        if _SPELLINGS[mark].fullmatch(text):
            return float(text.translate(_TO_PLAIN[mark]))
    return math.nan

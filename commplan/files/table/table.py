"""The form that every format is brought into before its points are read."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from commplan.errors import InputError, shown, some
from commplan.files.schema import NO_COLUMN
from commplan.files.table.names import plain, words

Cell = str | float
"""Text, empty where there is nothing; or a number, where the format has numbers of its own."""
MOST_ROWS = 2_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 20_000_000
LONGEST_CELL = 1_000
_MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "nil", "-", "--", "–", "—", "?", "\\n"})


class Row(NamedTuple):
    line: int
    cells: list[Cell]


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: list[Cell]

    def __str__(self) -> str:
        return shown(self.name)

    @cached_property
    def words(self) -> list[str]:
        return words(self.name)

    @cached_property
    def sample(self) -> list[Cell]:
        """Some of the cells that have a value."""
        spread = [cell for cell in self.cells[:: len(self.cells) // 200 + 1] if not missing(cell)]
        return spread or list(islice((cell for cell in self.cells if cell != "" and not missing(cell)), 200))


class Geometry(NamedTuple):
    """Positions that the format itself marks as such."""

    lon: Column
    lat: Column
    alt: Column
    tracks: list[int | None]
    """For each row, the number of the track that the file puts it in."""
    crs: str | None = None
    """The coordinate system, as the file names it."""
    routes: frozenset[int] = frozenset()
    """The tracks that get their times from a speed."""


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    lines: list[int]
    """Where each row is in the file."""
    geometry: Geometry | None = None
    has_header: bool = True
    semicolons: bool = False
    """Semicolons part the cells where the comma is the decimal mark."""

    def named(self, option: str, name: str) -> Column | None:
        """The column that an option names; None if it asks for none."""
        columns = [*self.columns, *(self.geometry[:3] if self.geometry else ())]
        for spelling in (str.strip, str.casefold, plain):
            found = [column for column in columns if spelling(column.name) == spelling(name) != ""]
            if len(found) > 1:
                raise InputError(f"/{option}", f"{len(found)} columns are called {shown(name)}. Give a column number.")
            if found:
                return found[0]
        if name.casefold() == NO_COLUMN:
            return None
        if name.isdecimal() and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        raise InputError(f"/{option}", f"The file has no column {shown(name)}. Choose from {listed(columns, 30)}.")


def listed(columns: list[Column], most: int = 5) -> str:
    return some((column.name for column in columns), most)


def missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def cell_of(value: object) -> Cell:
    """A value from JSON, XML or a workbook. Whole numbers become text, which keeps every digit of a long id."""
    if isinstance(value, float):
        return value if value == value else ""
    return "" if value is None or isinstance(value, list | dict) else str(value)[:LONGEST_CELL].strip()


def as_names(value: object) -> str:
    """A short list of names, such as a site's `types`, as one cell. Empty for any other value."""
    named = isinstance(value, list) and len(value) <= 100 and all(isinstance(item, str) for item in value)
    return ", ".join(value) if named else ""  # type: ignore[arg-type]


def require_size(rows: int, columns: int, cells: int = 0) -> None:
    """`cells` counts those that lie outside the rows and columns too."""
    for amount, most, noun in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (max(cells, rows * columns), MOST_CELLS, "cells"),
    ):
        if amount > most:
            raise InputError("", f"Too large: the file has more than {most:,} {noun}. Remove what is not needed.")

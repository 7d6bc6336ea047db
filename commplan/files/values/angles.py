"""Angles whose minutes, seconds or hemisphere stand outside their own cell."""

from dataclasses import replace

from commplan.files.notes import Notes
from commplan.files.table import names
from commplan.files.table.table import Column, Table, missing, text_of
from commplan.files.values.numerals import HEMISPHERES, is_number, read_angles
from commplan.files.values.packed import Axes, in_degrees

_SUBDIVISIONS = ({"m", "min", "mins", "minute", "minutes"}, {"s", "sec", "secs", "second", "seconds"})
_OF_SIDE = {"ns", "ew", "hemisphere", "hemi", "hem"}
_OF_ANGLE = {"lat", "latitude", "lon", "lng", "long", "longitude", "deg", "degree", "degrees", "decimal", "dd", "gps"}


def join_subdivisions(table: Table) -> Table:
    """Makes one column of whole degrees and the columns of minutes and seconds that follow them."""
    columns, index = [], 0
    while index < len(table.columns):
        column, index = table.columns[index], index + 1
        parts = [column]
        if (names.LAT.fit(column.words) or names.LON.fit(column.words)) and _whole_degrees(column):
            for following, usual in zip(table.columns[index : index + 2], _SUBDIVISIONS, strict=False):
                # Under a merged heading, the unit is in the row below.
                below = names.words(text_of(following.cells[0]))
                if usual.isdisjoint([*names.all_words(following.name), *(below if len(below) == 1 else ())]):
                    break
                parts.append(following)
                index += 1
        if len(parts) > 1:
            rows = zip(*(part.cells for part in parts), strict=True)
            joined = ["" if missing(row[0]) else " ".join(text_of(cell) or "0" for cell in row) for row in rows]
            column = Column(column.name, list(joined))
        columns.append(column)
    return replace(table, columns=columns)


def _whole_degrees(column: Column) -> bool:
    numbers = [text_of(cell) for cell in column.sample if is_number(cell)]
    return bool(numbers) and all(number.lstrip("+-").isdecimal() for number in numbers)


def decimal_among(columns: list[Column], hemispheres: str) -> list[Column]:
    """The one in decimal degrees, if the others give the same angles in another form. Otherwise none.

    Where the decimal degrees leave out a sign that another column has, it is that one.
    """

    def is_decimal(column: Column) -> bool:
        sizes = [abs(angle) for angle in read_angles(Column("", column.sample), hemispheres)]
        plain = 2 * sum(map(is_number, column.sample)) >= len(sizes)
        return plain and any(size % 1 > 0 and size <= 360 for size in sizes)

    decimal = list(filter(is_decimal, columns)) if len(columns) > 1 else []
    if len(decimal) != 1:
        return []
    firsts = [read_angles(Column("", column.cells[:200]), hemispheres) for column in (decimal[0], *columns)]
    for column, other in zip(columns, firsts[1:], strict=True):
        gaps = [abs(abs(a) - abs(b)) for a, b in zip(firsts[0], other, strict=True) if b % 1 > 0 and abs(b) <= 360]
        if 2 * sum(gap > 0.02 for gap in gaps) > len(gaps):
            return []
        if any(b < 0 < a for a, b in zip(firsts[0], other, strict=True)):
            decimal = [column]
    return decimal


def read_degrees(table: Table, lat: Column, lon: Column, form: str | None, notes: Notes) -> Axes:
    north, east = _side_column(table, lat, "NS"), _side_column(table, lon, "EW")
    # Loggers write both hemispheres. A lone column of E and W may as well say which way a bus is going.
    if not (north and east):
        north, east = (side if side and _names_a_side(side) else None for side in (north, east))
    values = _degrees(lat, north, "NS", notes), _degrees(lon, east, "EW", notes)
    lettered = north is not None or any(not {"N", "S"}.isdisjoint(text_of(cell).upper()) for cell in lat.sample[:3])
    return in_degrees(lat, lon, values, lettered, form, notes)


def holds_sides(column: Column, hemispheres: str = "NSEW") -> bool:
    return bool(column.sample) and set(map(_side, column.sample)) <= set(hemispheres)


def _side(cell: str | float) -> str:
    text = text_of(cell).upper()
    return HEMISPHERES.get(text, text)


def _names_a_side(column: Column) -> bool:
    return not _OF_SIDE.isdisjoint([*column.words, "".join(column.words)]) or not _OF_ANGLE.isdisjoint(column.words)


def _side_column(table: Table, column: Column, hemispheres: str) -> Column | None:
    following = table.columns[table.columns.index(column) + 1 :][:1] if column in table.columns else []
    for other in following + [other for other in table.columns if _names_a_side(other)]:
        if holds_sides(other, hemispheres):
            return other
    return None


def _degrees(column: Column, side: Column | None, hemispheres: str, notes: Notes) -> list[float]:
    if side is not None:
        both = zip(column.cells, side.cells, strict=True)
        return read_angles(Column(column.name, [f"{text_of(angle)}{_side(at)}" for angle, at in both]), hemispheres)
    degrees = read_angles(column, hemispheres)
    stated = {_side(word) for word in names.all_words(column.name) if word not in _OF_ANGLE}
    if stated != {hemispheres[1]} or not any(value > 0 for value in degrees):
        return degrees
    direction = "south" if hemispheres == "NS" else "west"
    if any(value < 0 for value in degrees):
        notes.warn(f"{column} has both signs, and only its negative values were read as {direction}.")
        return degrees
    notes.warn(f"{column} was read as degrees {direction}. If it is not, take that out of the column's name.")
    return [-value for value in degrees]

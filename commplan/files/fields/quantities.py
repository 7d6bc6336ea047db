"""Finds and reads the columns that add to a position: weight, height, velocity and the planners' own fields."""

import math
import re
from typing import NamedTuple

from commplan.errors import InputError
from commplan.files.notes import Notes
from commplan.files.schema import ReadOptions
from commplan.files.table import names
from commplan.files.table.columns import best_fitting, find, only
from commplan.files.table.table import Cell, Column, Table, missing, text_of
from commplan.files.values.numerals import NumberReader, is_number
from commplan.schema import LARGEST

_LENGTHS = {"ft|feet": 0.3048, "km": 1000.0, "mi|miles": 1609.344, "nmi|nm": 1852.0}
_SPEEDS = {"km/h|kmh|kph": 1 / 3.6, "mph": 0.44704, "kn|kt|kts|knots": 1852 / 3600}
_UNITS = {
    "height": _LENGTHS,
    "reach": _LENGTHS,
    "antenna_height": _LENGTHS,
    "vx": _SPEEDS,
    "vy": _SPEEDS,
    "vz": _SPEEDS,
}
"""What a unit in a column's name is in metres, or metres a second."""
_NEVER_NEGATIVE = ("weight", "data", "reach", "antenna_height")
OWN_FIELDS = ("data", "reach", "antenna_height")
"""Those that only some planners have."""
_WHEN_MISSING = {"weight": "the weight is 1"} | {name: f"`{name}` is left out" for name in OWN_FIELDS}
_WITH_UNIT = re.compile(r"(.*\d) ?(m|M|ft)")


class Quantity(NamedTuple):
    column: Column
    values: list[float]
    """NaN where there is none."""


def read_quantities(
    table: Table, geographic: bool, numbers: NumberReader, options: ReadOptions, notes: Notes
) -> dict[str, Quantity]:
    """By the name of their option."""
    columns = {
        "weight": _weight(table, options.weight, notes),
        "height": None if options.height is None else _height(table, options.height),
        **{name: _own_field(table, name, getattr(options, name)) for name in OWN_FIELDS},
        **_velocity(table, options),
    }
    quantities = {name: _quantity(name, column, numbers) for name, column in columns.items() if column}
    for name, (column, values) in quantities.items():
        if all(map(math.isnan, values)):
            raise InputError(f"/{name}", f"{column} holds no numbers. Set `{name}` to another column, or to none.")
    if geographic and {"height", "antenna_height"} <= quantities.keys():
        notes.warn(
            "In a link budget `alt` is the antenna's own height above sea level. If the heights that were read are "
            "those of the ground, set `height` to none."
        )
    if geographic:
        return {name: _in_metres(quantity, _UNITS.get(name, {}), notes) for name, quantity in quantities.items()}
    return quantities


def _quantity(name: str, column: Column, numbers: NumberReader) -> Quantity:
    """A height may have its unit in each cell: "400 m"."""
    if not name.endswith("height") or not any(_WITH_UNIT.fullmatch(text_of(cell)) for cell in column.sample):
        return Quantity(column, numbers.read(column))
    found = [_WITH_UNIT.fullmatch(text_of(cell)) for cell in column.cells]
    bare = Column(column.name, [match[1] if match else cell for match, cell in zip(found, column.cells, strict=True)])
    foot = 1 if re.search("ft|feet", column.name, re.IGNORECASE) else _LENGTHS["ft|feet"]  # or converted twice
    values = zip(numbers.read(bare), found, strict=True)
    return Quantity(column, [value * foot if match and match[2] == "ft" else value for value, match in values])


def _in_metres(quantity: Quantity, units: dict[str, float], notes: Notes) -> Quantity:
    for spellings, factor in units.items():
        if unit := re.search(rf"(?<![a-z])({spellings})(?![a-z])", quantity.column.name, re.IGNORECASE):
            notes.warn(f"{quantity.column} was converted from {unit[0]} to {'m/s' if units is _SPEEDS else 'metres'}.")
            return Quantity(quantity.column, [value * factor for value in quantity.values])
    return quantity


def usable_rows(quantities: dict[str, Quantity], rows: list[int], table: Table, notes: Notes) -> list[int]:
    """Those of `rows` whose quantities are numbers in range, or missing."""
    for name, (column, values) in quantities.items():
        least = 0 if name in _NEVER_NEGATIVE else -LARGEST
        kept, gaps = [], []
        for row in rows:
            if least <= values[row] <= LARGEST:
                kept.append(row)
            elif missing(column.cells[row]):
                kept.append(row)
                gaps.append(table.lines[row])
            else:
                notes.skip(table.lines[row], f"whose {column} is not a number{' of 0 or more' * (least == 0)}")
        if gaps:
            notes.warn(f"Where {column} is empty, {_WHEN_MISSING.get(name, 'it counts as 0')}: {notes.where(gaps)}.")
        rows = kept
    return rows


def _numeric(columns: list[Column]) -> list[Column]:
    return [column for column in columns if any(map(is_number, column.sample))]


def _weight(table: Table, given: str | None, notes: Notes) -> Column | None:
    if given is not None:
        return table.named("weight", given)
    named = [column for column in best_fitting(table.columns, names.WEIGHT) if column.sample]
    candidates = _numeric(named)
    if named and not candidates and names.WEIGHT.fit(named[0].words) == 2:
        notes.warn(f"{named[0]} holds no plain numbers, so every weight is 1. Write numbers there, or set `weight`.")
    if plainly := [column for column in candidates if column.words == ["weight"]]:
        return only(plainly, "weight")
    if column := only(candidates, "weight"):
        notes.warn(f"Weights were read from {column}. Set `weight` to another column, or to none, to change that.")
    return column


def _height(table: Table, given: str) -> Column | None:
    is_property = any(names.plain(column.name) == names.plain(given) for column in table.columns)
    if table.geometry is not None and not is_property and names.HEIGHT.fit(names.words(given)):
        return table.geometry.alt
    return table.named("height", given)


def _own_field(table: Table, option: str, given: str | None) -> Column | None:
    if given is not None:
        return table.named(option, given)
    spellings = [option]
    if option == "antenna_height":
        spellings = [f"antennaheight{unit}" for unit in ("", "m", "ft", "feet", "agl", "aglm", "aglft")]
    called = [column for column in table.columns if "".join(column.words) in spellings and column.sample]

    def is_amount(cell: Cell) -> bool:
        return is_number(cell) or (option == "antenna_height" and _WITH_UNIT.fullmatch(text_of(cell)) is not None)

    return only([column for column in called if 2 * sum(map(is_amount, column.sample)) > len(column.sample)], option)


def _velocity(table: Table, options: ReadOptions) -> dict[str, Column | None]:
    columns = {
        "vx": find(table, "vx", options.vx, names.VX),
        "vy": find(table, "vy", options.vy, names.VY),
        "vz": None if options.vz is None else table.named("vz", options.vz),
    }
    if columns["vx"] and columns["vy"]:
        return columns if columns["vx"].sample or columns["vy"].sample else {}
    if any(column and getattr(options, name) for name, column in columns.items()):
        raise InputError("/vy" if columns["vx"] else "/vx", "A velocity needs two columns. Set both `vx` and `vy`.")
    return {}

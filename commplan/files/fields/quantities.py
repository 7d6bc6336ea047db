"""Finds and reads the columns that add to a position: weight, height and velocity."""

import math
from typing import NamedTuple

from commplan.errors import InputError
from commplan.files.notes import Notes
from commplan.files.schema import ReadOptions
from commplan.files.table import names
from commplan.files.table.columns import best_fitting, find, only
from commplan.files.table.table import Column, Table, missing
from commplan.files.values.field_values import LENGTHS, SPEEDS, in_metres, read_heights
from commplan.files.values.numerals import NumberReader, is_number
from commplan.schema import LARGEST

_UNITS = {"height": LENGTHS, "vx": SPEEDS, "vy": SPEEDS, "vz": SPEEDS}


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
        **_velocity(table, options),
    }
    quantities = {
        name: Quantity(column, read_heights(column, numbers) if name == "height" else numbers.read(column))
        for name, column in columns.items()
        if column
    }
    for name, (column, values) in quantities.items():
        if all(map(math.isnan, values)):
            raise InputError(f"/{name}", f"{column} holds no numbers. Set `{name}` to another column, or to none.")
        if geographic and name in _UNITS:
            quantities[name] = Quantity(column, in_metres(column, values, _UNITS[name], notes))
    return quantities


def usable_rows(quantities: dict[str, Quantity], rows: list[int], table: Table, notes: Notes) -> list[int]:
    """Those of `rows` whose quantities are numbers in range, or missing."""
    for name, (column, values) in quantities.items():
        least = 0 if name == "weight" else -LARGEST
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
            meaning = "the weight is 1" if name == "weight" else "it counts as 0"
            notes.warn(f"Where {column} is empty, {meaning}: {notes.where(gaps)}.")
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

"""Finds and reads the columns that are named for fields of the list that a file fills, and warns of near misses."""

import re
from itertools import pairwise
from typing import Any, NamedTuple

from commplan.errors import InputError, shown, some
from commplan.files.destination import WITH_OPTIONS, Destination, ListField, lists_by_field
from commplan.files.notes import Notes
from commplan.files.table.columns import only
from commplan.files.table.field_names import Fit, fit_of
from commplan.files.table.names import is_of_units
from commplan.files.table.table import Column, Table, missing, text_of
from commplan.files.values.field_values import (
    NUMBERS,
    described,
    holds_values,
    names_a_unit,
    names_lengths,
    read_values,
)
from commplan.files.values.numerals import NumberReader

_AMOUNT = re.compile(r"\D{0,4}\d[\d.,' ]*\D{0,10}")
Chosen = dict[str, tuple[str, str]]
"""By field, the option that chooses its column, and the column's name."""


class FieldColumn(NamedTuple):
    field: ListField
    column: Column
    values: list[Any]
    """None where there is none."""


def chosen_columns(columns: str | None, destination: Destination) -> Chosen:
    """From the option `columns`."""
    chosen = {}
    for pair in columns.split(",") if columns else ():
        field, _, heading = (part.strip() for part in pair.partition(":"))
        if not heading:
            raise InputError("/columns", f"{shown(pair)} is not FIELD:COLUMN. Write it as in cost:Price,uplink:none.")
        if field not in destination.fields:
            cure = f"Choose from {some(destination.fields, 30)}." if destination.fields else "Remove it."
            cure = cure if destination.name else "Set `fills` to the list that has it."
            raise InputError("/columns", f"There is no field {shown(field)} to read. {cure}")
        chosen[field] = "columns", heading
    return chosen


class ListFields:
    def __init__(self, table: Table, destination: Destination, chosen: Chosen, notes: Notes) -> None:
        self._table, self._destination, self._chosen, self._notes = table, destination, chosen, notes
        self._fields = {name: ListField(name) for name in chosen} | destination.fields
        self.read: dict[str, FieldColumn] = {}

    def read_columns(self, taken: list[Column], numbers: NumberReader, metres: bool) -> None:
        """The `taken` columns have a use already."""
        given = {name: self._table.named(option, heading) for name, (option, heading) in self._chosen.items()}
        free = [c for c in self._table.columns if c not in taken and c not in given.values() and c.sample]
        for name, field in self._fields.items():
            if (column := given[name] if name in given else self._column_for(field, free)) is None:
                continue
            values = read_values(field, self._with_units(field, column), numbers, metres, self._notes)
            if any(value is not None for value in values):
                self.read[name] = FieldColumn(field, column, values)
            else:
                option = self._chosen[name][0] if name in given else "columns"
                fault = "holds no numbers" if not holds_values(field, column) else "holds no value in range"
                cure = f"Set `{option}` to another column, or to none." if option == name else _cure(name, "none")
                raise InputError(f"/{option}", f"{column} {fault}, and `{name}` is {described(field)}. {cure}")

    def usable_rows(self, rows: list[int]) -> list[int]:
        """Those whose cells hold values of their fields, or nothing."""
        lines = self._table.lines
        for field, column, values in self.read.values():
            gaps = {row for row in rows if values[row] is None and missing(column.cells[row])}
            if gaps:
                where = self._notes.where([lines[row] for row in gaps])
                self._notes.warn(f"Where {column} is empty, `{field.name}` is left out: {where}.")
            for row in rows:
                if values[row] is None and row not in gaps:
                    self._notes.skip(lines[row], f"whose {column} is not {described(field)}")
            rows = [row for row in rows if values[row] is not None or row in gaps]
        return rows

    def of_rows(self, rows: list[int]) -> dict[str, Any]:
        """The fields of one point, which has several rows if it moves."""
        point = {}
        for name, (_, column, values) in self.read.items():
            if given := [values[row] for row in rows if values[row] is not None]:
                point[name] = given[0]
            if any(value != given[0] for value in given):
                self._notes.warn(f"{column} changes along a track. Each track has its earliest value.")
        return point

    def warn_of_unread(self, used: list[Column | None]) -> None:
        """Of each column that looks meant for a field."""
        used = [*used, *(read.column for read in self.read.values())]
        for column in self._table.columns:
            if column not in used and column.sample and (remark := self._why_unread(column)):
                self._notes.warn(remark)

    def _with_units(self, field: ListField, column: Column) -> Column:
        """A height with no unit may have it in another column."""
        if not field.name.endswith("height") or names_a_unit(column):
            return column
        columns = self._table.columns
        if column.words == ["agl"] and any(other.words == ["oas"] for other in columns):
            return Column(f"{column.name} (ft)", column.cells)  # the FAA's file of obstacles
        for before, units in pairwise(columns):
            belongs = before is column or (units.words[:-1] and set(units.words[:-1]) <= set(column.words))
            if belongs and is_of_units(units.name) and names_lengths(units):
                self._notes.warn(f"The unit of {column} was taken from {units}.")
                pairs = zip(column.cells, units.cells, strict=True)
                return Column(column.name, [a if missing(a) or missing(b) else f"{a} {b}" for a, b in pairs])
        return column

    def _column_for(self, field: ListField, free: list[Column]) -> Column | None:
        fits = {c: fit for c in free if (fit := fit_of(c.name, field.name)) > Fit.NEAR and holds_values(field, c)}
        best = [column for column, fit in fits.items() if fit == max(fits.values())]
        if best and fits[best[0]] == Fit.EXACT:
            return only(best, field.name, None if field.name in WITH_OPTIONS else "columns")
        if len(best) != 1:
            return None
        self._notes.warn(
            f"`{field.name}` was read from {best[0]}. To leave it out, set `columns` to {field.name}:none."
        )
        return best[0]

    def _why_unread(self, column: Column) -> str | None:
        fills = self._destination.name
        fits = {name: fit_of(column.name, name) for name in (*self._fields, *lists_by_field())}
        name = max(fits, key=fits.__getitem__)
        field = self._fields.get(name)
        if name in self._chosen or fits[name] < (Fit.NEAR if field else Fit.SUPPORT):
            return None
        # An English word may mean something else in another language, as "data" does.
        if (name == "data" or fits[name] == Fit.NEAR) and not _may_hold(field or ListField(name), column):
            return None
        if field is None:
            home = max(lists_by_field()[name], key=lambda fills: (fills.endswith(".sites"), fills))
            if self._destination.is_area and not home.endswith(".sites"):
                return None
            home = home.replace(".sites", ".site_area") if self._destination.is_area else home
            if fills is None:
                return f"{column} was not read. To read it as `{name}`, set `fills` to a field such as {home}."
            return f"{column} was not read, as {fills} has no field `{name}`. It is a field of {home}."
        if name in self.read:
            return f"{column} was not read, as `{name}` was read from {self.read[name].column}. {_cure(name)}"
        if fits[name] > Fit.NEAR and not holds_values(field, column):
            return f"{column} was not read, as `{name}` is {described(field)}. Write such values there."
        return f"{column} was not read, though it looks meant for `{name}`. {_cure(name)}"


def _may_hold(field: ListField, column: Column) -> bool:
    if field.kind not in NUMBERS:
        return True
    return any(_AMOUNT.fullmatch(text_of(cell)) for cell in column.sample)


def _cure(field: str, column: str = "COLUMN") -> str:
    if column == "none":
        return f"Mend the column, or set `columns` to {field}:none."
    return f"If it holds that field, in the field's unit, rename it or set `columns` to {field}:{column}."

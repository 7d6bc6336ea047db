"""The cells of a column as the values of a list's field: amounts with their units, flags, choices and lists."""

import math
import re
from typing import Any

from commplan.files.destination import ListField
from commplan.files.notes import Notes
from commplan.files.table.names import all_words, plain, words
from commplan.files.table.table import Cell, Column, missing, text_of
from commplan.files.values.numerals import NumberReader, is_number, tidy
from commplan.schema import LARGEST, LONGEST_ID

FOOT = 0.3048
LENGTHS = {r"ft|feet|foot|(?<=[(\[])'": FOOT, "km|kilomet(?:er|re)s": 1000.0, "mi|miles": 1609.344, "nmi|nm": 1852.0}
SPEEDS = {"km/h|kmh|kph": 1 / 3.6, "mph": 0.44704, "kn|kt|kts|knots": 1852 / 3600}
"""What a unit in a column's name is in metres, or metres a second."""
_HEIGHT = re.compile(r"(.*\d) ?(?:(ft|feet|')|m|meters|metres)\.?(?: AGL)?", re.IGNORECASE)
_LENGTH = re.compile(r"(\d+(?:\.\d*)?(?:e[-+]?\d+)?) ?([a-z]*)", re.IGNORECASE)
_METRES = re.compile("|m|meters?|metres?", re.IGNORECASE)
_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹]|[A-Z]{3}(?![a-zA-Z]))"
_FLAGS = dict.fromkeys(words("true yes y t 1 x on ja wahr oui vrai si verdadero"), True) | dict.fromkeys(
    words("false no n f 0 off nein falsch non faux falso"), False
)
NUMBERS = ("number", "integer")


def read_values(field: ListField, column: Column, numbers: NumberReader, metres: bool, notes: Notes) -> list[Any]:
    """None where a cell is empty or holds no value of the field. `metres` says if a problem's lengths are."""
    if field.kind not in NUMBERS:
        return [_other_value(field, cell) for cell in column.cells]
    if field.name.endswith("height"):
        values = in_metres(column, read_heights(column, numbers), LENGTHS, notes)
    else:
        values = numbers.read(Column(column.name, [_bare(field, cell) for cell in column.cells]))
        values = in_metres(column, values, LENGTHS, notes) if metres and field.name == "reach" else values
    least, most = max(field.least, -LARGEST), min(field.most, LARGEST)
    if field.kind == "integer":
        return [int(value) if least <= value <= most and value.is_integer() else None for value in values]
    return [value if least <= value <= most else None for value in values]


def names_lengths(column: Column) -> bool:
    """Whether its cells are the units that a height may have."""
    return bool(column.sample) and all(_HEIGHT.fullmatch(f"1{text_of(cell)}") for cell in column.sample)


def names_a_unit(column: Column) -> bool:
    """Whether the heading of a column of heights does, or its cells."""
    in_heading = _unit_of(column, LENGTHS)[0] or any(map(_METRES.fullmatch, all_words(column.name)))
    return bool(in_heading) or not all(map(is_number, column.sample))


def holds_values(field: ListField, column: Column) -> bool:
    """Whether most of its cells are of the field's kind."""

    def fits(cell: Cell) -> bool:
        return is_number(_bare(field, cell)) if field.kind in NUMBERS else _other_value(field, cell) is not None

    return 2 * sum(map(fits, column.sample)) > len(column.sample)


def described(field: ListField) -> str:
    """What a value must be."""
    if field.kind not in NUMBERS:
        return {"boolean": "yes or no", "array": "a list of ids"}.get(field.kind) or (
            f"one of {', '.join(field.choices)}" if field.choices else "a name"
        )
    noun = "a whole number" if field.kind == "integer" else "a number"
    if field.most < 1e9:
        return f"{noun} from {field.least:g} to {field.most:g}"
    return f"{noun} of {field.least:g} or more" if field.least > -LARGEST and math.isfinite(field.least) else noun


def read_heights(column: Column, numbers: NumberReader) -> list[float]:
    """In the unit of the heading. A cell may have a unit of its own: "400 m"."""
    if all(map(is_number, column.sample)):
        return numbers.read(column)
    found = [_HEIGHT.fullmatch(tidy(text_of(cell))) for cell in column.cells]
    bare = Column(column.name, [match[1] if match else cell for match, cell in zip(found, column.cells, strict=True)])
    heading = _unit_of(column, LENGTHS)[1]
    values = zip(numbers.read(bare), found, strict=True)
    return [value * ((FOOT if match[2] else 1) / heading) if match else value for value, match in values]


def length_in_metres(given: object, heading: str) -> float:
    """In the unit that follows the number, or else in that of the heading. NaN if it is no length."""
    if (found := _LENGTH.fullmatch(tidy(str(given)).strip())) is None:
        return math.nan
    unit, factor = _unit_of(Column(found[2] or heading, []), LENGTHS)
    return float(found[1]) * factor if unit or _METRES.fullmatch(found[2]) else math.nan


def in_metres(column: Column, values: list[float], units: dict[str, float], notes: Notes) -> list[float]:
    unit, factor = _unit_of(column, units)
    if not unit:
        return values
    notes.warn(f"{column} was converted from {unit} to {'m/s' if units is SPEEDS else 'metres'}.")
    return [value * factor for value in values]


def _unit_of(column: Column, units: dict[str, float]) -> tuple[str, float]:
    heading = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=height)|(?<=HEIGHT)|(?<=agl)|(?<=AGL)", " ", column.name)
    for spellings, factor in units.items():
        if unit := re.search(rf"(?<![a-z])({spellings})(?![a-z])", heading, re.IGNORECASE):
            return unit[0], factor
    return "", 1.0


def _bare(field: ListField, cell: Cell) -> Cell:
    """Without the field's own unit."""
    if not isinstance(cell, str) or is_number(cell):
        return cell
    if field.name.endswith("height"):
        return match[1] if (match := _HEIGHT.fullmatch(tidy(cell))) else cell
    if field.name.endswith("cost"):
        return re.sub(rf"^{_CURRENCY} ?| ?{_CURRENCY}$", "", tidy(cell))
    unit = field.name.rpartition("_")[2]
    return re.sub(rf"(?i) ?{unit}$", "", tidy(cell)) if unit.startswith("db") else cell


def _other_value(field: ListField, cell: Cell) -> Any:
    text = text_of(cell)
    if missing(cell):
        return None
    if field.kind == "boolean":
        return _FLAGS.get(plain(re.sub(r"[.,]0+$", "", text)))
    if field.choices:
        return next((choice for choice in field.choices if plain(choice) == plain(text)), None)
    if field.kind != "array":
        return text
    ids = [name for part in re.split("[,;|]", text.strip("[]{}")) if (name := part.strip(" '\""))]
    return ids if ids and max(map(len, ids)) <= LONGEST_ID else None

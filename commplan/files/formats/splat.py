"""A SPLAT! site (.qth): four lines, with its name, its latitude, its longitude west, and its antenna's height."""

import re

from commplan.files.notes import Notes
from commplan.files.table.shapes import Shapes
from commplan.files.table.table import Column, Table
from commplan.files.values.field_values import FOOT
from commplan.files.values.numerals import read_angles

_ANGLE = re.compile(r"[-+]?\d{1,3}(?:\.\d*|\s+-?\d\d?\s+-?\d\d?(?:\.\d*)?)?")
_HEIGHT = re.compile(r"(\d{1,5}(?:\.\d*)?)\s*(m|meters?|metres?|ft|feet|'|)", re.IGNORECASE)


def is_qth(text: str) -> bool:
    """A table of four lines has a separator in its first."""
    lines = _lines(text) if len(text) < 2000 and ";" not in text.lstrip().partition("\n")[0] else []
    return len(lines) == 4 and all(map(_ANGLE.fullmatch, lines[1:3])) and _HEIGHT.fullmatch(lines[3]) is not None


def read_qth(sites: list[str], shapes: Shapes, notes: Notes) -> Table:
    notes.unit = "site"
    notes.warn("Longitudes were read as SPLAT! counts them: west is positive, and east negative or over 180.")
    for number, (name, north, west, height) in enumerate(map(_lines, sites), 1):
        [(amount, unit)] = _HEIGHT.findall(height)
        if not unit:
            notes.warn(
                "A height with no unit was read as feet, as SPLAT! does. Write `m` after a height that is in metres."
            )
        metres = float(amount) * (1 if unit.lower().startswith("m") else FOOT)
        lon = round((180 - _degrees(west)) % 360 - 180, 10) if abs(_degrees(west)) <= 360 else None
        shapes.add_point(number, [lon, _degrees(north)], {"name": name, "antenna_height": metres})
    return shapes.table()


def _lines(text: str) -> list[str]:
    """A semicolon starts a comment."""
    return [line for written in text.split("\n") if (line := written.partition(";")[0].strip(' \t",'))]


def _degrees(written: str) -> float:
    """Any of the degrees, minutes and seconds may carry the sign."""
    [size] = read_angles(Column("", [written.replace("-", "")]), "NS")
    return -size if "-" in written else size

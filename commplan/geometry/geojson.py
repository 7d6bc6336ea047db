"""Finds the geometries in the GeoJSON that a request gives, with a pointer to whatever is wrong."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from pydantic import GetPydanticSchema
from pydantic_core import core_schema

from commplan.arrays import Floats
from commplan.errors import InputError, shown
from commplan.schema import LARGEST

_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}


class GeometryKind(NamedTuple):
    name: str
    """As GeoJSON spells its `type`."""
    noun: str
    example: str
    """How its `coordinates` begin."""
    objection: str
    """What is wrong with any other kind, as in "encloses no area"."""

    def found_in(self, given: object, pointer: str = "") -> Iterator[tuple[object, str]]:
        """The coordinates of each single geometry, and the pointer to them."""
        kind = given.get("type") if isinstance(given, dict) else None
        if isinstance(given, list | tuple):
            for index, member in enumerate(given):
                yield from self.found_in(member, f"{pointer}/{index}")
        elif not isinstance(given, dict) or not isinstance(kind, str):
            example = f'{{"type": "{self.name}", "coordinates": {self.example}}}'
            raise InputError(pointer, f"Give a GeoJSON {self.noun}: {example}.")
        elif kind == "Feature" or kind in _MEMBERS:
            field = _MEMBERS.get(kind, "geometry")
            yield from self.found_in(given.get(field), f"{pointer}/{field}")
        elif kind == self.name:
            yield given.get("coordinates"), f"{pointer}/coordinates"
        elif kind == f"Multi{self.name}":
            for index, part in enumerate(listed(given.get("coordinates"), f"{pointer}/coordinates", f"{self.noun}s")):
                yield part, f"{pointer}/coordinates/{index}"
        else:
            cure = f"Give a {self.name} or a Multi{self.name}."
            raise InputError(f"{pointer}/type", f"A {shown(kind)} {self.objection}. {cure}")

    def field_schema(self, validate: Callable[[object], object], mark: str) -> GetPydanticSchema:
        """`mark` tells the command line and the page how to read a file for the field."""
        description = f"A GeoJSON {self.name} or Multi{self.name}, or a Feature or collection of them."
        one = {"type": "object", "description": description, "additionalProperties": True}
        return GetPydanticSchema(
            lambda _source, _handler: core_schema.no_info_plain_validator_function(validate),
            lambda _schema, _handler: {"anyOf": [dict(one), {"type": "array", "items": dict(one)}], mark: True},
        )


def listed(given: object, pointer: str, what: str) -> list[Any]:
    if not isinstance(given, list | tuple) or not given:
        raise InputError(pointer, f"Give a list of one or more {what}.")
    return list(given)


def positions(given: list[Any], pointer: str, form: str) -> Floats:
    """Rows of two coordinates, without any heights. `form` is a sentence that says what a position looks like."""
    for row, position in enumerate(given):
        if not (isinstance(position, list | tuple) and len(position) in (2, 3) and all(map(_is_number, position))):
            raise InputError(f"{pointer}/{row}", f"{form} Check the numbers and the brackets.")
    return np.array([position[:2] for position in given], dtype=np.float64)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= LARGEST

"""The list that a file fills, and the fields that its schema gives each point beside a position."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple, get_args

from pydantic import create_model

from commplan.errors import InputError, shown, some
from commplan.points.forms import ANTENNA_FIELDS, MovingPoint, RadioPoint
from commplan.points.reading import PointList
from commplan.schema.unknown_fields import Path, installed_planners, schemas_at

LINKS = "links"
WITH_OPTIONS = ("data", "reach", "antenna_height")
"""These have an option of their own name, and are read even if nothing says which list is filled."""
_COMMON = MovingPoint.__optional_keys__.difference(ANTENNA_FIELDS)


class ListField(NamedTuple):
    name: str
    kind: str = "number"
    """As JSON Schema has it: number, integer, boolean, string or array."""
    least: float = 0
    most: float = math.inf
    choices: tuple[str, ...] = ()


class Destination(NamedTuple):
    name: str | None
    """As the option `fills` has it."""
    fields: dict[str, ListField]
    is_area: bool = False


def points_destination(fills: str | None) -> Destination:
    if fills is None:
        return Destination(None, {name: ListField(name) for name in WITH_OPTIONS} | _of_any_point())
    if fills == LINKS:
        return Destination(fills, _of_any_point())
    return Destination(fills, _fields(*_marked(fills, "x-points")))


def area_destination(fills: str | None) -> Destination:
    """The polygons of a `site_area` give their properties to the sites that are made in them."""
    if fills is None:
        return Destination(None, {}, is_area=True)
    problem, path = _marked(fills, "x-area")
    return Destination(fills, _fields(problem, ["sites"]) if path == ["site_area"] else {}, is_area=True)


@cache
def lists_by_field() -> dict[str, list[str]]:
    """For each field that only some points have, the lists of every planner that have it."""
    lists = defaultdict(list)
    for planner in installed_planners().values():
        for name, field in planner.problem.model_fields.items():
            for points in _point_lists(field.rebuild_annotation()):
                for own in sorted(points.fields - _COMMON):
                    lists[own].append(f"{planner.name}.{name}")
    return dict(lists)


def _point_lists(annotation: object) -> Iterator[PointList]:
    for part in get_args(annotation):
        yield from [part] if isinstance(part, PointList) else _point_lists(part)


@cache
def _of_any_point() -> dict[str, ListField]:
    return _fields(create_model("Holder", point=(RadioPoint, ...)), ["point"])


def _marked(fills: str, mark: str) -> tuple[Any, Path]:
    """The problem's model, and the path in it."""
    name, *steps = fills.split(".")
    if (planner := installed_planners().get(name)) is None:
        cure = f"Write it as PLANNER.FIELD, with one of {some(installed_planners(), 30)}."
        raise InputError("/fills", f"{shown(fills)} names no planner. {cure}")

    def has_mark(path: Path) -> bool:
        return any(mark in schema for schema in schemas_at(planner.problem, path))

    path: Path = [int(step) if step.isdecimal() else step for step in steps]
    if not has_mark(path):
        choice = [f"{name}.{field}" for field in planner.problem.model_fields if has_mark([field])]
        cure = f"Choose from {some(choice, 30)}." if choice else "Remove `fills`."
        raise InputError("/fills", f"{shown(fills)} takes no {'points' if mark == 'x-points' else 'area'}. {cure}")
    return planner.problem, path


def _fields(model: Any, path: Path) -> dict[str, ListField]:
    fields = {}
    for place in ([*path, 0], path):  # a list, or a single point
        for point in schemas_at(model, place):
            for name in point.get("properties", {}) if "features" not in point.get("properties", {}) else ():
                forms = [form for form in schemas_at(model, [*place, name]) if form.get("type", "null") != "null"]
                if forms and name not in _COMMON:
                    fields[name] = _field(name, forms[0])
    return fields


def _field(name: str, schema: dict[str, Any]) -> ListField:
    least = math.nextafter(schema["exclusiveMinimum"], math.inf) if "exclusiveMinimum" in schema else -math.inf
    kind = schema["type"] if isinstance(schema["type"], str) else "string"
    choices = tuple(schema.get("enum", ()))
    return ListField(name, kind, schema.get("minimum", least), schema.get("maximum", math.inf), choices)

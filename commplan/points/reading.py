"""The schema annotation that reads a list of points, in any accepted form, into `Points`."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any

import numpy as np
from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from commplan.arrays import Bools, Floats
from commplan.errors import InputError, shown
from commplan.geometry.space import Space
from commplan.points.forms import ANTENNA_FIELDS, MovingPoint, RadioPoint, from_feature, from_short_form
from commplan.points.grid_reference import with_degrees
from commplan.points.surroundings import SURROUNDINGS
from commplan.points.table import Points, Tracks

Row = dict[str, Any]
_COMMON_FIELDS = MovingPoint.__optional_keys__.difference(ANTENNA_FIELDS)
_PAIR = {
    "type": "array",
    "items": {"type": "number"},
    "minItems": 2,
    "maxItems": 3,
    "description": "[x, y] or [x, y, z]",
}
_REFERENCE = {"type": "string", "description": "An MGRS reference, such as 32T MT 63000 39800."}
_COLLECTION = {
    "type": "object",
    "title": "GeoJSON FeatureCollection",
    "description": "Point features. Properties named like a point's fields are read, and others are ignored.",
    "properties": {
        "type": {"const": "FeatureCollection", "description": "The GeoJSON type."},
        "features": {"type": "array", "items": {"type": "object"}, "description": "Features with Point geometries."},
    },
    "required": ["type", "features"],
}


class PointList:
    """Annotates `Points`, as in `sensors: Annotated[Points, PointList(MovingPoint, "sensor", weighted=True)]`.

    `item` is `Point`, `MovingPoint` or a typed dict that extends one with numeric or boolean fields. `noun` makes up
    missing ids. Weights in a list that is not `weighted` draw a warning. With `single` the field is one point.
    """

    def __init__(
        self,
        item: Any,
        noun: str,
        *,
        weighted: bool = False,
        may_be_empty: bool = False,
        positions_optional: bool = False,
        single: bool = False,
    ) -> None:
        self.item, self.noun, self.weighted, self.single = item, noun, weighted, single
        self.may_be_empty, self.positions_optional = may_be_empty, positions_optional
        self.fields: frozenset[str] = item.__optional_keys__ | item.__required_keys__

    def __get_pydantic_core_schema__(self, _source: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        item = handler.generate_schema(self.item)
        if self.single:
            one = core_schema.no_info_before_validator_function(self._one_row, item)
            return core_schema.no_info_after_validator_function(self._one_point, one)
        rows = core_schema.no_info_before_validator_function(self._rows, core_schema.list_schema(item, fail_fast=True))
        return core_schema.no_info_after_validator_function(self._points, rows)

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        plain = handler(schema)
        if self.single:
            return {"anyOf": [plain, dict(_PAIR), dict(_REFERENCE)], "x-points": "single"}
        listed = {
            "type": "array",
            "items": {"anyOf": [plain["items"], dict(_PAIR), dict(_REFERENCE)]},
            "minItems": 1 - self.may_be_empty,
        }
        return {"anyOf": [listed, dict(_COLLECTION)], "x-points": "list"}

    def _one_row(self, given: object) -> object:
        if isinstance(given, dict) and given.get("type") == "Feature":
            return from_feature(given, self.fields, "")
        return from_short_form(given, "")

    def _one_point(self, row: Row) -> Points:
        try:
            return self._points([row])
        except InputError as fault:
            raise InputError(fault.errors[0].pointer.removeprefix("/0"), fault.errors[0].detail) from None

    def _rows(self, given: object) -> list[Any]:
        if isinstance(given, np.ndarray):
            given = given.tolist()
        if isinstance(given, list | tuple):
            return [row if isinstance(row, dict) else from_short_form(row, f"/{i}") for i, row in enumerate(given)]
        if isinstance(given, dict) and given.get("type") == "FeatureCollection":
            features = given.get("features")
            if isinstance(features, list):
                planar = "LOCAL_CS[" in str(given.get("crs"))  # as our own export marks x and y
                return [from_feature(item, self.fields, f"/features/{i}", planar) for i, item in enumerate(features)]
        raise InputError("", "Give a list of points, or a GeoJSON FeatureCollection with a list of `features`.")

    def _points(self, rows: list[Row]) -> Points:
        if not rows and not self.may_be_empty:
            raise InputError("", f"The list is empty. Give at least one {self.noun}.")
        used = set().union(*rows)
        tracks, places = _tracks(rows) if "track" in used else (None, rows)
        coordinates, space = _coordinates(places, lambda row: f"/{row}", self.positions_optional)
        velocities = _velocities(rows) if "velocity" in used else None
        if space is not None:
            climbs = velocities is not None and velocities[:, 2].any()
            flies = tracks is not None and tracks.coordinates[:, 2].any()
            space = Space(space.geographic, bool(space.has_height or climbs or flies))
        weights = np.nan_to_num(_column(rows, "weight", used), nan=1.0)
        unused = not self.weighted and (weights != 1).any()
        ids = _ids(rows, self.noun)
        typed = zip(ids, rows, strict=True) if "types" in used else ()
        return Points(
            ids=ids,
            coordinates=coordinates,
            weights=weights,
            space=space,
            velocities=velocities,
            tracks=tracks,
            columns={name: _column(rows, name, used) for name in self.fields - _COMMON_FIELDS - {"types"}},
            warnings=(f"The `weight` of a {self.noun} has no meaning here and was not used.",) if unused else (),
            heights_given=_heights_given(rows) if space is not None and space.has_height else None,
            types={name: row["types"] for name, row in typed if row.get("types")},
        )


Sensors = Annotated[Points, PointList(RadioPoint, "sensor", weighted=True)]
MovingSensors = Annotated[Points, PointList(MovingPoint, "sensor", weighted=True)]


def _column(rows: Sequence[Row], name: str, used: set[str]) -> Floats:
    return column_of(rows, name) if name in used else np.full(len(rows), np.nan)


def column_of(rows: Sequence[Mapping[str, Any]], name: str) -> Floats:
    """NaN where it is missing."""
    values: list[Any] = [row.get(name) for row in rows]
    if name == "surroundings":
        values = [value and SURROUNDINGS.index(value) for value in values]
    return np.array(values, dtype=np.float64)


def _ids(rows: list[Row], noun: str) -> list[str]:
    ids: list[Any] = [row.get("id") for row in rows]
    taken: dict[str, int] = {}
    for row, name in enumerate(ids):
        if name is not None and taken.setdefault(name, row) != row:
            raise InputError(f"/{row}/id", f"{shown(name)} is also the id of point {taken[name]}. Make ids unique.")
    for row, name in enumerate(ids):
        if name is None:
            ids[row] = f"{noun}-{row}"
            while ids[row] in taken:
                ids[row] += "+"
    return ids


def _coordinates(rows: Sequence[Row], pointer: Callable[[int], str], optional: bool) -> tuple[Floats, Space | None]:
    used = set().union(*rows)
    if "mgrs" in used:
        rows = [with_degrees(row, pointer(index)) for index, row in enumerate(rows)]
        used |= {"lat", "lon"}
    planar, globe = (
        np.stack([_column(rows, name, used) for name in names], axis=1) for names in ("xyz", ("lon", "lat", "alt"))
    )
    is_planar, is_globe = (np.isfinite(form).sum(axis=1) > 0 for form in (planar, globe))
    placed = is_planar | is_globe

    def refuse(faulty: Bools, detail: str) -> None:
        if faulty.any():
            raise InputError(pointer(int(faulty.argmax())), detail)

    refuse(~placed & (not optional), "This point has no position. Give x and y, or lat and lon.")
    if not placed.any():
        return planar, None
    geographic = bool(is_globe[placed.argmax()])
    refuse(is_planar if geographic else is_globe, "Planar and lat/lon fields are mixed. Use x, y, z or lat, lon, alt.")
    coordinates = globe if geographic else planar
    both = "lat and lon" if geographic else "x and y"
    refuse(placed & np.isnan(coordinates[:, :2]).any(axis=1), f"This position is incomplete. Give both {both}.")
    has_height = not np.isnan(coordinates[:, 2]).all()
    coordinates[placed, 2] = np.nan_to_num(coordinates[placed, 2])
    return coordinates, Space(geographic, has_height)


def _heights_given(rows: list[Row]) -> Bools:
    places = (row.get("track") or (row,) for row in rows)
    return np.array([any((fix.get("alt"), fix.get("z")) != (None, None) for fix in fixes) for fixes in places])


def _velocities(rows: list[Row]) -> Floats | None:
    velocities = np.array([[*(row.get("velocity") or ()), 0, 0, 0][:3] for row in rows], dtype=np.float64)
    return velocities if velocities.any() else None


def _tracks(rows: list[Row]) -> tuple[Tracks | None, list[Row]]:
    """The tracks, and the rows with each track's earliest fix standing for its point's position."""
    owners = [index for index, row in enumerate(rows) if row.get("track")]
    if not owners:
        return None, rows
    for owner in owners:
        for name in ("velocity", "x", "y", "z", "lat", "lon", "alt", "mgrs"):
            if rows[owner].get(name) is not None:
                raise InputError(f"/{owner}/{name}", f"The `track` already says where this point is. Remove `{name}`.")
    fixes = [fix for owner in owners for fix in rows[owner]["track"]]
    starts = np.cumsum([0] + [len(rows[owner]["track"]) for owner in owners])
    track_of = np.repeat(np.arange(len(owners)), np.diff(starts))

    def pointer(fix: int) -> str:
        return f"/{owners[track_of[fix]]}/track/{fix - starts[track_of[fix]]}"

    coordinates, _ = _coordinates(fixes, pointer, optional=False)
    stamped = np.array([isinstance(fix["t"], datetime) for fix in fixes])
    if (odd := stamped != stamped[0]).any():
        raise InputError(
            f"{pointer(int(odd.argmax()))}/t", "Numbers and ISO 8601 times are mixed. Use one kind for `t`."
        )
    times = np.array([fix["t"].timestamp() for fix in fixes] if stamped[0] else [fix["t"] for fix in fixes])
    order = np.lexsort((times, track_of))
    times, coordinates = times[order], coordinates[order]
    clash = (np.diff(track_of) == 0) & (np.diff(times) == 0) & np.diff(coordinates, axis=0).any(axis=1)
    if clash.any():
        detail = "Another fix of this track has the same time and a different position. Keep one of them."
        raise InputError(f"{pointer(int(order[clash.argmax() + 1]))}/t", detail)
    places = list(rows)
    for owner, first in zip(owners, order[starts[:-1]], strict=True):
        places[owner] = fixes[first]
    return Tracks(np.array(owners), starts, times, coordinates, bool(stamped[0])), places

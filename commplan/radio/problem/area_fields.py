"""The fields that a polygon of `site_area` gives to the sites that are made in it, such as `cost`."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import shapely
from pydantic import BaseModel, create_model

from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.geometry.area import Area
from commplan.geometry.space import wrapped
from commplan.points.forms import ANTENNA_FIELDS, MovingPoint
from commplan.points.table import Points
from commplan.schema.unknown_fields import schemas_at
from commplan.schema.validation import validated

_OF_PLACE = MovingPoint.__optional_keys__.difference(ANTENNA_FIELDS)


def polygon_fields(problem: type[BaseModel], area: Area | None) -> Points | None:
    """A point for each polygon, with those of its properties that the problem's `sites` have. None if none has any."""
    if area is None or not any(own for _, own in area.properties):
        return None
    named = (name for point in schemas_at(problem, ["sites", 0]) for name in point.get("properties", {}))
    known = set(named) - _OF_PLACE
    rows = [{name: own[name] for name in known if own.get(name) is not None} for _, own in area.properties]
    if not any(rows):
        return None
    try:
        sites: Points = validated(_sites_of(problem), {"sites": [row | {"x": 0, "y": 0} for row in rows]}).sites
    except InputError as fault:
        _, _, polygon, field = fault.errors[0].pointer.split("/", 3)
        raise InputError(f"/site_area{area.properties[int(polygon)][0]}/{field}", fault.errors[0].detail) from None
    return sites


def with_made_sites(sites: Points, ids: list[str], places: Floats, area: Area, fields: Points | None) -> Points:
    """`sites` and then the made ones, each with the fields of the last polygon that it stands in."""
    joined = sites.with_more(ids, places)
    if fields is None or not ids:
        return joined
    near_lon = float(places[0, 0]) if sites.space is not None and sites.space.geographic else None
    shapes = [Area([rings]).shape(near_lon) for rings in area.polygons]
    east = places[:, 0] if near_lon is None else wrapped(places[:, 0], near_lon)
    # The nearest, as rounding may put a site just outside its polygon.
    rows, polygons = shapely.STRtree(shapes).query_nearest(shapely.points(east, places[:, 1]))
    owners = np.zeros(len(ids), dtype=np.int64)
    np.maximum.at(owners, rows, polygons)
    columns = {name: np.append(sites.column(name, np.nan), own[owners]) for name, own in fields.columns.items()}
    types = {
        name: own for name, owner in zip(ids, fields.named(owners), strict=True) if (own := fields.types.get(owner))
    }
    return replace(joined, columns=joined.columns | columns, types=joined.types | types)


@cache
def _sites_of(problem: type[BaseModel]) -> Any:
    return create_model("Sites", sites=(problem.model_fields["sites"].rebuild_annotation(), ...))

"""Positions in a plan."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from commplan.arrays import Floats
from commplan.errors import BrokenPlanError, shown
from commplan.geometry.space import Space
from commplan.points.forms import Latitude, Longitude
from commplan.schema import Id, Model, Real, absent

_FARTHEST = 1e40  # far outside any problem, yet its sixth power is finite


def _length(description: str) -> float | None:
    return Field(None, ge=-_FARTHEST, le=_FARTHEST, exclude_if=absent, description=description)


class Position(Model):
    """A position in the problem's own form. Build it with `**space.fields(row)`."""

    x: Real | None = _length("Planar position, in the problem's unit of length.")
    y: Real | None = _length("Planar position, in the problem's unit of length.")
    z: Real | None = _length("Height above the plane, in the problem's unit of length.")
    lat: Latitude | None = Field(None, exclude_if=absent, description="Latitude, in WGS84 degrees.")
    lon: Longitude | None = Field(None, exclude_if=absent, description="Longitude, in WGS84 degrees.")
    alt: Real | None = _length("Height that goes with lat and lon, in metres.")


class Named(Model):
    id: Id = Field(description="Unique in its list.")


class Placed(Position, Named):
    """Something that a plan names and places."""


def coordinates_of(space: Space, positions: Sequence[Position]) -> Floats:
    rows = []
    for position in positions:
        planar, globe = (position.x, position.y, position.z), (position.lon, position.lat, position.alt)
        (first, second, height), other = (globe, planar) if space.geographic else (planar, globe)
        if first is None or second is None or other != (None, None, None):
            form = "lat and lon" if space.geographic else "x and y"
            raise BrokenPlanError(f"Every position in the plan needs {form} and no other form, as in the problem.")
        rows.append((first, second, height or 0.0))
    return np.array(rows, dtype=np.float64).reshape(-1, 3)


def index_of(named: Sequence[Named], noun: str) -> dict[str, int]:
    index: dict[str, int] = {}
    for row, item in enumerate(named):
        if index.setdefault(item.id, row) != row:
            raise BrokenPlanError(f"More than one {noun} has the id {shown(item.id)}.")
    return index


def fresh_ids(noun: str, count: int, taken: Sequence[str] = ()) -> list[str]:
    """Ids for what a plan adds, apart from those that the user gave."""
    used = set(taken)
    candidates = (f"{noun}-{number}" for number in range(count + len(used)))
    return [name for name in candidates if name not in used][:count]

"""A point as JSON. These are typed dicts because pydantic checks a large list of them many times faster than models."""

from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import ConfigDict, Field, GetPydanticSchema, with_config
from pydantic_core import core_schema
from typing_extensions import NotRequired, TypedDict  # noqa: UP035  (pydantic needs these before Python 3.12)

from commplan.errors import InputError, shown
from commplan.points.grid_reference import from_mgrs
from commplan.points.surroundings import Surroundings
from commplan.schema import LARGEST, Id, NonNegative, Number, Real

Latitude = Annotated[Real, Field(ge=-90, le=90)]
Longitude = Annotated[Real, Field(ge=-180, le=360)]
Reference = Annotated[
    str | None, Field(description="An MGRS reference such as `32T MT 63000 39800`, in place of lat and lon.")
]
Decibels = Annotated[Real, Field(ge=0, le=300)]
Power = Annotated[Real, Field(ge=-100, le=100)]
Sensitivity = Annotated[Real, Field(ge=-300, le=0)]
Gain = Annotated[Real, Field(ge=-60, le=80)]
STRICT = ConfigDict(extra="forbid")


def _instant(value: object) -> float | datetime:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= LARGEST:
        return float(value)
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value)  # type: ignore[arg-type]
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (TypeError, ValueError, OverflowError):
        detail = f"{shown(value)} is not a time. Give a finite number, or ISO 8601 such as 2026-03-01T12:00:00Z."
        raise InputError("", detail) from None


Instant = Annotated[
    float | datetime,
    GetPydanticSchema(
        lambda _source, _handler: core_schema.no_info_plain_validator_function(_instant),
        lambda _schema, _handler: {"anyOf": [{"type": "number"}, {"type": "string", "format": "date-time"}]},
    ),
]
"""A number, or an ISO 8601 time; one with no zone is UTC."""


@with_config(STRICT)
class Place(TypedDict, total=False):
    x: Annotated[Number | None, Field(description="Planar position, in the problem's unit of length.")]
    y: Annotated[Number | None, Field(description="Planar position, in the problem's unit of length.")]
    z: Annotated[Number | None, Field(description="Height above the plane, in the problem's unit of length.")]
    lat: Annotated[Latitude | None, Field(description="Latitude, in WGS84 degrees.")]
    lon: Annotated[Longitude | None, Field(description="Longitude, in WGS84 degrees.")]
    alt: Annotated[Number | None, Field(description="Height that goes with lat and lon, in metres.")]
    mgrs: Reference


@with_config(STRICT)
class Fix(Place):
    """Where a moving point is at one time."""

    t: Annotated[Instant, Field(description="When: a number in the unit of `period_length`, or an ISO 8601 time.")]


@with_config(STRICT)
class Point(Place):
    """`{x, y, z?}` in any one unit, `{lat, lon, alt?}` or `{mgrs, alt?}`."""

    id: NotRequired[Annotated[Id | None, Field(description="Unique in its list; made up when missing.")]]
    weight: NotRequired[Annotated[NonNegative | None, Field(description="Importance, in any unit; 1 when missing.")]]


@with_config(STRICT)
class OwnAntenna(TypedDict, total=False):
    antenna_height: Annotated[
        NonNegative | None,
        Field(
            description="The height of this point's antenna above ground, in metres. The default is the height in "
            "`link_budget`."
        ),
    ]
    surroundings: Annotated[
        Surroundings | None,
        Field(
            description="What stands around this point's antenna. The default comes from `land_cover`, or else from "
            "`link_budget`."
        ),
    ]
    gain_dbi: Annotated[Gain | None, Field(description="Its antenna's gain, in dBi, in place of `link_budget`'s.")]
    loss_db: Annotated[Decibels | None, Field(description="Its cable loss, in dB, in place of `link_budget`'s.")]
    power_dbm: Annotated[Power | None, Field(description="Its transmit power, in dBm, in place of `link_budget`'s.")]
    sensitivity_dbm: Annotated[
        Sensitivity | None, Field(description="The weakest signal that it hears, in dBm, in place of `link_budget`'s.")
    ]


ANTENNA_FIELDS = tuple(OwnAntenna.__annotations__)


@with_config(STRICT)
class RadioPoint(Point, OwnAntenna):
    """A point that may have its own antenna and radio, for a problem with a `link_budget`."""


@with_config(STRICT)
class MovingPoint(RadioPoint, total=False):
    """A point that may move, at a steady velocity or along a track."""

    velocity: Annotated[
        Annotated[list[Number], Field(min_length=2, max_length=3)] | None,
        Field(description="`[vx, vy, vz?]` in length per unit of time; east, north and up in m/s with lat and lon."),
    ]
    track: Annotated[
        Annotated[list[Fix], Field(fail_fast=True, min_length=1)] | None,
        Field(
            description="The point's positions over time, in place of one position. It moves straight from each fix "
            "to the next, and stands still before the first and after the last."
        ),
    ]


def from_pair(pair: list[Any] | tuple[Any, ...], pointer: str) -> dict[str, Any]:
    if len(pair) not in (2, 3):
        raise InputError(pointer, f"A point written as a list is [x, y] or [x, y, z]; this has {len(pair)} entries.")
    return dict(zip("xyz", pair, strict=False))


def from_short_form(point: object, pointer: str) -> object:
    """A point that may be written as a list of coordinates, or as an MGRS reference."""
    if isinstance(point, str):
        return dict(zip(("lat", "lon"), from_mgrs(point, pointer), strict=True))
    return from_pair(point, pointer) if isinstance(point, list | tuple) else point


def from_feature(feature: object, known: frozenset[str], pointer: str, planar: bool = False) -> dict[str, Any]:
    """A GeoJSON Point feature as a point. Properties that the planner does not know are the user's own and are left."""
    geometry = feature.get("geometry") if isinstance(feature, dict) else None
    if not isinstance(feature, dict) or not isinstance(geometry, dict) or geometry.get("type") != "Point":
        raise InputError(pointer, "Only features with a Point geometry can stand for points. Remove this one.")
    position = geometry.get("coordinates")
    if not isinstance(position, list | tuple) or len(position) not in (2, 3):
        raise InputError(
            f"{pointer}/geometry/coordinates", "Give [longitude, latitude] or [longitude, latitude, height]."
        )
    properties = feature.get("properties")
    point = {"id": feature.get("id")}
    if isinstance(properties, dict):
        point |= {
            name: properties[name] for name in known - Place.__optional_keys__ if properties.get(name) is not None
        }
    return (
        point
        if "track" in point
        else point | dict(zip("xyz" if planar else ("lon", "lat", "alt"), position, strict=False))
    )

"""What the reader is told, and what it answers."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, field_validator, with_config

from commplan.points.forms import STRICT, Instant, Place, Point
from commplan.schema import Model

NO_COLUMN = "none"
_CRS = (
    "Coordinate system of the positions, such as `EPSG:27700` or `UTM 32N`, in place of the file's own; "
    "`none` keeps x and y as they are."
)
_COLUMNS = (
    "Which column to read for each field of the list that `fills` names. Write FIELD:COLUMN pairs, as in "
    "`cost:Price,uplink:none`. `none` leaves a field out."
)
_ENCODING = "Encoding of a text file with no byte-order mark, such as `cp1251` or `shift_jis`."


def _name(description: str) -> Any:
    return Field(None, min_length=1, max_length=200, description=description)


class ReadOptions(Model):
    """Settles what a file leaves open. A column is given by its name, in any case, or by its number from 1."""

    fills: str | None = _name(
        "The list that the points are for, such as `mesh.sites`, or `links` for the ends of links. "
        "Columns that are named for its fields are read."
    )
    id: str | None = _name("Column that names each point or track; `none` to have ids made up.")
    x: str | None = _name("Column of the planar x position, in any one unit of length.")
    y: str | None = _name("Column of the planar y position, in the unit of x.")
    lat: str | None = _name("Column of the latitude, in WGS84 degrees: decimal, or with minutes and seconds.")
    lon: str | None = _name("Column of the longitude, in WGS84 degrees: decimal, or with minutes and seconds.")
    mgrs: str | None = _name("Column of MGRS references, in place of the other positions.")
    crs: str | None = _name(_CRS + " `UTM north` or `UTM south` for a table with a column of zones.")
    angles: Literal["degrees", "e7", "e6", "e5", "semicircles", "ddmm", "ddmmss"] | None = Field(
        None,
        description="How latitude and longitude are written. They may be degrees, degrees times 10⁷, 10⁶ or 10⁵, "
        "Garmin's semicircles, or digits that run degrees, minutes and seconds together.",
    )
    weight: str | None = _name("Column of each point's importance or demand, in any unit; `none` for equal weights.")
    time: str | None = _name("Column of the time of each fix; `none` to read every row as a point that stands still.")
    height: str | None = _name(
        "Column of the height, in metres or the unit of x. Give `alt` to read the height that a map format stores "
        "with each position. No height is read if this is empty or `none`. A link budget takes the height as the "
        "antenna's, above sea level."
    )
    data: str | None = _name("Column of the data that a sensor has to send, for `tdma`; `none` to leave it out.")
    reach: str | None = _name("Column of how far a sensor can move, for `backbone`; `none` to leave it out.")
    antenna_height: str | None = _name(
        "Column of the antenna's height above ground, in metres, for a link budget; `none` to leave it out."
    )
    columns: str | None = _name(_COLUMNS)
    vx: str | None = _name("Column of the velocity along x, or east in m/s; `none` to leave velocities out.")
    vy: str | None = _name("Column of the velocity along y, or north in m/s.")
    vz: str | None = _name("Column of the upward velocity, in the unit of `vx`. Read only when this is set.")
    day_first: bool | None = Field(None, description="Whether 01/02/2026 is 1 February (true) or 2 January (false).")
    time_format: Literal["number", "unix", "unix-ms", "unix-us", "unix-ns", "excel", "hhmmss"] | None = Field(
        None,
        description="How to read a time that is written as a number. It may be in a unit of your own, in seconds to "
        "nanoseconds since 1970, in a spreadsheet's days, or the digits of a clock.",
    )
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark of numbers written as text.")
    separator: Literal["comma", "semicolon", "tab", "pipe", "space"] | None = Field(
        None, description="The character between the cells of a text table."
    )
    encoding: str | None = _name(_ENCODING)
    sheet: str | None = _name("Sheet of a workbook, by its name or its number from 1.")
    layer: str | None = _name(
        "The one part to read: a layer, a KML folder, a list in JSON, or GPX `waypoints`, `routes` or `tracks`."
    )
    speed: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=False,
        description="Makes each route, line or track with no times a point that moves along it at this speed: "
        "in m/s with lat and lon, or else in the unit of x for each unit of time.",
    )
    start: Instant | None = Field(
        None,
        description="The time at which points set off along their routes, when `speed` is given. Give a number or an "
        "ISO 8601 time. The default is 0, or the earliest time of the file's own tracks.",
    )

    @field_validator("start", mode="before")
    @classmethod
    def _number_in_text(cls, value: object) -> object:
        """Options arrive as text from a URL or a command line."""
        with suppress(ValueError):
            return float(value) if isinstance(value, str) else value
        return value


class AreaOptions(Model):
    """Settles what a file of polygons leaves open."""

    fills: str | None = _name(
        "The field that the polygons are for, such as `mesh.site_area` or `mesh.keep_out`. The polygons of a "
        "`site_area` keep the properties that are named for fields of `sites`."
    )
    layer: str | None = _name("The one part to read: a layer, a KML folder or placemark, or GeoJSON features by name.")
    crs: str | None = _name(_CRS)
    columns: str | None = _name(
        "Which property to read for each field of `sites`. Write FIELD:PROPERTY pairs, as in "
        "`cost:Price,uplink:none`. `none` leaves a field out."
    )
    height: Literal["alt", "none"] | None = Field(None, description="`alt` keeps the heights of the corners.")
    encoding: str | None = _name(_ENCODING)


class LineOptions(Model):
    """Settles what a file of lines leaves open."""

    layer: str | None = _name(
        "The one part to read: a layer, a KML folder or placemark, GeoJSON features by name, or GPX `routes`, "
        "`tracks` or one of them by name."
    )
    crs: str | None = _name(_CRS)
    encoding: str | None = _name(_ENCODING)


@with_config(STRICT)
class FileFix(Place):
    """Where a moving point is at one time."""

    t: Annotated[float | str, Field(description="When: an ISO 8601 time in UTC, or a number in the file's unit.")]


@with_config(ConfigDict(extra="allow"))
class FilePoint(Point, total=False):
    """A point as the planners take it. With `fills`, it may have any field of that list."""

    velocity: Annotated[list[float], Field(description="`[vx, vy, vz?]`; east, north and up in m/s with lat and lon.")]
    track: Annotated[list[FileFix], Field(description="Fixes in order of time, in place of a position.")]
    data: Annotated[float, Field(description="How much the sensor has to send, in the file's unit.")]
    reach: Annotated[float, Field(description="How far the sensor can move, in the file's unit of length.")]
    antenna_height: Annotated[float, Field(description="The antenna's height above ground, in metres.")]


class PointsFile(Model):
    """The points of a file."""

    points: list[FilePoint] = Field(description="Ready to post as a problem's `sensors`, or as any list of points.")
    warnings: list[str] = Field(description="The rows that were skipped, and each choice that an option can change.")


class LinesFile(Model):
    """The lines of a file."""

    lines: dict[str, Any] = Field(description="A GeoJSON MultiLineString, ready to post as a vehicle's `along`.")
    warnings: list[str] = Field(description="What was skipped, and each choice that an option can change.")


class AreaFile(Model):
    """The polygons of a file."""

    area: dict[str, Any] = Field(
        description="A GeoJSON Polygon or MultiPolygon, ready to post as `site_area`, `keep_out` or `area`. It is a "
        "FeatureCollection if `fills` names a `site_area` whose polygons have fields of their own."
    )
    warnings: list[str] = Field(description="What was skipped, and each choice that an option can change.")

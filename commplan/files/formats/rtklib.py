"""An RTKLIB solution (.pos): one receiver's track, in degrees or in earth-centred coordinates."""

import math
import re
from datetime import datetime, timedelta
from functools import cache
from typing import Any

from commplan.errors import InputError
from commplan.files.notes import Notes
from commplan.files.table.shapes import Shapes
from commplan.files.table.table import Table, require_size

_HEADER = re.compile(
    r"^[ \t\"]*%[ \t,;]*(GPST|UTC|JST)[ \t,;]+\"?(latitude\(deg|latitude\(d|x-ecef|e-baseline)", re.MULTILINE
)
_GPS_EPOCH = datetime(1980, 1, 6)
_LEAPS = [datetime(year, month, 1) for year, month in ((2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1))]
"""GPS time was 13 s ahead of UTC from 1999, and gained a second on each of these days."""


def is_rtklib(text: str) -> bool:
    return _HEADER.search(text[:20_000]) is not None


def read_rtklib(text: str, with_heights: bool, shapes: Shapes, notes: Notes) -> Table:
    require_size(text.count("\n"), 1)
    clock, form = _HEADER.findall(text[:20_000])[0]
    if form == "e-baseline":
        raise InputError("", "This solution is relative to its base station. Save it as latitude and longitude.")
    fixes = []
    for line, row in enumerate(text.split("\n"), 1):
        cells = re.findall(r'[^\s,;"]+', row[:400])
        if cells and not cells[0].startswith("%"):
            try:
                fixes.append((line, _position(cells[2:], form), _time(cells[0], cells[1], clock).isoformat()))
            except (ValueError, IndexError, OverflowError):
                notes.skip(line, "with a time or a position that cannot be read")
    shapes.add_track(fixes, {})
    if "height=Tokyo/" in text[:20_000]:
        notes.warn(
            "Positions were taken as WGS84's, though the header names the Tokyo datum, which lies about 450 m off. "
            "Save the solution in WGS84."
        )
    if with_heights and "/geodetic" not in text[:20_000]:
        notes.warn("The solution's heights are above the WGS84 ellipsoid, which is up to 107 m from sea level.")
    return shapes.table()


def _time(day: str, clock: str, system: str) -> datetime:
    """In UTC. It is a date and a time of day, or a GPS week and the seconds into it."""
    if day.isdecimal():
        written = _GPS_EPOCH + timedelta(weeks=int(day), seconds=float(clock))
    else:
        written = datetime.fromisoformat(f"{day.replace('/', '-')} {clock}").replace(tzinfo=None)
    ahead = {"UTC": 0, "JST": 9 * 3600, "GPST": 13 + sum(written >= leap for leap in _LEAPS)}[system]
    return written - timedelta(seconds=ahead)


def _position(cells: list[str], form: str) -> list[float]:
    if form == "x-ecef":
        return list(_from_earth_centred().transform(*(float(cells[axis]) for axis in range(3))))
    if form == "latitude(deg":
        return [float(cells[axis]) for axis in (1, 0, 2)]
    lat, lon = ([float(cells[first + part]) for part in range(3)] for first in (0, 3))
    angles = (
        math.copysign(abs(whole) + minutes / 60 + seconds / 3600, whole) for whole, minutes, seconds in (lon, lat)
    )
    return [*angles, float(cells[6])]


@cache
def _from_earth_centred() -> Any:
    from pyproj import Transformer

    return Transformer.from_crs("EPSG:4978", "EPSG:4979", always_xy=True)

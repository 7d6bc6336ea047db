"""Circles and arcs on the globe as the corners of polygons, and zones as GeoJSON features."""

import math
from typing import Any

import numpy as np

from commplan.errors import InputError, shown
from commplan.files.values.packed import on_globe
from commplan.geometry.area import MOST_CORNERS

Corner = list[float]
"""Longitude and latitude."""
Feature = dict[str, Any]
STEP = 5.0
"""The most degrees of an arc that one edge stands for. It then lies within 0.1% of the radius."""
LARGEST_RADIUS = 2e6
EVERY_HEIGHT = "The zones are flat: each counts at every height and at all times, whatever its kind."


def unreadable(zone: object, cause: str) -> InputError:
    """A zone is never skipped: a plan would then stand in ground that was to be kept clear."""
    return InputError("", f"The zone {shown(str(zone))} cannot be read: {cause}. Mend it, or take it out of the file.")


def number(given: object) -> float:
    """NaN if it is none."""
    try:
        return math.nan if isinstance(given, bool) else float(given)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return math.nan


def corner(lon: object, lat: object, zone: object) -> Corner:
    if not on_globe(number(lat), number(lon)):
        raise unreadable(zone, "it has a position that is no latitude and longitude")
    return [number(lon), number(lat)]


def circle(centre: Corner, radius: object, zone: object, *, inside: bool = False) -> list[Corner]:
    """A ring that holds all of the circle, or lies `inside` it. The radius is in metres."""
    return ellipse(centre, number(radius), number(radius), 0, zone, inside=inside)


def ellipse(centre: Corner, major: float, minor: float, bearing: float, zone: object, *, inside: bool) -> list[Corner]:
    """By its half axes, and the bearing of the major one."""
    if not math.isfinite(bearing):
        raise unreadable(zone, "it has an angle that is no number")
    for radius in (major, minor):
        require_radius(radius, zone)
    turns, scale = np.radians(np.arange(0, 360, STEP)), 1 if inside else 1 / math.cos(math.radians(STEP / 2))
    along, across = scale * major * np.cos(turns), scale * minor * np.sin(turns)
    ring = away(centre, bearing + np.degrees(np.arctan2(across, along)), np.hypot(along, across))
    return [*ring, list(ring[0])]


def arc(centre: Corner, radii: tuple[float, float], bearings: tuple[float, float], *, clockwise: bool) -> list[Corner]:
    """From the first radius and bearing to the second. Equal bearings are a whole turn."""
    sign = 1 if clockwise else -1
    turn = (sign * (bearings[1] - bearings[0])) % 360 or 360
    shares = np.linspace(0, 1, math.ceil(turn / STEP) + 1)
    return away(centre, bearings[0] + sign * turn * shares, radii[0] + (radii[1] - radii[0]) * shares)


def away(centre: Corner, bearings: Any, metres: Any) -> list[Corner]:
    lons, lats, _ = _geod().fwd(*(np.full(len(bearings), axis) for axis in centre), bearings, metres)
    corners: list[Corner] = np.column_stack([lons, lats]).round(8).tolist()
    return corners


def bearing_and_distance(centre: Corner, place: Corner) -> tuple[float, float]:
    bearing, _, metres = _geod().inv(*centre, *place)
    return bearing, metres


def require_radius(metres: float, zone: object) -> None:
    if not 0 < metres <= LARGEST_RADIUS:
        raise unreadable(zone, f"its radius is not a number above 0 and up to {LARGEST_RADIUS / 1000:,.0f} km")


def require_few_corners(count: int) -> None:
    if count > MOST_CORNERS:
        raise InputError("", f"The polygons have over {MOST_CORNERS:,} corners. Simplify them, or send fewer.")


def require_few_circles(count: int) -> None:
    require_few_corners(int(count * 360 / STEP))


def zone_feature(rings: list[Any], **properties: object) -> Feature:
    return {"properties": properties, "geometry": {"type": "Polygon", "coordinates": rings}}


def _geod() -> Any:
    from pyproj import Geod

    return Geod(ellps="WGS84")

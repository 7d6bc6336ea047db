"""Coordinate systems: what a file or the `crs` option names, and the way from there to WGS84."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

from commplan.errors import InputError, shown, some
from commplan.files.notes import Notes

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

WGS84 = "EPSG:4326"
PLANE = "none"
"""Stands for x and y that are nowhere on the globe."""
MOST_SYSTEMS = 130
"""Enough for every UTM zone."""
_CODE = re.compile(r"(?:.*?(EPSG|ESRI)(?:.*[:/#]| )?|SRID=)?(\d{4,6})", re.IGNORECASE)
_UTM = re.compile(r"(?:WGS ?84 ?/? ?)?(?:UTM)? ?(?:zone)? ?(\d\d?) ?(n|s|north|south)", re.IGNORECASE)
_WKT = re.compile(r"[A-Z_]+\s*\[")
_OWN_CODE = re.compile(r'(?:AUTHORITY|ID)\["(EPSG|ESRI)", ?"?(\d{4,6})"?\]\s*\]$')
# Each of these lets a definition name a grid or another file, which PROJ would open.
_NAMES_A_FILE = re.compile(r"FILE|EXTENSION|REMARK|GEOIDMODEL|BOUNDCRS|GRIDS|\"PROJ\b|[={“]", re.IGNORECASE)


@lru_cache(maxsize=MOST_SYSTEMS)
def is_north_first(epsg_code: str) -> bool:
    """In the system's own definition. Most files put east first whatever that says."""
    return _loaded(system_named(epsg_code))[0].axis_info[0].direction in ("north", "south")


def utm(zone: int, north: bool) -> str:
    return f"EPSG:{(32600 if north else 32700) + zone}"


def system_named(name: str) -> str:
    """`WGS84`, `PLANE`, a code or a definition in WKT."""
    name = name.strip()
    if name.casefold() == PLANE or name.upper().startswith(("LOCAL_CS", "ENGCRS")):
        return PLANE
    if name.upper().replace(" ", "").endswith(("CRS84", "CRS84H")) or name.upper().replace(" ", "") == "WGS84":
        return WGS84
    if _WKT.match(name):
        if own := _OWN_CODE.search(name[-100:]):
            return f"{own[1]}:{own[2]}"
        if len(name) > 20_000 or _NAMES_A_FILE.search(name):
            detail = "The file's coordinate system may refer to other files, which are never opened."
            raise InputError("/crs", f"{detail} Set `crs` to its EPSG code.")
        return name
    if (zone := _UTM.fullmatch(name)) and 1 <= int(zone[1]) <= 60:
        return utm(int(zone[1]), zone[2][0] in "nN")
    if code := _CODE.fullmatch(name[:200]):
        number = 3857 if code[2] in ("900913", "102100") else int(code[2])  # older codes of Web Mercator
        return f"{'ESRI' if number > 32767 else 'EPSG'}:{number}"
    raise _unknown(name)


def _unknown(name: str) -> InputError:
    cure = "Set `crs` to a code such as EPSG:32632, or to none to keep x and y as they are."
    return InputError("/crs", f"The coordinate system {shown(name)} is not known. {cure}")


@lru_cache(maxsize=MOST_SYSTEMS)
def _loaded(system: str) -> tuple["CRS", "Transformer"]:
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        crs = CRS.from_wkt(system) if _WKT.match(system) else CRS.from_authority(*system.split(":"))
        if not (crs.is_geographic or crs.is_projected):
            raise _unknown(system)
        return crs, Transformer.from_crs(crs, WGS84, always_xy=True)
    except (ProjError, UnicodeError):
        raise _unknown(system) from None


def is_geographic(system: str) -> bool:
    return system == WGS84 or (system != PLANE and _loaded(system)[0].is_geographic)


def to_wgs84(
    systems: Sequence[str | None], east: list[float], north: list[float], notes: Notes
) -> tuple[list[float], list[float]]:
    """Longitudes and latitudes of positions that each have a system. NaN where one has none."""
    rows_of = defaultdict(list)
    for row, system in enumerate(systems):
        if system not in (None, PLANE):
            rows_of[str(system)].append(row)
    if len(rows_of) > MOST_SYSTEMS:
        raise InputError("/crs", f"The file names over {MOST_SYSTEMS} coordinate systems. Export it in one.")
    lons, lats, converted = [math.nan] * len(east), [math.nan] * len(east), []
    for system, rows in rows_of.items():
        axes = [east[row] for row in rows], [north[row] for row in rows]
        if system != WGS84:
            crs, transformer = _loaded(system)
            axes = transformer.transform(*axes)
            if not crs.equals(WGS84, ignore_axis_order=True):
                converted.append(some([crs.name]) if _WKT.match(system) else system)
                _warn_if_astray(crs, converted[-1], *axes, notes)
        for row, lon, lat in zip(rows, *axes, strict=True):
            lons[row], lats[row] = lon, lat
    if converted:
        notes.warn(f"Positions were converted from {', '.join(converted)} to WGS84 latitude and longitude.")
    return lons, lats


def _warn_if_astray(crs: "CRS", name: str, lons: list[float], lats: list[float], notes: Notes) -> None:
    """A wrong code, or swapped axes, gives positions that look as good as any."""
    if (area := crs.area_of_use) is None:
        return
    slack, width = 6, (area.east - area.west) % 360 or 360
    known = [(lon, lat) for lon, lat in zip(lons, lats, strict=True) if math.isfinite(lon + lat)]
    if known and not any(
        area.south - slack <= lat <= area.north + slack and (lon - area.west + slack) % 360 <= width + 2 * slack
        for lon, lat in known
    ):
        notes.warn(f"The positions lie far from where {name} is used. Check `crs`, and that x is east and y north.")

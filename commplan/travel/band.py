"""Kernels for the altitudes that a drone may have along a way, as a row of gates to fly through.

Across one cell the bilinear ground is a parabola, which lies between its chord and its two end tangents. So there is a
gate wherever the way enters a cell, and one between where those tangents meet. A path that is straight from gate to
gate then keeps its band at every point, and not only at the gates.
"""

import math
from typing import NamedTuple

from commplan.arrays import Floats, Ints
from commplan.geometry.space import WGS84
from commplan.solving.kernels import kernel
from commplan.terrain.profiles import height_at, place_in
from commplan.terrain.window import Window

SECTION = 1000.0
"""Metres over which a way is taken as straight on any file's grid, which is true to a few centimetres."""
DISTANCE, SHARE, FLOOR, CEILING = range(4)
"""The columns of gates. `SHARE` counts the way's straight pieces: 1.5 is halfway along the second."""
_RADIUS, _ECCENTRICITY_SQUARED = WGS84.a, WGS84.es
_NUDGE = 1e-9
"""Of a cell. It decides which cell lies ahead of a point on an edge."""


class Band(NamedTuple):
    """In metres above the ground."""

    lowest: float
    highest: float


class Section(NamedTuple):
    """Each is a value at its start, and the change to its end."""

    lon: tuple[float, float]
    lat: tuple[float, float]
    distance: tuple[float, float]
    share: tuple[float, float]


@kernel
def fill_gates(window: Window, band: Band, points: Floats, way: Ints, gates: Floats, lines: Floats) -> int:
    """How many gates the way has, which may be more than there is room for; 0 if it leaves the terrain.

    `lines` is room for four numbers for each patch.
    """
    ground = height_at(window, points[way[0], 0], points[way[0], 1])[0]
    if math.isnan(ground):
        return 0
    count, distance = _add(gates, 0, 0.0, 0.0, ground + band.lowest, ground + band.highest), 0.0
    for piece in range(len(way) - 1):
        lon, lat = points[way[piece], 0], points[way[piece], 1]
        east, north = points[way[piece + 1], 0] - lon, points[way[piece + 1], 1] - lat
        sections = math.ceil(_metres(lat + north / 2, east, north) / SECTION)
        for index in range(sections):
            done, step = index / sections, 1 / sections
            length = _metres(lat + north * (done + step / 2), east * step, north * step)
            across, up = (lon + east * done, east * step), (lat + north * done, north * step)
            section = Section(across, up, (distance, length), (piece + done, step))
            count, distance = _cross_section(window, band, section, gates, count, lines), distance + length
            if count == 0:
                return 0
    return count


@kernel
def any_over_void(window: Window, lon: Floats, lat: Floats) -> bool:
    """For a window that has voids."""
    for point in range(len(lon)):
        cell = height_at(window, lon[point], lat[point])[1]
        if cell >= 0 and window.near_voids[cell]:
            return True
    return False


@kernel
def _metres(lat: float, east: float, north: float) -> float:
    """The length of a short step, given in degrees."""
    sine = math.sin(math.radians(lat))
    squeeze = 1 - _ECCENTRICITY_SQUARED * sine**2
    meridian = north * (1 - _ECCENTRICITY_SQUARED) / squeeze
    return float(math.radians(_RADIUS) * math.sqrt((east**2 * (1 - sine**2) + meridian**2) / squeeze))


@kernel(inline=True)
def _cross_section(window: Window, band: Band, section: Section, gates: Floats, count: int, lines: Floats) -> int:
    for patch in range(len(window.patches)):
        column, row = place_in(window, patch, section.lon[0], section.lat[0])
        last = place_in(window, patch, section.lon[0] + section.lon[1], section.lat[0] + section.lat[1])
        lines[patch, 0], lines[patch, 1] = column, last[0] - column
        lines[patch, 2], lines[patch, 3] = row, last[1] - row
    done = 0.0
    while done < 1 and count:
        until, ground, slope, bend = _ground_ahead(window, lines, done)
        if math.isnan(ground):
            until = done + (until - done if until - done < 0.002 else max(0.002, (until - done) / 2))
            count = _cross_edge(window, band, section, done, until, gates, count)
        else:
            # A sharp bend in a narrow band is taken in several steps, so that its tangents leave room to fly.
            if abs(bend) * (until - done) ** 2 > (band.highest - band.lowest) / 2:
                until = done + math.sqrt((band.highest - band.lowest) / 2 / abs(bend))
            step = until - done
            end, bulge = ground + step * (slope + step * bend), -bend * step**2 / 2
            middle = (ground + end) / 2
            _narrow(gates, count - 1, ground + band.lowest, ground + band.highest)
            floor, ceiling = middle + max(bulge, 0.0) + band.lowest, middle + min(bulge, 0.0) + band.highest
            count = _add_at(gates, count, section, done + step / 2, floor, ceiling)
            count = _add_at(gates, count, section, until, end + band.lowest, end + band.highest)
        done = until
    return count


@kernel(inline=True)
def _ground_ahead(window: Window, lines: Floats, done: float) -> tuple[float, float, float, float]:
    """Up to which share of the section the ground is one parabola, and that parabola's three coefficients from here.

    It is that of the finest patch that has all four heights here, or NaN if none has.
    """
    until = 1.0
    for patch in range(len(window.patches)):
        east, south = lines[patch, 1], lines[patch, 3]
        column, row = lines[patch, 0] + done * east, lines[patch, 2] + done * south
        if not (abs(column) < 1e9 and abs(row) < 1e9):  # a projection gives infinity far from its zone
            continue
        left, top = math.floor(column + math.copysign(_NUDGE, east)), math.floor(row + math.copysign(_NUDGE, south))
        column, row, columns = column - left, row - top, window.patches[patch].columns
        until = min(until, done + max(_NUDGE, min(_to_edge(column, east), _to_edge(row, south))))
        if 0 <= left < columns - 1 and 0 <= top < window.patches[patch].rows - 1:
            cell, heights = window.patches[patch].first_cell + top * columns + left, window.heights
            corner = 1.0 * heights[cell]
            across, down = heights[cell + 1] - corner, heights[cell + columns] - corner
            twist = heights[cell + columns + 1] - corner - across - down
            if not math.isnan(twist):
                ground = corner + across * column + (down + twist * column) * row
                slope = (across + twist * row) * east + (down + twist * column) * south
                return until, ground, slope, twist * east * south
    return until, math.nan, 0.0, 0.0


@kernel(inline=True)
def _to_edge(within: float, rate: float) -> float:
    return math.inf if rate == 0 else ((1.0 if rate > 0 else 0.0) - within) / rate


@kernel
def _cross_edge(window: Window, band: Band, section: Section, done: float, until: float, gates: Floats, n: int) -> int:
    """Beyond a file's outermost heights the ground is no parabola, and may drop to the sea. It is sampled there."""
    low, high = math.inf, -math.inf
    for sample in range(9):
        share = done + (until - done) * sample / 8
        lon, lat = section.lon[0] + share * section.lon[1], section.lat[0] + share * section.lat[1]
        ground = height_at(window, lon, lat)[0]
        if math.isnan(ground):
            return 0
        low, high = min(low, ground), max(high, ground)
    _narrow(gates, n - 1, high + band.lowest, low + band.highest)
    return _add_at(gates, n, section, until, high + band.lowest, max(high + band.lowest, low + band.highest))


@kernel(inline=True)
def _narrow(gates: Floats, gate: int, floor: float, ceiling: float) -> None:
    """Where two files disagree by more than the band, the floor wins."""
    if gate < len(gates):
        gates[gate, FLOOR] = max(gates[gate, FLOOR], floor)
        gates[gate, CEILING] = max(gates[gate, FLOOR], min(gates[gate, CEILING], ceiling))


@kernel(inline=True)
def _add_at(gates: Floats, count: int, section: Section, done: float, floor: float, ceiling: float) -> int:
    distance, share = section.distance[0] + done * section.distance[1], section.share[0] + done * section.share[1]
    return _add(gates, count, distance, share, floor, ceiling)


@kernel(inline=True)
def _add(gates: Floats, count: int, distance: float, share: float, floor: float, ceiling: float) -> int:
    if count < len(gates):
        gates[count, DISTANCE], gates[count, SHARE] = distance, share
        gates[count, FLOOR], gates[count, CEILING] = floor, ceiling
    return count + 1

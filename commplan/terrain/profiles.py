"""Kernels for the height of the ground at a point, and at equal steps along a geodesic.

A geodesic is taken as the ground beneath its chord, which is within centimetres of it over 100 km. Across a patch it
is a parabola through three exact points, in sections short enough to keep that accuracy.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.geometry.space import WGS84
from commplan.solving.kernels import kernel
from commplan.terrain.elevation import Heights
from commplan.terrain.window import Window

End: TypeAlias = Any
"""A record with `lon`, `lat`, the `ground` there, and earth-centred `x`, `y` and `z` at sea level."""
MEAN_RADIUS = 6_371_000.0
LONGEST_SECTION = 40_000.0
"""Metres, at the equator. Parallels bend more toward the poles, so sections shorten with the latitude's cosine."""
_ECCENTRICITY_SQUARED = WGS84.es
_SMALL_ANGLE = 0.02
"""Radians below which three terms of a series are true to 2 µm on the ground, and far quicker than the function."""


class Squares(NamedTuple):
    """For each step, what `_square_at` gives."""

    cells: Ints
    east: Floats
    south: Floats


class Profile(NamedTuple):
    ground: Floats
    cells: Ints
    """For each height, the first of the cells that gave it; −1 outside the terrain."""
    inner_steps: Ints
    """1, 2, 3 and so on."""
    squares: Squares


class Shape(NamedTuple):
    """A patch's record, as plain numbers that a loop can keep in registers."""

    first_cell: int
    rows: int
    columns: int


class Curve(NamedTuple):
    """One section of a geodesic: the parabola through three columns and rows of a patch."""

    first: tuple[float, float]
    middle: tuple[float, float]
    last: tuple[float, float]
    sections_per_step: float
    section: int


def profile_for(most_steps: int) -> Profile:
    points = most_steps + 1
    squares = Squares(np.empty(points, dtype=np.int64), np.empty(points), np.empty(points))
    return Profile(np.empty(points), np.empty(points, dtype=np.int64), np.arange(1, most_steps), squares)


@kernel
def ground_distance(start: End, end: End) -> float:
    chord = math.sqrt((start.x - end.x) ** 2 + (start.y - end.y) ** 2 + (start.z - end.z) ** 2)
    bend = (chord / MEAN_RADIUS) ** 2
    return float(chord * (1 + bend * (1 / 24 + bend * (3 / 640 + bend * 5 / 7168))))


@kernel(inline=True)
def point_along(start: End, end: End, distance: float, share: float) -> tuple[float, float]:
    """Longitude and latitude, that share of the way along the geodesic."""
    if share == 0 or distance == 0:
        return start.lon, start.lat
    if share == 1:
        return end.lon, end.lat
    angle = distance / MEAN_RADIUS
    along = 0.5 if share == 0.5 else 0.5 + 0.5 * _tangent((share - 0.5) * angle) / _tangent(angle / 2)
    x, y = start.x + along * (end.x - start.x), start.y + along * (end.y - start.y)
    z, depth = start.z + along * (end.z - start.z), angle**2 * along * (1 - along) / 2
    # Each latitude is the angle of (outward, z), so both changes from the start are small angles.
    outward = math.sqrt(x * x + y * y) * (1 - _ECCENTRICITY_SQUARED / (1 - depth))
    start_outward = math.sqrt(start.x**2 + start.y**2) * (1 - _ECCENTRICITY_SQUARED)
    climb = _angle(start_outward * z - start.z * outward, start_outward * outward + start.z * z)
    turn = _angle(start.x * y - start.y * x, start.x * x + start.y * y)
    return start.lon + math.degrees(turn), start.lat + math.degrees(climb)


@kernel
def _angle(aside: float, ahead: float) -> float:
    if abs(aside) >= _SMALL_ANGLE * ahead:
        return math.atan2(aside, ahead)
    slope = aside / ahead
    return slope * (1 - slope**2 * (1 / 3 - slope**2 * (1 / 5)))


@kernel
def _tangent(angle: float) -> float:
    return angle * (1 + angle**2 * (1 / 3 + angle**2 * (2 / 15))) if abs(angle) < _SMALL_ANGLE else math.tan(angle)


@kernel(inline=True)
def place_in(window: Window, patch: int, lon: float, lat: float) -> tuple[float, float]:
    """The fractional column and row."""
    knots, east, north = window.knots, (lon - window.west) / window.spacing, (lat - window.south) / window.spacing
    left, low = min(max(int(east), 0), knots.shape[2] - 2), min(max(int(north), 0), knots.shape[1] - 2)
    east, north = east - left, north - low
    layer, column, row = np.uint64(patch), 0.0, 0.0
    for up in range(2):
        for right in range(2):
            weight = (north if up else 1 - north) * (east if right else 1 - east)
            column += weight * knots[layer, np.uint64(low + up), np.uint64(left + right), 0]
            row += weight * knots[layer, np.uint64(low + up), np.uint64(left + right), 1]
    return column, row


@kernel(inline=True)
def _square_at(shape: Shape, column: float, row: float) -> tuple[int, float, float]:
    """The first of the four cells around a place, and how far east and south of it the place is.

    A place beyond the patch gets its first cell, which is in the border and so has no height.
    """
    inside = (column >= 0) & (column < shape.columns - 1) & (row >= 0) & (row < shape.rows - 1)
    column, row = column if inside else 0.0, row if inside else 0.0
    left, top = int(column), int(row)
    return shape.first_cell + top * shape.columns + left, column - left, row - top


@kernel(inline=True)
def _bilinear(heights: Heights, cell: int, columns: int, east: float, south: float) -> float:
    upper, lower, one = np.uint64(cell), np.uint64(cell + columns), np.uint64(1)
    above = heights[upper] + east * (np.float64(heights[upper + one]) - heights[upper])
    below = heights[lower] + east * (np.float64(heights[lower + one]) - heights[lower])
    return float(above + south * (below - above))


@kernel(inline=True)
def _shape_of(window: Window, patch: int) -> Shape:
    return Shape(window.patches[patch].first_cell, window.patches[patch].rows, window.patches[patch].columns)


@kernel
def _height_at_edge(heights: Heights, cell: int, columns: int, east: float, south: float) -> float:
    """Also takes the half cell beyond the last centre."""
    total, known, inside = 0.0, 0.0, False
    for down in range(2):
        for right in range(2):
            height = heights[cell + down * columns + right]
            nearness = (south if down else 1 - south), (east if right else 1 - east)
            if not math.isnan(height):
                total, known = total + nearness[0] * nearness[1] * height, known + nearness[0] * nearness[1]
                inside |= min(nearness) >= 0.5 - 1e-6
    return total / known if inside else math.nan


@kernel
def height_at(window: Window, lon: float, lat: float) -> tuple[float, int]:
    for attempt in range(2 * len(window.patches)):
        patch, at_edge = attempt % len(window.patches), attempt >= len(window.patches)
        column, row = place_in(window, patch, lon, lat)
        shape = _shape_of(window, patch)
        cell, east, south = _square_at(shape, column, row)
        square = window.heights, cell, shape.columns, east, south
        height = _height_at_edge(*square) if at_edge else _bilinear(*square)
        if not math.isnan(height):
            return height, cell
    return window.outside, -1


@kernel
def fill_heights(window: Window, lon: Floats, lat: Floats, heights: Floats) -> None:
    for point in range(len(heights)):
        heights[point] = height_at(window, lon[point], lat[point])[0]


@kernel
def fill_profile(window: Window, start: End, end: End, distance: float, steps: int, profile: Profile) -> int:
    """Fills steps 0 to `steps`. Returns a step at which the path is outside the terrain, or −1."""
    return fill_steps(window, start, end, distance, steps, profile.inner_steps[: steps - 1], profile)


@kernel(inline=True)
def fill_steps(
    window: Window, start: End, end: End, distance: float, steps: int, wanted: Ints, profile: Profile
) -> int:
    """The same for the two ends and the inner steps in `wanted`, which ascend. Each height is the same as there."""
    ground, cells, missing = profile.ground, profile.cells, True
    ground[0], ground[steps] = start.ground, end.ground
    if len(window.patches) == 0:
        ground[1:steps], cells[1:steps] = window.outside, -1
    for patch in range(len(window.patches)):
        if missing:
            missing = _fill_from(window, patch, start, end, distance, steps, wanted, profile)
    if missing:
        for point in wanted:
            if math.isnan(ground[point]):
                lon, lat = point_along(start, end, distance, point / steps)
                ground[point], cells[point] = height_at(window, lon, lat)
                if math.isnan(ground[point]):
                    return int(point)
    return -1


@kernel(inline=True)
def _fill_from(
    window: Window, patch: int, start: End, end: End, distance: float, steps: int, wanted: Ints, profile: Profile
) -> bool:
    """Fills the wanted steps to which no finer patch gave a height. Returns whether any still has none."""
    cosine = math.sqrt(min(start.x**2 + start.y**2, end.x**2 + end.y**2)) / MEAN_RADIUS
    sections, missing = 1 + int(distance / (LONGEST_SECTION * max(cosine, 0.01))), False
    shape, last, done = _shape_of(window, patch), place_in(window, patch, start.lon, start.lat), 0
    for section in range(sections):
        first = last
        lon, lat = point_along(start, end, distance, (section + 0.5) / sections)
        middle = place_in(window, patch, lon, lat)
        lon, lat = point_along(start, end, distance, (section + 1) / sections)
        last = place_in(window, patch, lon, lat)
        begun, done = done, len(wanted)
        if section < sections - 1:
            done = _count_up_to(wanted, steps * (section + 1) // sections)
        _find_squares(shape, Curve(first, middle, last, sections / steps, section), wanted[begun:done], profile.squares)
        missing |= _read_squares(window.heights, shape.columns, wanted[begun:done], patch == 0, profile)
    return missing


@kernel
def _count_up_to(ascending: Ints, most: int) -> int:
    count = 0
    for index in range(len(ascending)):
        count += int(ascending[index] <= most)
    return count


@kernel(inline=True)
def _find_squares(shape: Shape, curve: Curve, wanted: Ints, squares: Squares) -> None:
    """Apart from reading the heights, this loop takes several steps at once, and the reads then overlap."""
    first, middle, last = curve.first, curve.middle, curve.last
    bends = 4 * middle[0] - 2 * (first[0] + last[0]), 4 * middle[1] - 2 * (first[1] + last[1])
    for index in range(len(wanted)):
        share = wanted[index] * curve.sections_per_step - curve.section
        column = first[0] + share * (last[0] - first[0] + (1 - share) * bends[0])
        row = first[1] + share * (last[1] - first[1] + (1 - share) * bends[1])
        squares.cells[index], squares.east[index], squares.south[index] = _square_at(shape, column, row)


@kernel(inline=True)
def _read_squares(heights: Heights, columns: int, wanted: Ints, afresh: bool, profile: Profile) -> bool:
    squares, missing = profile.squares, False
    for index in range(len(wanted)):
        step, cell = np.uint64(wanted[index]), squares.cells[index]
        height = _bilinear(heights, cell, columns, squares.east[index], squares.south[index])
        if afresh or math.isnan(profile.ground[step]):
            profile.ground[step], profile.cells[step] = height, cell
            missing |= math.isnan(height)
    return missing


@kernel
def crosses_void(window: Window, profile: Profile, steps: int) -> bool:
    for step in range(1, steps if len(window.near_voids) else 0):
        if profile.cells[step] >= 0 and window.near_voids[profile.cells[step]]:
            return True
    return False

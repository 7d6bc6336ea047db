"""Features as the points, lines and polygons of a GIS, cut at the antimeridian as RFC 7946 section 3.1.9 asks."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate

from commplan.arrays import Floats
from commplan.exports.motion import Motion
from commplan.exports.style import Feature
from commplan.features import Line, Marker, Region
from commplan.geometry.space import Space, travel

Position = list[float]
CIRCLE_SIDES = 72
"""A side falls inside the true circle by under 0.1% of the radius."""
MOST_FRAMES = 100_000
"""Of moving things in a GeoJSON or KML file: some tens of megabytes, which map programs still open."""

_ANGLES = np.linspace(0, 2 * np.pi, CIRCLE_SIDES, endpoint=False)
_ROUND = np.stack([np.cos(_ANGLES), np.sin(_ANGLES), np.zeros(CIRCLE_SIDES)], axis=1)
_POLES = np.array([[0.0, 90.0, 0.0], [0.0, -90.0, 0.0]])
_WHOLE_EARTH = 19_970_000.0
"""Metres. Geodesics this long begin to cross near the antipode, so a circle has no outline left."""
_WORLD = shapely.box(-180, -90, 180, 90)


class Shape(NamedTuple):
    kind: Literal["Point", "LineString", "Polygon"]
    parts: list[Any]
    """Each as GeoJSON nests it: a position, a list of positions, or a list of rings. More than one after a cut."""


def is_circle(feature: Feature) -> bool:
    return isinstance(feature, Marker) and bool(feature.radius)


def frame_cost(feature: Feature) -> int:
    """The size of one frame in a file, as a multiple of a point's."""
    if isinstance(feature, Line):
        return 1 + int(feature.through.shape[-2]) // 8
    return 1 + CIRCLE_SIDES // 8 if is_circle(feature) else 1


def shapes(motion: Motion, space: Space) -> Iterator[Shape]:
    """One for each frame."""
    feature = motion.feature
    if isinstance(feature, Region):
        yield Shape("Polygon", _polygons(_region(feature.rings, space)))
    elif isinstance(feature, Line):
        for line in positions(motion.frames, space):
            yield Shape("LineString", _cut_line(line) if space.geographic else [line])
    elif feature.radius:
        for (centre,) in motion.frames:
            yield Shape("Polygon", _disc(centre, feature.radius, space))
    else:
        for point in positions(motion.frames, space):
            yield Shape("Point", point)


def positions(frames: Floats, space: Space) -> list[list[Position]]:
    """With a height only if the problem has heights, and longitudes from -180 to 180."""
    listed: list[list[Position]] = frames[..., : 2 + space.has_height].tolist()
    if space.geographic:
        for frame in listed:
            for position in frame:
                position[0] = math.remainder(position[0], 360)
    return listed


def circle(centre: Floats, radius: float, space: Space) -> Floats:
    """The vertices at a true distance from the centre, anticlockwise."""
    offsets = radius * _ROUND
    return travel(centre, offsets[:, 0], offsets[:, 1]) if space.geographic else centre + offsets


def _cut_line(line: list[Position]) -> list[list[Position]]:
    parts = [[line[0]]]
    for start, end in pairwise(line):
        if abs(end[0] - start[0]) > 180:
            edge = math.copysign(180, start[0])
            width = end[0] + 2 * edge - start[0]
            share = (edge - start[0]) / width if width else 0.0
            crossing = [a + share * (b - a) for a, b in zip(start[1:], end[1:], strict=True)]
            parts[-1].append([edge, *crossing])
            parts.append([[-edge, *crossing]])
        parts[-1].append(end)
    return parts


def _disc(centre: Floats, radius: float, space: Space) -> list[Any]:
    if space.geographic and radius >= _WHOLE_EARTH:
        return _polygons(_WORLD)
    ring = circle(centre, radius, space)[:, :2]
    if space.geographic:
        ring = ring.round(9)
        north, south = space.distance(centre * [1, 1, 0], _POLES) < radius
        if north and south:
            return _polygons(_WORLD.difference(_enclosed(ring, north)))
        if north or south or np.ptp(ring[:, 0]) > 180:
            return _polygons(_enclosed(ring, north))
    return [[[*ring.tolist(), ring[0].tolist()]]]


def _region(rings: Sequence[Floats], space: Space) -> Any:
    if not space.geographic:
        return shapely.Polygon(rings[0][:, :2], [hole[:, :2] for hole in rings[1:]])
    outline, *holes = (_enclosed(ring[:, :2], north=ring[:, 1].mean() > 0) for ring in rings)
    return outline.difference(shapely.union_all(holes)) if holes else outline


def _enclosed(ring: Floats, north: bool) -> Any:
    """What a lon/lat ring encloses, in pieces on the map. If it goes round the globe, that is the named pole's side."""
    closed = np.concatenate([ring, ring[:1]])
    closed[1:, 0] -= 360 * np.cumsum(np.round(np.diff(closed[:, 0]) / 360))
    if abs(closed[-1, 0] - closed[0, 0]) > 180:
        pole = 90 if north else -90
        closed = np.concatenate([closed, [[closed[-1, 0], pole], [closed[0, 0], pole]]])
    unrolled = shapely.make_valid(shapely.Polygon(closed), method="structure", keep_collapsed=False)
    pieces = [translate(unrolled, turn).intersection(_WORLD) for turn in (-720, -360, 0, 360)]
    # The grid closes the seam that rounding would leave where a ring round a pole meets itself.
    return shapely.union_all([part for part in shapely.get_parts(pieces) if part.area], grid_size=1e-9)


def _polygons(area: Any) -> list[Any]:
    """Outlines anticlockwise and holes clockwise."""
    parts = (part for part in shapely.get_parts(shapely.orient_polygons(area)) if part.area)
    return [[shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(part)] for part in parts]

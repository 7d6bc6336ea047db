"""Locations from which every point of the area is in range and in sight."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from commplan.arrays import Floats
from commplan.planners.exploration.area.decomposition import ConvexPieces
from commplan.planners.exploration.area.strips import Footprint, Strips

_MOST_NEIGHBOURS = 12
"""Only this many of the nearest locations are asked to take over a patch."""


def covering_locations(area: shapely.Polygon, pieces: ConvexPieces, strips: Sequence[Strips]) -> Floats:
    """Lay `strips[i]` over piece i, and keep a location only for a patch that the earlier ones leave uncovered.

    A location that cannot see its patch moves to the nearest point of the piece. As the piece is convex, that brings
    it no farther from any point of the patch.
    """
    footprint = strips[0].footprint
    laid = [pattern.over(piece) for pattern, piece in zip(strips, pieces.polygons, strict=True)]
    points, patches = (np.concatenate(column) for column in zip(*laid, strict=True))
    piece_of = np.repeat(np.arange(len(laid)), [len(centres) for centres, _ in laid])
    sight, core = area.buffer(footprint.clearance / 100, quad_segs=1), area.buffer(-footprint.clearance, quad_segs=1)
    shapely.prepare([sight, core])

    shares = shapely.area(patches) / np.array([pattern.hexagon_area for pattern in strips])[piece_of]
    hulls = shapely.convex_hull(shapely.geometrycollections(np.column_stack([patches, shapely.points(points)])))
    moved = ~(shapely.contains_xy(core, points) & shapely.covers(sight, hulls))
    points[moved] = pieces.pull_inside(points[moved], piece_of[moved], footprint.clearance)

    # Pieces that share their strips share a location too, which answers for all of its patches.
    points, owner = np.unique(points, axis=0, return_inverse=True)
    coverage = np.bincount(owner, shares)
    placed = coverage > 0.75
    tree = KDTree(points)
    for patch in np.argsort(-coverage[owner].round(9), kind="stable").tolist():
        point = owner[patch]
        if not placed[point]:
            near = np.array(tree.query_ball_point(points[point], 2 * footprint.radius, return_sorted=True))
            placed[point] = not _covered(patches[patch], points[near[placed[near]]], sight, footprint)
    return np.asarray(points[placed])


def _covered(patch: shapely.Polygon, neighbours: Floats, sight: shapely.Polygon, footprint: Footprint) -> bool:
    corners = shapely.get_coordinates(patch)
    apart = np.linalg.norm(neighbours[:, None] - corners, axis=2)
    if not (apart <= footprint.radius).any(axis=0).all():
        return False
    nearest = np.argsort(apart.min(axis=1), kind="stable")[:_MOST_NEIGHBOURS]
    neighbours, apart = neighbours[nearest], apart[nearest]
    views = np.concatenate([neighbours[:, None], np.broadcast_to(corners, (len(neighbours), *corners.shape))], axis=1)
    seeing = shapely.covers(sight, shapely.convex_hull(shapely.linestrings(views)))
    in_range = apart[seeing] <= footprint.radius
    if in_range.all(axis=1).any():
        return True
    if not in_range.any(axis=0).all():
        return False
    return bool(shapely.union_all(shapely.buffer(shapely.points(neighbours[seeing]), footprint.radius)).covers(patch))

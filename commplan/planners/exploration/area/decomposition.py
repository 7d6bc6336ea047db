"""Convex decomposition (Craparo 4.6.2) by Hertel and Mehlhorn's rule: triangulate, then undo each needless cut."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from commplan.arrays import Floats, Ints

Shapes = NDArray[Any]
Corner = tuple[float, float]
Edge = tuple[Corner, Corner]
_STRAIGHT = 1e-11
"""A turn with a smaller sine than this is rounding."""


@dataclass(frozen=True, eq=False)
class ConvexPieces:
    """Convex polygons that tile the area. A straight line between two points of one piece meets no obstacle."""

    polygons: Shapes
    portals: Floats
    """The middle of each cut."""
    portal_pieces: Ints
    """The two pieces that each portal joins."""

    @cached_property
    def centres(self) -> Floats:
        return np.asarray(shapely.get_coordinates(shapely.centroid(self.polygons)))

    def sample(self, count: int) -> Floats:
        """Points spread uniformly over the pieces, the same ones each time."""
        corners, piece = shapely.get_coordinates(self.polygons, return_index=True)
        edges = np.flatnonzero(piece[1:] == piece[:-1])
        hubs = self.centres[piece[edges]]
        left, right = corners[edges] - hubs, corners[edges + 1] - hubs
        swept = abs(left[:, 0] * right[:, 1] - left[:, 1] * right[:, 0]).cumsum()
        wedge = np.searchsorted(swept, swept[-1] * (np.arange(count) + 0.5) / count)
        outward, along = np.random.default_rng(0).random((2, count, 1))
        return np.asarray(hubs[wedge] + np.sqrt(outward) * (along * left[wedge] + (1 - along) * right[wedge]))

    def nearest(self, points: Floats) -> Ints:
        tree = shapely.STRtree(self.polygons)
        return np.asarray(tree.query_nearest(shapely.points(points), all_matches=False)[1])

    def pull_inside(self, points: Floats, pieces: Ints, clearance: float) -> Floats:
        """The nearest point of each one's piece, moved off the edge by `clearance` at most."""
        lines = shapely.shortest_line(self.polygons[pieces], shapely.points(points))
        nearest = shapely.get_coordinates(lines)[::2]
        inward = self.centres[pieces] - nearest
        share = clearance / np.maximum(np.hypot(*inward.T), 2 * clearance)
        return np.asarray(nearest + share[:, None] * inward)


def convex_pieces(area: shapely.Polygon) -> ConvexPieces:
    triangles = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(area)))
    following: dict[Edge, Edge] = {}
    for corners in shapely.get_coordinates(triangles).reshape(-1, 4, 2).tolist():
        a, b, c = ((x, y) for x, y in corners[:3])
        following |= {(a, b): (b, c), (b, c): (c, a), (c, a): (a, b)}
    preceding = {after: edge for edge, after in following.items()}

    cuts = [(a, b) for a, b in following if a < b and (b, a) in following]
    kept = []
    # Long cuts go first, since they make the slivers.
    for a, b in sorted(cuts, key=lambda cut: -float(np.hypot(*np.subtract(*cut)))):
        joints = (preceding[a, b], following[b, a]), (preceding[b, a], following[a, b])
        if all(_turns_left(*joint) for joint in joints):
            for before, after in joints:
                following[before], preceding[after] = after, before
            del following[a, b], following[b, a]
        else:
            kept.append((a, b))

    piece_of: dict[Edge, int] = {}
    polygons: list[shapely.Polygon] = []
    for edge in following:
        outline = []
        while edge not in piece_of:
            piece_of[edge] = len(polygons)
            outline.append(edge[0])
            edge = following[edge]
        if outline:
            polygons.append(shapely.Polygon(outline))
    portal_pieces = np.array([(piece_of[a, b], piece_of[b, a]) for a, b in kept], dtype=np.int64).reshape(-1, 2)
    return ConvexPieces(np.array(polygons), np.reshape(kept, (-1, 2, 2)).mean(axis=1), portal_pieces)


def _turns_left(before: Edge, after: Edge) -> bool:
    """Or goes straight on."""
    (ax, ay), (bx, by) = before
    cx, cy = after[1]
    turn = complex(cx - bx, cy - by) * complex(bx - ax, ay - by)
    return turn.imag > 0 or (turn.real > 0 and turn.imag >= -_STRAIGHT * turn.real)

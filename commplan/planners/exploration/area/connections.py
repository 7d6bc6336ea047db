"""The locations that join strip to strip and piece to piece, so that a sensor can get from any one to any other."""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

from commplan.arrays import Floats, Ints
from commplan.planners.exploration.area.decomposition import ConvexPieces
from commplan.planners.exploration.area.strips import Footprint

_MOST_SHORTCUTS = 40
_FRAME = np.array([(-3.0, -3.0), (3.0, -3.0), (3.0, 3.0), (-3.0, 3.0)])
"""Far outside the flat area. With these, even points on one line have a triangulation."""


def connected(locations: Floats, area: shapely.Polygon, pieces: ConvexPieces, footprint: Footprint) -> Floats:
    """The locations, followed by those of a spanning tree whose links cost the stops that they add, and of shortcuts.

    Links from each piece's centre to its portals and its locations are always clear, so a tree exists. Those waypoints
    become locations only where no direct link will do.
    """
    count = len(locations)
    points = np.concatenate([locations, pieces.centres, pieces.portals])
    portals = count + len(pieces.centres) + np.arange(len(pieces.portals))
    spokes = np.column_stack(
        [
            np.concatenate([np.arange(count), portals.repeat(2)]),
            count + np.concatenate([pieces.nearest(locations), pieces.portal_pieces.ravel()]),
        ]
    )
    direct = _distinct(np.concatenate([_neighbours(locations), _neighbours(points)]))
    core = area.buffer(-footprint.clearance / 100, quad_segs=1)
    shapely.prepare(core)
    clear = shapely.covers(core, shapely.linestrings(points[direct]))
    links = _distinct(np.concatenate([spokes, direct[clear]]))

    # Among equals the most central link wins, so the links between strips line up as Kar and Banerjee's cross strip.
    off_centre = np.hypot(*points[links].mean(axis=1).T)
    costs = _moves(points, links, footprint) + 0.55 * (links >= count).sum(axis=1) + 0.01 * off_centre
    tree = minimum_spanning_tree(coo_array((costs, links.T), shape=(len(points), len(points)))).tocoo()
    tree_links = _without_dead_ends(np.column_stack([tree.row, tree.col]), count)
    links = np.concatenate([tree_links, _shortcuts(points, tree_links, links[(links < count).all(axis=1)], footprint)])

    added = [points[np.unique(links[links >= count])]]
    moves = _moves(points, links, footprint)
    for (start, end), needed in zip(points[links[moves > 1]], moves[moves > 1], strict=True):
        added.append(np.linspace(start, end, needed + 1)[1:-1])
    return np.concatenate([locations, *added])


def _shortcuts(points: Floats, tree_links: Ints, spare: Ints, footprint: Footprint) -> Ints:
    """Spare links that are worth their stops. Without them, strips joined at alternate ends make one long snake."""
    moves = _moves(points, spare, footprint)
    if (moves == 1).all():
        return spare[:0]
    known = _distinct(np.concatenate([tree_links, spare[moves == 1]]))
    links, lengths, before = known, _moves(points, known, footprint), len(known)
    ends = np.unique(tree_links)
    corners = ends[(points[ends] @ _FRAME.T).argmax(axis=0)]
    for _ in range(_MOST_SHORTCUTS):
        graph = coo_array((lengths, links.T), shape=(len(points), len(points)))
        away = dijkstra(graph, directed=False, indices=corners)
        saved = abs(away[:, spare[:, 0]] - away[:, spare[:, 1]]).max(axis=0) - moves
        best = (saved / moves).argmax()
        if saved[best] / moves[best] < max(4, 0.15 / footprint.stride):
            break
        links, lengths = np.vstack([links, spare[best]]), np.append(lengths, moves[best])
    return links[before:]


def _moves(points: Floats, links: Ints, footprint: Footprint) -> Ints:
    lengths = np.hypot(*(points[links[:, 0]] - points[links[:, 1]]).T)
    return np.asarray(np.maximum(1, np.ceil(lengths / footprint.stride - 1e-7)), dtype=np.int64)


def _neighbours(points: Floats) -> Ints:
    """Delaunay edges, which cross between strips, and the nearest few, which join coincident points too."""
    triangles = Delaunay(np.concatenate([points, _FRAME])).simplices
    sides = np.column_stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])
    nearest = KDTree(points).query(points, k=7)[1]
    pairs = np.concatenate([sides, np.column_stack([np.arange(len(points)).repeat(7), nearest.ravel()])])
    return np.asarray(pairs[(pairs < len(points)).all(axis=1) & (pairs[:, 0] != pairs[:, 1])])


def _distinct(links: Ints) -> Ints:
    keys = np.unique(links.min(axis=1).astype(np.int64) << 32 | links.max(axis=1))
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def _without_dead_ends(links: Ints, locations: int) -> Ints:
    while True:
        dead_end = ((links >= locations) & (np.bincount(links.ravel())[links] == 1)).any(axis=1)
        if not dead_end.any():
            return links
        links = links[~dead_end]

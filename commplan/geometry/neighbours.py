"""Who is near whom, by true distance, without a dense matrix."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from commplan.arrays import Floats, Ints
from commplan.geometry.space import SMALLEST_CURVATURE_RADIUS, Space


def pairs_within(space: Space, rows: Floats, columns: Floats, radius: float) -> csr_array:
    """A boolean rows × columns matrix, with sorted indices: true exactly where `space.distance` is at most `radius`."""
    rounding = 1e-9 * radius + (1e-6 if space.geographic else 1e-300)
    near = KDTree(space.embed(rows)).sparse_distance_matrix(
        KDTree(space.embed(columns)), radius + rounding, output_type="ndarray"
    )
    # A chord is shorter than its arc by at most this share, so only pairs near the edge need the true distance.
    shortfall = (radius / SMALLEST_CURVATURE_RADIUS) ** 2 / 24 if space.geographic else 0.0
    doubtful = np.flatnonzero(near["v"] >= radius * (1 - shortfall) - rounding)
    inside = np.ones(len(near), dtype=bool)
    inside[doubtful] = space.distance(rows[near["i"][doubtful]], columns[near["j"][doubtful]]) <= radius
    pairs = near["i"][inside].astype(np.int32), near["j"][inside].astype(np.int32)
    return csr_array((np.ones(len(pairs[0]), dtype=bool), pairs), shape=(len(rows), len(columns)))


def nearest(space: Space, origins: Floats, targets: Floats) -> tuple[Ints, Floats]:
    """For each origin, the index of its nearest target and the true distance to it."""
    tree, embedded = KDTree(space.embed(targets)), space.embed(origins)
    if not space.geographic:
        index = tree.query(embedded)[1]
        return index, space.distance(origins, targets[index])
    chords, indices = tree.query(embedded, k=2)
    index = indices[:, 0]
    distance = space.distance(origins, targets[index])
    # Chords can rank two almost equally distant targets wrongly.
    for origin in np.flatnonzero(chords[:, 1] < distance - 1e-6):
        rivals = np.append(tree.query_ball_point(embedded[origin], distance[origin]), index[origin]).astype(np.int64)
        apart = space.distance(origins[origin], targets[rivals])
        index[origin], distance[origin] = rivals[apart.argmin()], apart.min()
    return index, distance

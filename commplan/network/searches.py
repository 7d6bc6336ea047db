"""Plain searches on a graph given as a symmetric sparse matrix."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, depth_first_order, dijkstra

from commplan.arrays import Bools, Floats, Ints

NONE = -1


def rows_of(matrix: csr_array) -> Ints:
    """The row of each entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def hops_from(graph: csr_array, roots: Bools) -> Floats:
    """Infinite for a vertex that no root reaches."""
    if not roots.any():
        return np.full(len(roots), np.inf)
    return np.asarray(dijkstra(graph, unweighted=True, indices=np.flatnonzero(roots), min_only=True))


def entries_of(matrix: csr_array, kept: Bools) -> csr_array:
    """With only the entries that are marked."""
    starts = np.append(0, kept.cumsum())[matrix.indptr].astype(matrix.indices.dtype)
    return csr_array((matrix.data[kept], matrix.indices[kept], starts), shape=matrix.shape)


def contracted(graph: csr_array, labels: Ints) -> csr_array:
    """Each vertex's edges go to the vertex that is its label."""
    tails, heads = labels[rows_of(graph)], labels[graph.indices]
    apart = tails != heads
    return csr_array((np.ones(apart.sum()), (tails[apart], heads[apart])), shape=graph.shape)


def among(graph: csr_array, vertices: Ints) -> csr_array:
    return graph[vertices][:, vertices]


class Dependence(NamedTuple):
    order: Ints
    """The vertices that a root reaches, each after those that it hangs on."""
    hangs_on: Ints
    """The nearest vertex that lies on every path from a root, or NONE."""
    block: Ints
    """Equal for vertices that form a biconnected component together with the one that they hang on."""


def dependence(graph: csr_array, roots: Bools) -> Dependence:
    """Hopcroft and Tarjan's low points, searched from one more vertex that is joined to every root."""
    top, tops = len(roots), np.flatnonzero(roots)
    rows = np.concatenate([rows_of(graph), tops, np.full(len(tops), top)])
    columns = np.concatenate([graph.indices, np.full(len(tops), top), tops])
    joined = csr_array((np.ones(len(rows)), (rows, columns)), shape=(top + 1, top + 1))
    order, parents = (part.tolist() for part in depth_first_order(joined, top))
    ranks = np.full(top + 1, top + 1)
    ranks[order] = np.arange(len(order))
    lowest = ranks.copy()
    np.minimum.at(lowest, rows, ranks[columns])
    low, rank = lowest.tolist(), ranks.tolist()
    for vertex in order[:0:-1]:
        low[parents[vertex]] = min(low[parents[vertex]], low[vertex])
    hangs_on, block = [NONE] * (top + 1), [NONE] * (top + 1)
    for vertex in order[1:]:
        parent = parents[vertex]
        if low[vertex] < rank[parent]:
            hangs_on[vertex], block[vertex] = hangs_on[parent], block[parent]
        else:
            hangs_on[vertex], block[vertex] = NONE if parent == top else parent, vertex
    return Dependence(np.array(order[1:], dtype=np.int64), np.array(hangs_on[:top], int), np.array(block[:top], int))


def pieces(graph: csr_array, *, biconnected: bool = False) -> list[Ints]:
    """The connected components, or the biconnected ones, which may share a vertex."""
    labels = connected_components(graph, directed=False)[1]
    if not biconnected:
        return grouped(labels)
    firsts = np.zeros(len(labels), dtype=bool)
    firsts[np.unique(labels, return_index=True)[1]] = True
    _, hangs_on, block = dependence(graph, firsts)
    alone = np.diff(graph.indptr) == 0
    return [
        members if alone[members[0]] else np.sort(np.append(members, hangs_on[members[0]]))
        for members in grouped(block)
        if alone[members[0]] or not firsts[members[0]]
    ]


def grouped(labels: Ints | Floats) -> list[Ints]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []


def forwarders(access: csr_array, peers: csr_array, allowed: Bools | None = None, most: float = np.inf) -> Ints:
    """Sites × sensors: the fewest other sensors between them, or NONE. A route uses only `allowed` pairs."""
    counts = np.full(access.shape, NONE, dtype=np.int32)
    front, level = access, 0
    while front.nnz and level <= most:
        rows, columns = rows_of(front), front.indices
        new = counts[rows, columns] == NONE
        if allowed is not None:
            new &= allowed[rows, columns]
        counts[rows[new], columns[new]] = level
        front = csr_array((np.ones(new.sum()), (rows[new], columns[new])), shape=access.shape) @ peers
        level += 1
    return counts

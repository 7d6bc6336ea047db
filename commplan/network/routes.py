"""The routes of a plan's nodes, and what the loss of each node would cut off."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Bools, Floats, Ints
from commplan.network.searches import NONE, among, dependence, hops_from, pieces


class NodeRoutes(NamedTuple):
    roots: Bools
    """Where routes end: at the bases or, with none, at a central node of the largest piece."""
    hops: Floats
    next_nodes: Ints


class NodeLosses(NamedTuple):
    cut_off: list[Ints]
    weights: Floats


def central(trunks: csr_array) -> Bools:
    """Marks a node of the largest piece whose loss leaves no part with over half of that piece."""
    roots = np.zeros(trunks.shape[0], dtype=bool)
    if len(roots):
        piece = max(pieces(trunks), key=len)
        roots[piece[np.diff(trunks.indptr)[piece].argmax()]] = True
        order, hangs_on, block = dependence(trunks, roots)
        sizes = _summed(np.ones(len(roots)), order, hangs_on)
        heavy = np.bincount(block[order], sizes[order])[block[order]] > len(piece) / 2
        last = order[heavy][block[order][heavy] == block[order][heavy][-1]]
        roots[:] = False
        roots[last[sizes[last].argmax()]] = True
    return roots


def node_routes(trunks: csr_array, roots: Bools) -> NodeRoutes:
    """Of the shortest routes, the one whose weakest trunk is strongest."""
    hops = hops_from(trunks, roots)
    next_nodes, weakest = np.full(len(roots), NONE), np.full(len(roots), np.inf)
    for node in np.argsort(hops, kind="stable")[roots.sum() : np.isfinite(hops).sum()].tolist():
        span = slice(trunks.indptr[node], trunks.indptr[node + 1])
        nearer = hops[trunks.indices[span]] < hops[node]
        others, strengths = trunks.indices[span][nearer], trunks.data[span][nearer]
        through = np.minimum(strengths, weakest[others])
        best = np.lexsort((-strengths, -through))[0]
        next_nodes[node], weakest[node] = others[best], through[best]
    return NodeRoutes(roots, hops, next_nodes)


def node_losses(trunks: csr_array, roots: Bools, heard: csr_array, weights: Floats, *, rooted: bool) -> NodeLosses:
    """`heard` is nodes × sensors. A sensor is lost with a node if it hears only that one and those that hang on it."""
    order, hangs_on, _ = dependence(trunks, roots)
    sizes = _summed(np.ones(len(roots)), order, hangs_on).astype(int)
    ranks = _ranks(order, hangs_on, sizes)
    ranked = order[np.argsort(ranks[order])]
    cut_off = [ranked[rank + 1 : rank + size] for rank, size in zip(ranks.tolist(), sizes.tolist(), strict=True)]
    lost = np.zeros(len(roots))
    for (first, last), weight in _spans(heard[ranked], weights):
        node = ranked[first]
        while node != NONE and ranks[node] + sizes[node] <= last:
            node = hangs_on[node]
        if node != NONE:
            lost[node] += weight
    lost = _summed(lost, order, hangs_on)
    if not rooted and len(order):
        # The largest part that is left counts as the network.
        centre, others = order[0], order[1:]
        left = others[max(pieces(among(trunks, others)), key=len)] if len(others) else others
        cut_off[centre] = np.setdiff1d(others, left)
        lost[centre] = weights[np.setdiff1d(heard[order].indices, heard[left].indices)].sum()
    return NodeLosses(cut_off, lost)


def _summed(amounts: Floats, order: Ints, hangs_on: Ints) -> Floats:
    """Each node's amount, with those of all that hang on it."""
    sums, parents = amounts.tolist(), hangs_on.tolist()
    for node in order[::-1].tolist():
        if parents[node] != NONE:
            sums[parents[node]] += sums[node]
    return np.array(sums, dtype=np.float64)


def _ranks(order: Ints, hangs_on: Ints, sizes: Ints) -> Ints:
    """A numbering in which all that hang on a node follow it directly."""
    ranks, following = np.zeros(len(sizes), dtype=np.int64), {NONE: 0}
    for node, parent in zip(order.tolist(), hangs_on[order].tolist(), strict=True):
        ranks[node], following[node] = following[parent], following[parent] + 1
        following[parent] += sizes[node]
    return ranks


def _spans(heard: csr_array, weights: Floats) -> list[tuple[tuple[int, int], float]]:
    """The weight of the sensors with each first and last row."""
    columns = heard.tocsc()
    columns.sort_indices()
    linked, count = np.flatnonzero(np.diff(columns.indptr)), heard.shape[0]
    first, last = columns.indices[columns.indptr[linked]], columns.indices[columns.indptr[linked + 1] - 1]
    spans, which = np.unique(first.astype(np.int64) * count + last, return_inverse=True)
    sums = np.bincount(which, weights[linked])
    return [(divmod(span, count), weight) for span, weight in zip(spans.tolist(), sums.tolist(), strict=True)]

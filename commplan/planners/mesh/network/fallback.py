"""How much of what a node's loss strands could move to other nodes, where those have little room."""

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Floats, Ints
from commplan.network.routes import NodeLosses
from commplan.network.searches import entries_of, rows_of

MOST_ROUNDS = 30


def after_moving(losses: NodeLosses, sure: csr_array, spare: csr_array, weights: Floats, room: Floats) -> NodeLosses:
    """`losses` counts on the `sure` links alone. The `spare` ones help as far as their nodes have room."""
    needed = weights[spare.indices]
    spare = csr_array(entries_of(spare, (needed > 0) & (needed <= room[rows_of(spare)])).T)
    if not spare.nnz:
        return losses
    lost, links = losses.weights.copy(), np.bincount(sure.indices, minlength=len(weights))
    for node in np.flatnonzero(lost > 0).tolist():
        gone = np.append(losses.cut_off[node], node)
        heard, counts = np.unique(sure[gone].indices, return_counts=True)
        stranded = heard[counts == links[heard]]
        if (choices := spare[stranded]).nnz:
            left = room.copy()
            left[gone] = -1
            lost[node] = _weight_left_over(rows_of(choices), choices.indices, weights[stranded], left)
    return NodeLosses(losses.cut_off, lost)


def _weight_left_over(sensors: Ints, nodes: Ints, weights: Floats, room: Floats) -> float:
    """In each round every sensor asks its roomiest node, which takes those with the fewest choices and the heaviest.

    No other sensor is moved to make room, so a cleverer fit may leave less.
    """
    waiting = np.ones(len(weights), dtype=bool)
    for _ in range(MOST_ROUNDS):
        possible = waiting[sensors] & (weights[sensors] <= room[nodes])
        if not possible.any():
            break
        sensors, nodes = sensors[possible], nodes[possible]
        order = np.lexsort((-room[nodes], sensors))
        asking, firsts, choices = np.unique(sensors[order], return_index=True, return_counts=True)
        asked = nodes[order[firsts]]
        order = np.lexsort((-weights[asking], choices, asked))
        asking, asked = asking[order], asked[order]
        before = weights[asking].cumsum() - weights[asking]
        taken = before - before[np.searchsorted(asked, asked)] + weights[asking] <= room[asked]
        waiting[asking[taken]] = False
        np.subtract.at(room, asked[taken], weights[asking[taken]])
    return float(weights[waiting].sum())

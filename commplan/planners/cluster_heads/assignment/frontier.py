"""The priority queue of Dijkstra's search: a binary heap whose keys can be lowered."""

import math

from commplan.planners.cluster_heads.network.state import NONE, Records, record_type
from commplan.solving.kernels import kernel

ENTRY = record_type("key", "place item")
"""Row i holds item i's `key` and `place` in the heap, and the `item` at place i. A popped item keeps its key."""


@kernel
def forget(frontier: Records, item: int) -> None:
    frontier[item].key, frontier[item].place = math.inf, NONE


@kernel
def push(frontier: Records, size: int, item: int, key: float) -> int:
    """Add an item, or lower its key. Returns the new size."""
    place = frontier[item].place
    if place == NONE:
        place, size = size, size + 1
    while place > 0:
        above = frontier[(place - 1) // 2].item
        if frontier[above].key <= key:
            break
        frontier[place].item, frontier[above].place = above, place
        place = (place - 1) // 2
    frontier[place].item, frontier[item].place, frontier[item].key = item, place, key
    return size


@kernel
def pop(frontier: Records, size: int) -> int:
    """Remove and return the item of least key. `size` is the size without it."""
    least, last, place = int(frontier[0].item), frontier[size].item, 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size:
            child += frontier[frontier[child + 1].item].key < frontier[frontier[child].item].key
        below = frontier[child].item
        if frontier[below].key >= frontier[last].key:
            break
        frontier[place].item, frontier[below].place = below, place
        place = child
    frontier[place].item, frontier[last].place = last, place
    frontier[least].place = NONE
    return least

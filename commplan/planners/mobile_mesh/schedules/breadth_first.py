"""One step of a breadth-first search along trunks, on sets of nodes."""

from commplan.planners.mobile_mesh.schedules.links import Network
from commplan.solving.bits import Words, lowest_bit
from commplan.solving.kernels import kernel

SEEN, NEWEST, NEXT = range(3)
"""The first rows of the sets that a search works on. A caller keeps its own sets in the rows after them."""


@kernel
def widen(network: Network, sets: Words, within: int) -> bool:
    """Goes one trunk further from NEWEST, within a set. Says whether that found any node."""
    for word in range(sets.shape[1]):
        sets[NEXT, word] = 0
    for word in range(sets.shape[1]):
        members = sets[NEWEST, word]
        while members:
            for other in range(sets.shape[1]):
                sets[NEXT, other] |= network.trunks[64 * word + lowest_bit(members), other]
            members &= members - 1
    found = 0
    for word in range(sets.shape[1]):
        sets[NEWEST, word] = sets[NEXT, word] & ~sets[SEEN, word] & sets[within, word]
        sets[SEEN, word] |= sets[NEXT, word]
        found |= sets[NEWEST, word]
    return found != 0

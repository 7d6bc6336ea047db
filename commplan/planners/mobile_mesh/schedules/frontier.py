"""A list of entries in order of time, each worth more than the one before: the best that can be had by any time."""

import numpy as np
from numpy.typing import NDArray

from commplan.solving.kernels import kernel

NONE = -1
ENTRY = np.dtype([("time", np.float64), ("value", np.float64), ("source", np.int64)])


@kernel(inline=True)
def best_entry(entries: NDArray[np.void], count: int, time: float) -> int:
    """The last one by that time, or NONE. The search starts at the end, where the times asked for lie."""
    while count and entries[count - 1].time > time:
        count -= 1
    return count - 1


@kernel
def add_entry(entries: NDArray[np.void], count: int, time: float, value: float, source: int) -> int:
    """Unless an earlier one is as good. Drops the later ones that are no better, and returns the new count."""
    place = beaten = best_entry(entries, count, time) + 1
    if place and entries[place - 1].value >= value:
        return count
    while beaten < count and entries[beaten].value <= value:
        beaten += 1
    if beaten == place:
        for row in range(count, place, -1):
            entries[row] = entries[row - 1]
    else:
        for row in range(beaten, count):
            entries[place + 1 + row - beaten] = entries[row]
    entries[place].time, entries[place].value, entries[place].source = time, value, source
    return count + 1 - (beaten - place)

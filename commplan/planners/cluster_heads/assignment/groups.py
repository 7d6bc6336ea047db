"""Heads in small groups of neighbours, so that a head finds its near ones without looking at them all."""

import math

import numpy as np

from commplan.arrays import Ints
from commplan.planners.cluster_heads.network.ordering import sort_spatially
from commplan.planners.cluster_heads.network.state import BOX, Records, position_rows, record_type
from commplan.solving.kernels import kernel

GROUP_SIZE = 16
GROUP = record_type(f"{BOX} price")
"""`price` is at most that of any head in the box."""


@kernel(allocates=True)
def group_heads(heads: Records) -> tuple[Records, Ints]:
    """The groups, and the heads in the order in which they fill them."""
    members = np.arange(len(heads))
    sort_spatially(position_rows(heads), members, min(GROUP_SIZE, len(heads)))
    groups = np.empty((len(heads) + GROUP_SIZE - 1) // GROUP_SIZE, GROUP)
    for place in range(len(heads)):
        group, head = groups[place // GROUP_SIZE], heads[members[place]]
        if place % GROUP_SIZE == 0:
            group.low_x = group.low_y = group.low_z = group.price = math.inf
            group.high_x = group.high_y = group.high_z = -math.inf
        group.low_x, group.high_x = min(group.low_x, head.x), max(group.high_x, head.x)
        group.low_y, group.high_y = min(group.low_y, head.y), max(group.high_y, head.y)
        group.low_z, group.high_z = min(group.low_z, head.z), max(group.high_z, head.z)
        group.price = min(group.price, head.price)
    return groups, members

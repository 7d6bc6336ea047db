"""Take the site that adds most over all periods together, and never move (Patel 3.2)."""

import numpy as np

from commplan.arrays import Ints
from commplan.planners.coverage.instance import Instance, Solution
from commplan.planners.coverage.moves.rules import linked
from commplan.planners.coverage.placements.gains import (
    CoverState,
    add_facility,
    empty_cover,
    largest,
    position,
)
from commplan.planners.coverage.schema import NOWHERE
from commplan.solving.kernels import StopFlag, kernel, stopped


def no_relocation(instance: Instance, stop: StopFlag) -> Solution | None:
    """The required sites are filled first. None if stopped."""
    placement = instance.required_placement()
    if not _fill_horizon(empty_cover(instance), placement, stop):
        return None
    return linked(instance.moves.initial, instance.staying(placement).T)


@kernel(allocates=True)
def _fill_horizon(cover: CoverState, placement: Ints, stop: StopFlag) -> bool:
    scores = np.empty(cover.sites, dtype=np.int64)
    for facility in range(len(placement)):
        if stopped(stop):
            return False
        if placement[facility] == NOWHERE:
            for site in range(len(scores)):
                scores[site] = cover.gains[site]
            # The first period's gain already marks a full site.
            for first in range(cover.sites, len(cover.gains), cover.sites):
                gains = cover.gains[first : first + cover.sites]
                for site in range(len(scores)):
                    scores[site] += max(gains[site], 0)
            placement[facility] = position(scores, largest(scores))
        for first in range(0, len(cover.gains), cover.sites):
            add_facility(cover, first + placement[facility])
    return True

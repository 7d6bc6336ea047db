"""Period by period, take the site that adds most, counting the move saved where a facility stood (Patel 3.1)."""

import numpy as np

from commplan.arrays import Ints
from commplan.planners.coverage.instance import Instance, Solution
from commplan.planners.coverage.local_search.move_costs import TIE_COST
from commplan.planners.coverage.moves.rules import linked
from commplan.planners.coverage.placements.gains import (
    UNITS,
    CoverState,
    add_facility,
    empty_cover,
    in_units,
    largest,
    position,
)
from commplan.planners.coverage.schema import NOWHERE
from commplan.solving.kernels import StopFlag, kernel, stopped


def relocation(instance: Instance, stop: StopFlag) -> Solution | None:
    """The required sites are filled first, and a tie goes to staying. None if stopped."""
    cover, saving = empty_cover(instance), min(int(in_units(instance, instance.moves.least)), 2 * UNITS) + TIE_COST
    placements, before = np.tile(instance.required_placement(), (instance.periods, 1)), instance.moves.deployed
    for period, placement in enumerate(placements):
        standing = np.bincount(before, minlength=instance.sites)
        if not _fill_period(cover, period, placement, standing, saving, stop):
            return None
        before = placement
    return linked(instance.moves.initial, placements)


@kernel(allocates=True)
def _fill_period(cover: CoverState, period: int, placement: Ints, standing: Ints, saving: int, stop: StopFlag) -> bool:
    first, scores = period * cover.sites, np.empty(cover.sites, dtype=np.int64)
    gains = cover.gains[first : first + cover.sites]
    for facility in range(len(placement)):
        if stopped(stop):
            return False
        if placement[facility] == NOWHERE:
            for site in range(len(scores)):
                scores[site] = gains[site] + (saving if standing[site] > 0 else 0)
            placement[facility] = position(scores, largest(scores))
        standing[placement[facility]] -= 1
        add_facility(cover, first + placement[facility])
    return True

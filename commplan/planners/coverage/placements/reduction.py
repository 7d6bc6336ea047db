"""Removes the sites that some best plan does without."""

import numpy as np

from commplan.arrays import Ints
from commplan.planners.coverage.instance import MOST_LINKS_TO_COPY, Instance
from commplan.solving.covering import undominated_sites
from commplan.solving.kernels import StopFlag


def reduced(instance: Instance, kept: Ints, stop: StopFlag) -> Instance:
    """The sites in `kept` stay, as do the required and initial ones and the feasible placement's."""
    moves = instance.moves
    if moves.by_pair:
        return instance  # any site may be a stepping stone
    needed = instance.required.copy()
    needed[np.concatenate([kept, instance.feasible_placement, moves.deployed])] = True
    useful = np.diff(instance.demands_of.indptr).reshape(instance.periods, -1).any(axis=0)
    # A facility on a useless site can wait on one that is its alone, with no more moves than before.
    needed[np.flatnonzero(~useful & ~needed)[: instance.facilities]] = True
    # A dominating site must have room, or a second facility there must be worth nothing.
    interchangeable = instance.failure == 0 or instance.capacity == instance.facilities
    if instance.periods == 1 and interchangeable and not len(moves.deployed):
        useful = undominated_sites(instance.incidence, stop)
    needed |= useful
    worth_a_copy = needed.mean() < (1 if instance.site_periods_of.nnz <= MOST_LINKS_TO_COPY else 0.6)
    return instance.with_sites(np.flatnonzero(needed)) if worth_a_copy else instance

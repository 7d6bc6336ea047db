"""Finds the splits and merges in a plan, whichever method made it.

Two resources cover one group while they are close beside the spread of their sensors. The halves of one round group
are 0.7 times their summed spreads apart, and the halves of a line 1.7 times. Parting takes more distance than joining
does, so that a pair near the threshold is not counted over and over.
"""

from collections import Counter
from typing import Literal

import numpy as np
from scipy.spatial.distance import cdist

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.tracking.schema import MOST_EVENTS, TrackingEvent

JOINS_WITHIN = 1.75
PARTS_BEYOND = 2.5


class RegroupingEvents:
    def __init__(self, ids: list[str]) -> None:
        self.events: list[TrackingEvent] = []
        self.counts = Counter[str]()
        self._ids = ids
        self._together: Bools = np.zeros((len(ids), len(ids)), dtype=bool)
        self._groups: Ints = np.arange(len(ids))

    def observe(self, period: int, positions: Floats, spreads: Floats) -> None:
        """`spreads` are the root mean square distances of each resource's sensors."""
        farthest = np.where(self._together, PARTS_BEYOND, JOINS_WITHIN) * (spreads[:, None] + spreads)
        together = cdist(positions, positions) <= farthest
        if np.array_equal(together, self._together):
            return
        groups = _components(together)
        if self._together.any():  # not so in the first period observed
            self._note(period, "split", self._groups, groups)
            self._note(period, "merge", groups, self._groups)
        self._together, self._groups = together, groups

    def _note(self, period: int, kind: Literal["split", "merge"], whole: Ints, parts: Ints) -> None:
        for group in np.unique(whole[parts != parts[whole]]):
            self.counts[kind] += 1
            if len(self.events) < MOST_EVENTS:
                members: dict[int, list[str]] = {}
                for row in np.flatnonzero(whole == group):
                    members.setdefault(parts[row], []).append(self._ids[row])
                self.events.append(TrackingEvent(period=period, kind=kind, groups=list(members.values())))


def _components(linked: Bools) -> Ints:
    """The first member of each resource's group. scipy's routine takes longer to start than this takes to end."""
    first: Ints = linked.argmax(axis=1)
    while True:
        reached = np.where(linked, first, len(first)).min(axis=1)
        np.minimum.at(reached, first, reached.copy())
        if np.array_equal(reached, first):
            return first
        first = reached[reached]

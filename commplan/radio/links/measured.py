"""Links that were tried in the field, whose outcome stands in place of the prediction."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from commplan.arrays import Floats, Ints
from commplan.radio.equipment.budget import Kind

HELD, FAILED = 1, -1
Outcomes = NDArray[np.int8]
"""HELD, FAILED, or 0 for a link that was not tried."""


class MeasuredLinks:
    """Each id that a measured link names has a *number*, from 1. Every other id has 0."""

    def __init__(self, holds: Mapping[tuple[Kind, str, str], bool]) -> None:
        """By the kind of link, the id of its origin and that of its target."""
        names = dict.fromkeys(name for _, *ends in holds for name in ends)
        self._numbers = {name: number for number, name in enumerate(names, start=1)}
        self._tables: dict[Kind, csr_array] = {}
        for kind in {kind for kind, _, _ in holds}:
            links = [link for link in holds if link[0] == kind]
            outcomes = np.array([HELD if holds[link] else FAILED for link in links], np.int8)
            ends = tuple(self.numbers([link[end] for link in links]) for end in (1, 2))
            self._tables[kind] = csr_array((outcomes, ends), shape=(len(names) + 1,) * 2)

    def numbers(self, ids: Sequence[str]) -> Ints:
        if not self._numbers:
            return np.zeros(len(ids), np.int64)
        return np.fromiter((self._numbers.get(name, 0) for name in ids), np.int64, len(ids))

    def outcomes(self, kind: Kind, origins: Ints, targets: Ints, rows: Ints, columns: Ints) -> Outcomes:
        """From each `origins[rows]` to its `targets[columns]`, where both hold numbers."""
        found = np.zeros(len(rows), np.int8)
        if kind in self._tables and len(named := np.flatnonzero((origins[rows] > 0) & (targets[columns] > 0))):
            found[named] = self._tables[kind][origins[rows[named]], targets[columns[named]]]
        return found

    def applied(self, kind: Kind, origins: Ints, targets: Ints, links: csr_array, barely: Any) -> csr_array:
        """A matrix of origins × targets without the links that failed. Those that held have `barely` at least."""
        if kind not in self._tables:
            return links
        outcomes = self._tables[kind][origins][:, targets]
        held = ((outcomes > 0) * barely).astype(links.dtype)
        found = csr_array((links - links.multiply(outcomes < 0)).maximum(held))
        found.eliminate_zeros()
        found.sort_indices()
        return found


def overridden(margins: Floats, outcomes: Outcomes) -> Floats:
    """A link that held has a margin of 0 at least, and one that failed has none at all."""
    if not outcomes.any():
        return margins
    return np.where(outcomes == FAILED, -np.inf, np.where(outcomes == HELD, np.maximum(margins, 0), margins))


NONE_MEASURED = MeasuredLinks({})

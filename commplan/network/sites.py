"""The bases, the existing nodes and the sites in one table."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.geometry.space import Space
from commplan.points.table import Points

NO_TYPE = -1


@dataclass(frozen=True, eq=False, kw_only=True)
class SiteTable(Points):
    """A row for each node that there could be: the bases, the existing nodes, and each site once for each of its types.

    The rows of one site are its *siblings*. They have its id and follow each other, and a plan takes one at most.
    """

    costs: Floats
    capacities: Floats
    """Infinite where there is none."""
    roots: Bools
    """Where a node is a base or counts as one."""
    fixed: Bools
    """The bases, and every row of the required sites."""
    existing: Bools
    made: Bools
    """In `site_area`."""
    node_types: Ints
    """Each row's place in the problem's `node_types`, or NO_TYPE."""
    own_sensors: Ints
    """The sensor that each is, where nodes are elected; else -1."""
    bases: int

    @cached_property
    def rooted(self) -> bool:
        """Whether nodes must reach a root. If not, they must be one network."""
        return bool(self.roots.any())

    @cached_property
    def capacitated(self) -> bool:
        return bool(np.isfinite(self.capacities).any())

    @cached_property
    def index(self) -> dict[str, int]:
        """The first row with each id."""
        return {name: row for row, name in reversed(list(enumerate(self.ids)))}

    @cached_property
    def firsts(self) -> Ints:
        """For each row the first of its siblings, which stands for the site."""
        return np.array([self.index[name] for name in self.ids], dtype=np.int64)

    @property
    def has_siblings(self) -> bool:
        return len(self.index) < len(self)

    def siblings(self, row: int) -> range:
        return range(self.firsts[row], np.searchsorted(self.firsts, row, side="right"))

    @property
    def least_cost(self) -> float:
        """Of the required sites alone."""
        required = np.unique(self.firsts[self.fixed]).tolist()
        return math.fsum(self.costs[self.siblings(row)].min() for row in required)

    def position(self, site: int) -> dict[str, float]:
        """Its fields as the problem has them: a height only where one was given."""
        if self.space is None or np.isnan(self.coordinates[site]).any():
            return {}
        has_height = self.heights_given is not None and bool(self.heights_given[site])
        return Space(self.space.geographic, has_height).fields(self.coordinates[site])

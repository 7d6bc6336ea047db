"""The bases and the sites in one table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.geometry.space import Space
from commplan.network.tables import stacked
from commplan.points.table import Points
from commplan.radio.problem.fields import RadioProblem


@dataclass(frozen=True, eq=False, kw_only=True)
class SiteTable(Points):
    """Everywhere that a node may stand, the bases first."""

    costs: Floats
    capacities: Floats
    """Infinite where there is none."""
    roots: Bools
    """Where a node is a base or counts as one."""
    fixed: Bools
    """The bases and the required sites."""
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

    def position(self, site: int) -> dict[str, float]:
        """Its fields as the problem has them: a height only where one was given."""
        if self.space is None or np.isnan(self.coordinates[site]).any():
            return {}
        has_height = self.heights_given is not None and bool(self.heights_given[site])
        return Space(self.space.geographic, has_height).fields(self.coordinates[site])


def site_table(
    problem: RadioProblem, bases: Points | None, required: Sequence[str], capacity: float, *, uplink: bool
) -> SiteTable:
    """The bases, and then the problem's candidates. `capacity` and `uplink` are for those with none of their own."""
    points, wanted = stacked([*([bases] if bases else []), problem.candidates], problem.space), set(required)
    base = np.arange(len(points)) < len(bases or ())
    sensors = problem.point_lists["sensors"].index if problem.elects else {}
    return SiteTable(
        ids=points.ids,
        coordinates=points.coordinates,
        weights=np.ones(len(points)),
        space=points.space,
        columns=points.columns,
        heights_given=points.heights_given,
        costs=np.where(base, 0.0, points.column("cost", 1.0)),
        capacities=points.column("capacity", capacity),
        roots=base | (points.column("uplink", uplink) > 0),
        fixed=base | np.array([name in wanted for name in points.ids], dtype=bool),
        own_sensors=np.array([sensors.get(name, -1) for name in points.ids], dtype=np.int64),
        bases=int(base.sum()),
    )

"""Links that follow from a link budget and the ground."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from commplan.arrays import Floats, Ints
from commplan.geometry.space import earth_centred
from commplan.planners.mesh.network.links import OWN_STRENGTH, LinkKind, MeshLinks, rows_of
from commplan.planners.mesh.network.sites import SiteTable
from commplan.points.table import Points
from commplan.radio.links.model import LinkModel, LinkWork, Pairs
from commplan.schema import LARGEST, Options
from commplan.solving.control import RunControl
from commplan.solving.cores import usable_cores
from commplan.terrain.window import Records

DB_PER_STRENGTH = 20.0
MOST_MEASURED = 20_000
"""A matrix of more links says only which hold, and `nearest` tries about this many paths."""


class BudgetLinks(MeshLinks):
    unit = "dB"

    def __init__(
        self, sites: SiteTable, sensors: Points, model: LinkModel, pointer: Callable[[str], str], *, relays: bool
    ) -> None:
        """`pointer` says where the site with an id stands in the request."""
        super().__init__(sites)
        self.model, self._sensors, self._pointer, self._relays = model, sensors, pointer, relays
        self._holds: dict[LinkKind, csr_array] = {}

    @cached_property
    def pairs(self) -> dict[LinkKind, Pairs]:
        model, sites = self.model, self.sites
        node, sensor = model.budget.ends("access")
        nodes, trunks = (
            model.antennas(sites, radio, lambda row: self._pointer(sites.ids[row]))
            for radio in (node, model.budget.ends("trunk")[0])
        )
        sensors = model.antennas(self._sensors, sensor, lambda row: f"/problem/sensors/{row}")
        found: dict[LinkKind, Pairs] = {
            "access": Pairs("access", nodes, sensors),
            "trunk": Pairs("trunk", trunks, trunks),
        }
        if self._relays:
            found["peer"] = Pairs("peer", sensors, sensors)
        return found

    @cached_property
    def work(self) -> dict[LinkKind, LinkWork]:
        from commplan.radio.links.matrix import estimate

        return {kind: estimate(self.model, pairs) for kind, pairs in self.pairs.items()}

    def compute(self, control: RunControl[Any]) -> bool:
        from commplan.radio.links.matrix import link_matrices

        if not self._holds:
            few = sum(pairs.paths for pairs in self.pairs.values()) <= MOST_MEASURED
            matrices = link_matrices(self.model, list(self.pairs.values()), _unhurried() if few else control)
            self._holds = dict(zip(self.pairs, matrices, strict=True)) if matrices else {}
        return bool(self._holds)

    def _strengths(self, kind: LinkKind) -> csr_array:
        self.compute(_unhurried())
        matrix = self._holds[kind].astype(np.float64)
        if matrix.nnz <= MOST_MEASURED:
            matrix.data = np.maximum(1, self.strengths(kind, rows_of(matrix), matrix.indices))
        return matrix

    def losses(self, kind: LinkKind, origins: Ints, targets: Ints) -> Records:
        return self.model.losses(*self.pairs[kind], origins, targets)

    def margins(self, kind: LinkKind, origins: Ints, targets: Ints) -> Floats:
        return self.model.margins(*self.pairs[kind], origins, targets)

    def strengths(self, kind: LinkKind, origins: Ints, targets: Ints) -> Floats:
        margins = self.margins(kind, origins, targets)
        own = (self.sites.own_sensors[origins] == targets) if kind == "access" else False
        return np.where(own, OWN_STRENGTH, np.where(margins >= 0, 1 + margins / DB_PER_STRENGTH, 0))

    def nearest(self, kind: LinkKind, origins: Ints, targets: Ints, rank: int = 1) -> tuple[Ints, Floats]:
        """Where there are very many paths, among the origins that are closest."""
        if len(origins) < rank or not len(targets):
            return super().nearest(kind, origins, targets)
        tried = min(len(origins), max(rank, MOST_MEASURED // len(targets)))
        ends = earth_centred((self._sensors if kind == "access" else self.sites).coordinates[targets])
        closest = origins[KDTree(earth_centred(self.sites.coordinates[origins])).query(ends, range(1, tried + 1))[1]]
        margins = self.margins(kind, closest.ravel(), np.repeat(targets, tried)).reshape(closest.shape)
        best = np.arange(len(targets)), np.argsort(-margins, axis=1, kind="stable")[:, rank - 1]
        return closest[best], margins[best]


def _unhurried() -> RunControl[Any]:
    return RunControl(Options(time_limit=LARGEST), "min", threads=usable_cores())

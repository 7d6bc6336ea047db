"""Links that follow from a link budget and the ground."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from commplan.arrays import Bools, Floats, Ints
from commplan.geometry.space import earth_centred
from commplan.network.links import OWN_STRENGTH, Links, undirected
from commplan.points.table import Points
from commplan.radio.equipment.budget import Kind
from commplan.radio.links.margins import LinkMatrix
from commplan.radio.links.model import Antennas, LinkModel, LinkWork, Pairs
from commplan.schema import LARGEST, Options
from commplan.solving.control import RunControl
from commplan.solving.cores import usable_cores
from commplan.terrain.window import Records

DB_PER_STRENGTH = 20.0
FEW_PATHS = 20_000
"""This many are computed even when the time is up, and `nearest` tries about as many."""
PATHS_AT_ONCE = 1_000_000
FAINTEST = 3.5
"""A link that lacks more than this many standard deviations works once in over 4,000 times, and counts as none."""


class ComputedLinks(NamedTuple):
    origins: Ints
    targets: Ints
    margins: Floats

    def only(self, kept: Bools | Ints) -> "ComputedLinks":
        return ComputedLinks(self.origins[kept], self.targets[kept], self.margins[kept])

    def holding(self, count: int) -> csr_array:
        """Of trunks between so many nodes, the strengths of those that hold."""
        first, second, margins = self.only(self.margins >= 0)
        return undirected(csr_array((_strength(margins), (first, second)), shape=(count, count)))


class BudgetLinks(Links):
    unit = "dB"

    def __init__(
        self,
        nodes: Points,
        sensors: Points,
        own_sensors: Ints | None,
        model: LinkModel,
        pointer: Callable[[str, bool], str],
        kinds: Sequence[Kind],
    ) -> None:
        """`pointer` says where the point with an id stands in the request, given whether it is a sensor."""
        super().__init__(nodes, sensors, own_sensors)
        self.model, self._pointer, self._kinds = model, pointer, kinds
        self._matrices: dict[Kind, LinkMatrix] = {}

    @cached_property
    def pairs(self) -> dict[Kind, Pairs]:
        """The antennas. A row's own fields, such as `antenna_height` or `gain_dbi`, stand in place of the budget's."""
        return {kind: self._pairs(kind) for kind in self._kinds}

    def _pairs(self, kind: Kind) -> Pairs:
        def antennas(end: int) -> Antennas:
            points, radio = self.ends(kind)[end], self.model.budget.ends(kind)[end]
            are_sensors = kind == "peer" or (kind == "access" and end == 1)
            return self.model.antennas(points, radio, lambda row: self._pointer(points.ids[row], are_sensors))

        origins = antennas(0)
        return Pairs(kind, origins, antennas(1) if kind == "access" else origins)

    @cached_property
    def _work(self) -> dict[Kind, LinkWork]:
        from commplan.radio.links.matrix import estimate

        return {kind: estimate(self.model, pairs) for kind, pairs in self.pairs.items()}

    @property
    def seconds(self) -> float:
        return sum(work.seconds for work in self._work.values())

    def count(self, kind: Kind) -> float:
        return self._work[kind].links * (1 if kind == "access" else 2)

    def compute(self, control: RunControl[Any]) -> bool:
        self._matrices = self._matrices or self.down_to(0, control) or {}
        return bool(self._matrices)

    def down_to(self, least_margin: float, control: RunControl[Any]) -> dict[Kind, LinkMatrix] | None:
        """Every link with that margin in dB or more, which may be below 0. None if the run was stopped first."""
        from commplan.radio.links.matrix import link_matrices

        few = sum(pairs.paths for pairs in self.pairs.values()) <= FEW_PATHS
        matrices = link_matrices(self.model, list(self.pairs.values()), _unhurried() if few else control, least_margin)
        return dict(zip(self.pairs, matrices, strict=True)) if matrices else None

    def _strengths(self, kind: Kind) -> csr_array:
        self.compute(_unhurried())
        matrix = self._matrices[kind]
        return matrix.with_values(_strength(matrix.margins()))

    def heard_by(self, nodes: Ints) -> csr_array:
        """Which sensors these nodes hear, with no link of any other computed."""
        from commplan.radio.links.matrix import link_matrices

        kind, origins, targets = self.pairs["access"]
        matrices = link_matrices(self.model, [Pairs(kind, origins.taken(nodes), targets)], _unhurried())
        assert matrices is not None
        matrix = matrices[0]
        return csr_array(matrix.with_values(_strength(matrix.margins())) > 0)

    def losses(self, kind: Kind, origins: Ints, targets: Ints) -> Records:
        return self.model.losses(*self.pairs[kind], origins, targets)

    def margins(self, kind: Kind, origins: Ints, targets: Ints) -> Floats:
        return self.model.margins(*self.pairs[kind], origins, targets)

    def probabilities(self, kind: Kind, origins: Ints, targets: Ints, margins: Floats) -> Floats:
        """The chance that each works, from its margin in a matrix or in full."""
        own = (self.own_sensors[origins] == targets) if kind == "access" else False
        return np.where(own, 1.0, self.model.probabilities(self.pairs[kind], origins, targets, margins))

    def strengths(self, kind: Kind, origins: Ints, targets: Ints) -> Floats:
        own = (self.own_sensors[origins] == targets) if kind == "access" else False
        return np.where(own, OWN_STRENGTH, _strength(self.margins(kind, origins, targets)))

    def faintest(self, kind: Kind) -> float:
        """The least margin at which a link has a chance worth counting."""
        return -self.model.budget.fade_margin_db - FAINTEST * self.model.budget.sigma(kind)

    def trunks_among(self, nodes: Ints) -> csr_array:
        return self.possible_trunks(nodes).holding(len(nodes))

    def possible_trunks(self, nodes: Ints) -> ComputedLinks:
        """Those with a chance between these nodes, which it numbers from 0. Each is listed once."""
        rows, parts = np.arange(len(nodes), dtype=np.int32), []
        for block in np.array_split(rows, 1 + len(nodes) ** 2 // PATHS_AT_ONCE):
            first, second = np.nonzero(block[:, None] < rows)
            margins = self.margins("trunk", nodes[block[first]], nodes[second])
            parts.append(ComputedLinks(block[first], rows[second], margins).only(margins >= self.faintest("trunk")))
        return ComputedLinks(*(np.concatenate(part) for part in zip(*parts, strict=True)))

    def nearest(self, kind: Kind, origins: Ints, targets: Ints, rank: int = 1) -> tuple[Ints, Floats]:
        """Where there are very many paths, among the origins that are closest."""
        if len(origins) < rank or not len(targets):
            return super().nearest(kind, origins, targets)
        tried = min(len(origins), max(rank, FEW_PATHS // len(targets)))
        return self._ranked(kind, self.closest(kind, origins, targets, tried), targets, rank)

    def closest(self, kind: Kind, origins: Ints, targets: Ints, count: int) -> Ints:
        """For each target, that many of the origins, by distance alone."""
        here, there = self.ends(kind)
        tree = KDTree(earth_centred(here.coordinates[origins]))
        return np.asarray(origins[tree.query(earth_centred(there.coordinates[targets]), range(1, count + 1))[1]])


def _strength(margins: Floats) -> Floats:
    return np.where(margins >= 0, 1 + margins / DB_PER_STRENGTH, 0)


def _unhurried() -> RunControl[Any]:
    return RunControl(Options(time_limit=LARGEST), "min", threads=usable_cores())

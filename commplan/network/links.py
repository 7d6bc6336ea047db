"""Who hears whom. Nothing else in a planner knows whether that comes from a range, a list or a link budget."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from commplan.arrays import Floats, Ints
from commplan.geometry.neighbours import pairs_within
from commplan.geometry.space import Space
from commplan.network.searches import among, rows_of
from commplan.points.table import Points
from commplan.radio.equipment.budget import Kind
from commplan.radio.links.measured import NONE_MEASURED, MeasuredLinks, overridden
from commplan.solving.control import RunControl

OWN_STRENGTH = 1e6
"""Of an elected node's link to itself."""
_SAMPLE = 1_000


class Links(ABC):
    """Links between two tables of points that stand still: the places of nodes, and those of sensors.

    `access` is nodes × sensors, `trunks` is nodes × nodes and `peers` is sensors × sensors. Each has an entry for each
    link that holds: its *strength*, which is 1 for a link that barely holds and grows with its margin.
    Those matrices are for solvers. An evaluator asks `margins`, `strengths` and `trunks_among`, which compute each
    path over the ground in full.
    """

    unit: Literal["dB", "length"] | None = None
    """Of margins; None where links have none."""

    def __init__(self, nodes: Points, sensors: Points, own_sensors: Ints | None) -> None:
        """Where nodes are elected, `own_sensors` has the sensor that each is, or -1."""
        self.nodes, self.sensors = nodes, sensors
        self.own_sensors = np.full(len(nodes), -1) if own_sensors is None else own_sensors

    def ends(self, kind: Kind) -> tuple[Points, Points]:
        return self.sensors if kind == "peer" else self.nodes, self.nodes if kind == "trunk" else self.sensors

    def compute(self, control: RunControl[Any]) -> bool:
        """Does any long work now, on the run's threads. False if the run was stopped first."""
        return True

    @property
    def seconds(self) -> float:
        """About how long `compute` takes on one core."""
        return 0.0

    @abstractmethod
    def _strengths(self, kind: Kind) -> csr_array: ...

    def count(self, kind: Kind) -> float:
        """About how many entries that matrix has, found without long work."""
        return int(self.matrix(kind).nnz)

    def matrix(self, kind: Kind) -> csr_array:
        return self.access if kind == "access" else self.trunks if kind == "trunk" else self.peers

    def margins(self, kind: Kind, origins: Ints, targets: Ints) -> Floats:
        """What each of these pairs has to spare, or lacks if negative; NaN where that is not known."""
        return np.full(len(origins), np.nan)

    def nearest(self, kind: Kind, origins: Ints, targets: Ints, rank: int = 1) -> tuple[Ints, Floats]:
        """For each target, the origin that it hears `rank`-th best and the margin; -1 and NaN if there is none."""
        return np.full(len(targets), -1), np.full(len(targets), np.nan)

    def strengths(self, kind: Kind, origins: Ints, targets: Ints) -> Floats:
        """Of these pairs, 0 where there is no link."""
        return np.asarray(self.matrix(kind)[origins, targets], dtype=np.float64) if len(origins) else np.zeros(0)

    def trunks_among(self, nodes: Ints) -> csr_array:
        """The strengths of the trunks between these nodes, which it numbers from 0."""
        return among(self.trunks, nodes)

    @cached_property
    def access(self) -> csr_array:
        matrix, elected = self._strengths("access"), np.flatnonzero(self.own_sensors >= 0)
        if len(elected):
            own = elected.astype(np.int32), self.own_sensors[elected].astype(np.int32)
            matrix = matrix.maximum(csr_array((np.full(len(elected), OWN_STRENGTH), own), shape=matrix.shape))
        matrix.sort_indices()
        return matrix

    @cached_property
    def trunks(self) -> csr_array:
        return undirected(self._strengths("trunk"))

    @cached_property
    def peers(self) -> csr_array:
        return undirected(self._strengths("peer"))


def undirected(matrix: csr_array) -> csr_array:
    matrix.data[rows_of(matrix) == matrix.indices] = 0
    both = matrix.maximum(matrix.T).tocsr()
    both.eliminate_zeros()
    both.sort_indices()
    return both


class ListedLinks(Links):
    def __init__(self, nodes: Points, sensors: Points, own_sensors: Ints | None, pairs: Sequence[list[str]]) -> None:
        """`pairs` has ids. One that is in neither table, such as that of a site in `keep_out`, links nothing."""
        super().__init__(nodes, sensors, own_sensors)
        self._numbers = {name: number for number, name in enumerate([*nodes.ids, *sensors.ids], start=1)}
        ends = np.array([self._numbers.get(name, 0) for pair in pairs for name in pair], np.int32).reshape(-1, 2)
        size = 1 + len(nodes) + len(sensors)
        self._heard = undirected(csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(size, size)))
        self._heard.data[:] = 1

    def _strengths(self, kind: Kind) -> csr_array:
        origins, targets = (np.array([self._numbers[name] for name in ends.ids], int) for ends in self.ends(kind))
        return self._heard[origins][:, targets]


class RangeLinks(Links):
    unit = "length"

    def __init__(
        self,
        nodes: Points,
        sensors: Points,
        own_sensors: Ints | None,
        space: Space,
        access: float,
        trunk: float,
        measured: MeasuredLinks = NONE_MEASURED,
    ) -> None:
        super().__init__(nodes, sensors, own_sensors)
        self._space, self._ranges = space, {"access": access, "trunk": trunk, "peer": access}
        self._measured = measured

    def _numbers(self, kind: Kind) -> tuple[Ints, Ints]:
        origins, targets = self.ends(kind)
        return self._measured.numbers(origins.ids), self._measured.numbers(targets.ids)

    def _strengths(self, kind: Kind) -> csr_array:
        origins, targets = (ends.coordinates for ends in self.ends(kind))
        pairs = pairs_within(self._space, origins, targets, self._ranges[kind])
        rows, squares = rows_of(pairs), np.zeros(pairs.nnz)
        for here, there in zip(self._space.embed(origins).T, self._space.embed(targets).T, strict=True):
            squares += np.square(here[rows] - there[pairs.indices])
        strengths = np.maximum(1, 2 - np.sqrt(squares) / (self._ranges[kind] or 1))
        in_range = csr_array((strengths, pairs.indices, pairs.indptr), shape=pairs.shape)
        return self._measured.applied(kind, *self._numbers(kind), in_range, 1.0)

    def count(self, kind: Kind) -> float:
        """From a fixed random sample of each end."""
        draw, (origins, targets) = np.random.default_rng(0), self.ends(kind)
        few, others = (
            KDTree(self._space.embed(ends.coordinates[draw.permutation(len(ends))[:_SAMPLE]]))
            for ends in (origins, targets)
        )
        share = few.count_neighbors(others, self._ranges[kind]) / max(few.n * others.n, 1)
        return float(share * len(origins) * len(targets))

    def margins(self, kind: Kind, origins: Ints, targets: Ints) -> Floats:
        here, there = self.ends(kind)
        spare = self._ranges[kind] - self._space.distance(here.coordinates[origins], there.coordinates[targets])
        return overridden(spare, self._measured.outcomes(kind, *self._numbers(kind), origins, targets))

    def nearest(self, kind: Kind, origins: Ints, targets: Ints, rank: int = 1) -> tuple[Ints, Floats]:
        if len(origins) < rank or not len(targets):
            return super().nearest(kind, origins, targets)
        here, there = (ends.coordinates for ends in self.ends(kind))
        found = KDTree(self._space.embed(here[origins])).query(self._space.embed(there[targets]), k=[rank])[1]
        best = origins[found[:, 0]]
        return best, self.margins(kind, best, targets)

"""Who hears whom. Nothing else in a planner knows whether that comes from a range, a list or a link budget."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.spatial import KDTree

from commplan.arrays import Floats, Ints
from commplan.geometry.neighbours import pairs_within
from commplan.geometry.space import Space
from commplan.network.node_types import as_trunk_ends
from commplan.network.searches import among, grouped, rows_of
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
        self.nodes, self.sensors, self._trunk_ends = nodes, sensors, as_trunk_ends(nodes)
        self.own_sensors = np.full(len(nodes), -1) if own_sensors is None else own_sensors

    def ends(self, kind: Kind) -> tuple[Points, Points]:
        if kind == "trunk":
            return self._trunk_ends, self._trunk_ends
        return self.sensors if kind == "peer" else self.nodes, self.sensors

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

    def _ranked(self, kind: Kind, closest: Ints, targets: Ints, rank: int) -> tuple[Ints, Floats]:
        """As `nearest`, with a row of origins to choose from for each target."""
        margins = self.margins(kind, closest.ravel(), np.repeat(targets, closest.shape[1])).reshape(closest.shape)
        best = np.arange(len(targets)), np.argsort(-margins, axis=1, kind="stable")[:, rank - 1]
        return closest[best], margins[best]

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
        """A node with a type has its own ranges in place of `access` and `trunk`."""
        super().__init__(nodes, sensors, own_sensors)
        self._space, self._measured = space, measured
        self._ranges = {
            "access": nodes.column("range", access),
            "trunk": nodes.column("trunk_range", trunk),
            "peer": np.full(len(sensors), float(access)),
        }

    def _by_range(self, kind: Kind, origins: Ints | None = None) -> list[tuple[float, Ints]]:
        ranges = self._ranges[kind]
        rows = np.arange(len(ranges)) if origins is None else origins
        return [(float(ranges[rows[group[0]]]), rows[group]) for group in grouped(ranges[rows])]

    def _limits(self, kind: Kind, origins: Ints, targets: Ints) -> Floats:
        ranges = self._ranges[kind]
        return np.minimum(ranges[origins], ranges[targets]) if kind == "trunk" else ranges[origins]

    def _in_range(self, kind: Kind) -> csr_array:
        origins, targets = (ends.coordinates for ends in self.ends(kind))
        groups = self._by_range(kind)
        if len(groups) <= 1:
            return pairs_within(self._space, origins, targets, groups[0][0] if groups else 0)
        parts = [pairs_within(self._space, origins[rows], targets, length) for length, rows in groups]
        pairs = vstack(parts, format="csr")[np.argsort(np.concatenate([rows for _, rows in groups]))]
        return csr_array(pairs.multiply(pairs.T)) if kind == "trunk" else pairs

    def _numbers(self, kind: Kind) -> tuple[Ints, Ints]:
        origins, targets = self.ends(kind)
        return self._measured.numbers(origins.ids), self._measured.numbers(targets.ids)

    def _strengths(self, kind: Kind) -> csr_array:
        origins, targets = (ends.coordinates for ends in self.ends(kind))
        pairs = self._in_range(kind)
        rows, squares = rows_of(pairs), np.zeros(pairs.nnz)
        for here, there in zip(self._space.embed(origins).T, self._space.embed(targets).T, strict=True):
            squares += np.square(here[rows] - there[pairs.indices])
        limits = self._limits(kind, rows, pairs.indices)
        strengths = np.maximum(1, 2 - np.sqrt(squares) / np.where(limits > 0, limits, 1))
        in_range = csr_array((strengths, pairs.indices, pairs.indptr), shape=pairs.shape)
        return self._measured.applied(kind, *self._numbers(kind), in_range, 1.0)

    def count(self, kind: Kind) -> float:
        """From a fixed random sample of each end."""
        draw, (origins, targets), count = np.random.default_rng(0), self.ends(kind), 0.0

        def sample(places: Floats) -> KDTree:
            return KDTree(self._space.embed(places[draw.permutation(len(places))[:_SAMPLE]]))

        for length, rows in self._by_range(kind):
            ends = targets.coordinates[self._ranges[kind] >= length] if kind == "trunk" else targets.coordinates
            few, others = sample(origins.coordinates[rows]), sample(ends)
            # A trunk to a node of greater range is counted here for both of its directions.
            pairs = len(rows) * (2 * len(ends) - len(rows) if kind == "trunk" else len(ends))
            count += few.count_neighbors(others, length) / max(few.n * others.n, 1) * pairs
        return count

    def margins(self, kind: Kind, origins: Ints, targets: Ints) -> Floats:
        here, there = self.ends(kind)
        lengths = self._space.distance(here.coordinates[origins], there.coordinates[targets])
        spare = self._limits(kind, origins, targets) - lengths
        return overridden(spare, self._measured.outcomes(kind, *self._numbers(kind), origins, targets))

    def nearest(self, kind: Kind, origins: Ints, targets: Ints, rank: int = 1) -> tuple[Ints, Floats]:
        if len(origins) < rank or not len(targets):
            return super().nearest(kind, origins, targets)
        here, there = (ends.coordinates for ends in self.ends(kind))
        wanted, found = self._space.embed(there[targets]), []
        for _, rows in self._by_range(kind, origins):
            tree = KDTree(self._space.embed(here[rows]))
            found.append(rows[tree.query(wanted, range(1, min(rank, len(rows)) + 1))[1]])
        return self._ranked(kind, np.hstack(found), targets, rank)

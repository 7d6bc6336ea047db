"""`auto` for the goals with a throughput to reach: most served, fewest nodes, and whether some nodes can serve all.

It never lists the O(N³) circles of a large problem. From a greedy solution, each round doubles the effort of:

1. Column generation on the LP over clusters, which gives the bound and a pool of good clusters.
2. Local search: swaps among the pool's clusters, and annealing of the nodes' positions on the flow.
3. The proof. The prices rule out most clusters from any better solution, and HiGHS solves the model over the rest.

It ends when the gap is closed, or the search has stalled and the model is too large.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from commplan.planners.backbone.bounds.cluster_lp import ClusterLp
from commplan.planners.backbone.bounds.heaviest_cluster import QUICK_BOXES, bound_by_weight
from commplan.planners.backbone.bounds.incumbent import BoundedIncumbent
from commplan.planners.backbone.clusters.discs import taken
from commplan.planners.backbone.clusters.geometry import Solution
from commplan.planners.backbone.design.exact import LARGEST_MODEL, as_clusters, model_size, solve_discs, useful_discs
from commplan.planners.backbone.flows.assignment import relocated, resized
from commplan.planners.backbone.methods.auto.swaps import swapped
from commplan.planners.backbone.methods.greedy import add_nodes
from commplan.solving.random_numbers import RandomState, random_state
from commplan.solving.searchers import SEARCHERS

PATIENCE = 3
"""Rounds without progress after which local search gives way to the exact solve, whatever its size."""
_HARDEST = 64
_GREEDY_TAKES_LONG = 3000
_ROUGH_BOXES = (25, 1000)
"""With large clusters a thorough greedy solution takes seconds, so rough ones come first."""
SMALL_MODEL = 2500


def solve_served(incumbent: BoundedIncumbent) -> None:
    auto = Auto(incumbent, incumbent.control.rng)
    auto.begin()
    auto.run(incumbent.control.may_iterate)


class Auto:
    def __init__(self, incumbent: BoundedIncumbent, rng: np.random.Generator) -> None:
        self.incumbent, self.instance, self.control, self._rng = incumbent, incumbent.instance, incumbent.control, rng
        self.exhausted = False
        """Whether further rounds look futile."""
        self._idle_rounds = 0
        self._solution = incumbent.solution

    @cached_property
    def lp(self) -> ClusterLp:
        return ClusterLp(self.incumbent, float(self.instance.values[self.instance.usable].mean()))

    @cached_property
    def _relocations_per_effort(self) -> int:
        """For each node. Large clusters are too many for the pool to hold; unequal weights make a move slow."""
        instance = self.instance
        if np.ptp(instance.values[instance.usable]) > 0:
            return 8
        return 12 * min(16, max(1, round((instance.reach.sensor_count / max(1, len(self._solution.centres)) / 5) ** 2)))

    def begin(self, near: Solution | None = None) -> None:
        """A first bound, and a first solution by a short search from `near` or from the greedy one."""
        points = len(self.instance.usable)
        if points > _GREEDY_TAKES_LONG:
            bound_by_weight(self.lp)
        self.control.phase = "greedy"
        if points > _GREEDY_TAKES_LONG and self.instance.goal == "weight" and self.instance.has_large_clusters:
            for boxes in _ROUGH_BOXES[: 1 if self.instance.reach.mobile else None]:
                add_nodes(self.incumbent, boxes)
        self._solution = near or add_nodes(self.incumbent, QUICK_BOXES * (1 if self.instance.reach.mobile else 25))
        bound_by_weight(self.lp)
        self.control.phase = "local search"
        moves_per_node = 100 if points > 300 and not self.instance.has_slow_flows else 30 if near else 10
        self._local_search(self._relocation(moves_per_node), searchers=1)

    def relocate(self, start: Solution, effort: float, searchers: int) -> None:
        """Only relocate nodes."""
        self.control.phase, self._solution = "local search", start
        self._local_search(self._relocation(math.ceil(effort * self._relocations_per_effort)), searchers)

    def run(self, may_iterate: Callable[[int], bool], node_limit: int | None = None) -> None:
        done = 0
        while self.incumbent.open and not self.exhausted and may_iterate(done):
            self.round(min(2**done, _HARDEST), node_limit)
            done += 1

    def round(self, effort: int, node_limit: int | None = None) -> None:
        incumbent, before = self.incumbent, (self.incumbent.objective, self.incumbent.bound)
        self._tighten(effort)
        self.control.phase = "local search"
        if not self.instance.reach.mobile and incumbent.open:
            self.lp.diversify(min(2 * effort, 12), QUICK_BOXES, self._rng)
            self._local_search(self._swaps(effort), SEARCHERS)
        self._local_search(self._relocation(effort * self._relocations_per_effort), SEARCHERS if effort > 1 else 1)
        gained = incumbent.objective > before[0] or before[1] - incumbent.bound > 1e-3 * abs(incumbent.bound)
        self._idle_rounds = 0 if gained else self._idle_rounds + 1
        if incumbent.open:
            self._prove(effort, node_limit)

    def _tighten(self, effort: int) -> None:
        if self.incumbent.open and not self.lp.converged:
            self.control.phase = "pricing clusters"
            for solution in (self._solution, self.incumbent.solution):
                if (admitted := self.instance.admitted(solution)) is not None:
                    self.lp.include(admitted)
            self.lp.tighten(12 if len(self.instance.usable) < 5000 else 4, 150 * min(effort, 4), 3000 * effort)

    def _prove(self, effort: int, node_limit: int | None) -> None:
        """A small model is solved at once. The larger it is, the longer local search must have stalled first."""
        incumbent, certificate, stalled = self.incumbent, self.lp.certificate, self._idle_rounds >= PATIENCE
        assert certificate is not None
        per_effort = 250 if self.instance.serve_all else 1000  # HiGHS seldom settles a large covering model
        self.exhausted = stalled and effort == _HARDEST
        allowed = LARGEST_MODEL // 2 if self.exhausted else per_effort * effort if stalled else SMALL_MODEL
        self.control.phase = "proving"
        if (discs := useful_discs(incumbent, certificate, allowed)) is None:
            return
        discs = min(discs, as_clusters(incumbent, discs, certificate), key=model_size)
        if model_size(discs) <= allowed:
            ended = solve_discs(incumbent, discs, certificate, node_limit or (None if stalled else 100 * effort))
            self.exhausted = ended or stalled

    def _local_search(self, walk: Callable[[Solution, RandomState], Solution], searchers: int) -> None:
        """Walk from the solution in hand. While that serves everyone with too many nodes, drop one and walk again."""
        incumbent, instance = self.incumbent, self.instance
        while incumbent.open:
            if not incumbent.decides and self._served(incumbent.solution) >= self._served(self._solution):
                self._solution = incumbent.solution
            nodes = round(-incumbent.target) if instance.goal == "nodes" else instance.nodes
            search = partial(walk, resized(instance, self._solution, nodes))
            random = [random_state(self._rng) for _ in range(searchers)]
            ends = self.control.map(search, random) if searchers > 1 else [search(random[0])]
            self._solution = max(ends, key=self._served)
            if not incumbent.consider(self._solution) or instance.goal != "nodes":
                return

    def _served(self, solution: Solution) -> float:
        return float(self.instance.values[solution.node_of >= 0].sum())

    def _heat(self, moves_per_node: int) -> float:
        return 1.0

    def _relocation(self, moves_per_node: int) -> Callable[[Solution, RandomState], Solution]:
        instance, heat = self.instance, self._heat(moves_per_node)

        def walk(start: Solution, random: RandomState) -> Solution:
            enough = instance.reach.sensor_count if instance.goal == "nodes" else self.incumbent.bound
            return relocated(instance, start, moves_per_node * len(start.centres), enough, random, self.control, heat)

        return walk

    def _swaps(self, effort: int) -> Callable[[Solution, RandomState], Solution]:
        instance, lp, polish = self.instance, self.lp, self._relocation(1)
        _, radii, rounding = instance.ranges.safe
        pool, shares = lp.pool, lp.shares
        rows = np.flatnonzero((pool.owner < 0) & (pool.radius <= radii[pool.capacity] + rounding))
        rows = rows[np.argsort(-shares[rows], kind="stable")]
        pool = taken(pool, rows)

        def walk(start: Solution, random: RandomState) -> Solution:
            nodes = len(start.centres) - instance.existing
            if not nodes or not len(rows):
                return start
            chosen, moves = np.arange(nodes) % len(rows), 20 * effort * nodes * min(len(rows), 150)
            return polish(swapped(instance, pool, start, chosen, moves, random, self.control.stop_flag), random)

        return walk

"""Branch and cut over the sites, a slice of work at a time, with HiGHS's dual simplex method for each LP.

HiGHS's own tree takes no cuts along the way, and cannot be paused for a better plan from the local search.
Values here are minimised: the weight of `most-served` is negated.
"""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from commplan.arrays import Bools, Floats
from commplan.planners.mesh.bounds.cuts import CutFinder
from commplan.planners.mesh.bounds.model import build_model, hop_entries
from commplan.planners.mesh.bounds.relaxation import LpAnswer, MeshLp
from commplan.planners.mesh.instance import Control, Instance

MOST_HOP_ENTRIES = 300_000
WHOLE = 1e-6
ROOT_CUTS, NODE_CUTS = 100, 30
ROOT_PATIENCE, NODE_ROUNDS = 4, 1
PROGRESS = 0.01
"""A round of cuts counts if it closes this share of the gap."""


@dataclass(order=True)
class Subproblem:
    bound: float
    number: int
    opened: Bools = field(compare=False)
    allowed: Bools = field(compare=False)
    patience: int = field(compare=False)
    """How many more rounds of cuts may fail to raise the bound."""
    branch: tuple[int, int, float] | None = field(default=None, compare=False)
    """The site that made it, whether that was opened, and how far its value moved."""


class BranchAndCut:
    def __init__(self, instance: Instance, capacities: Floats | None, step: float, control: Control) -> None:
        """`step` is the least by which one plan can beat another."""
        self._control, self._step, self._count = control, step, len(instance.sites.costs)
        hops = hop_entries(instance) <= MOST_HOP_ENTRIES
        self.model = build_model(instance, integer=False, hops=hops, capacities=capacities)
        self.lp = MeshLp(self.model.linear, control)
        self._finder = CutFinder(instance, self.model, capacities, control.stop_flag)
        self._current: Subproblem | None = Subproblem(
            -math.inf, 0, instance.sites.certain, instance.sites.usable, ROOT_PATIENCE
        )
        self._waiting: list[Subproblem] = []
        self._leaves = math.inf
        """The least bound of the subproblems that could be neither ruled out nor divided."""
        self._gains, self._trials = np.zeros((2, self._count)), np.zeros((2, self._count))
        self._best, self.subproblems = math.inf, 0
        self.points: list[Floats] = []
        """Values of the sites that the last slice met, to make plans from."""

    @property
    def finished(self) -> bool:
        return self._current is None and not self._waiting

    @property
    def bound(self) -> float:
        """Infinite if there is no plan."""
        left = [one.bound for one in (*self._waiting[:1], self._current) if one is not None]
        return min(self._best, self._leaves, *left)

    @property
    def _cutoff(self) -> float:
        """A subproblem with a higher bound has no better plan."""
        if math.isinf(self._best):
            return math.inf
        return self._best - max(self._step * (1 - 1e-6) - 1e-12 * abs(self._best), 1e-11 * abs(self._best))

    @property
    def work(self) -> int:
        return self.lp.work + self._finder.work

    def run(self, best: float, work: int) -> None:
        self._best, self.points = best, []
        limit = self.work + work
        while not self.finished and not self._control.should_stop():
            if (left := limit - self.work) <= 0:
                return
            node = self._current = self._current or heapq.heappop(self._waiting)
            if node.bound > self._cutoff or not self._advance(node, max(left, work // 2)):
                self._current = None

    def _advance(self, node: Subproblem, work: int) -> bool:
        """One LP, then cuts or a branch. False once the subproblem is done with."""
        lower, upper = node.opened.astype(np.float64), node.allowed.astype(np.float64)
        answer = self.lp.solve(lower, upper, self._cutoff + 1e-7 * abs(self._cutoff), work)
        before, node.bound = node.bound, max(node.bound, answer.bound)
        if answer.point is None and answer.stalled and node.bound <= self._cutoff:
            answer = self.lp.solve(lower, upper, math.inf, work)
            node.bound = max(node.bound, answer.bound)
        if node.branch is not None:
            site, side, distance = node.branch
            if math.isfinite(gain := min(node.bound, self._cutoff) - before):
                self._gains[side, site] += gain / distance
                self._trials[side, site] += 1
            node.branch = None
        if node.bound > self._cutoff or node.bound == math.inf:
            return False
        if answer.point is None:
            if answer.stalled:
                self._leaves = min(self._leaves, node.bound)
            return not answer.stalled
        self._fix_by_reduced_costs(node, answer)
        values = answer.point[: self._count]
        whole = bool((np.minimum(values, 1 - values) <= WHOLE).all())
        at_root = node.number == 0
        node.patience -= not at_root or node.bound - before < PROGRESS * min(self._cutoff - before, abs(node.bound))
        if whole or node.patience >= 0:
            rows, least = self._finder.find(answer.point, ROOT_CUTS if at_root else NODE_CUTS)
            if len(least):
                self.lp.add_cuts(rows, least)
                return True
        if whole or self.subproblems % 20 == 0:
            self.points.append(values)
        if whole:
            self._leaves = min(self._leaves, node.bound)
        else:
            self._branch(node, values)
        return False

    def _fix_by_reduced_costs(self, node: Subproblem, answer: LpAnswer) -> None:
        reduced, free = answer.reduced_costs[: self._count], node.allowed & ~node.opened
        settled = free & (answer.bound + abs(reduced) * (1 - 1e-9) > self._cutoff)
        node.opened, node.allowed = node.opened | (settled & (reduced < 0)), node.allowed & ~(settled & (reduced > 0))

    def _branch(self, node: Subproblem, values: Floats) -> None:
        """On the site whose two sides are expected to raise the bound most, by what such branches did before."""
        distances = np.stack([values, 1 - values])
        usual = (self._gains.sum(axis=1) + 1e-9) / (self._trials.sum(axis=1) + 1e-9)
        expected = (self._gains + usual[:, None] / 2) / (self._trials + 1 / 2) * distances
        scores = np.maximum(expected, 1e-6 * expected.max()).prod(axis=0) * values
        site = int(np.where((distances.min(axis=0) > WHOLE) & node.allowed & ~node.opened, scores, -1).argmax())
        for side in range(2):
            opened, allowed = node.opened.copy(), node.allowed.copy()
            opened[site] = allowed[site] = side
            self.subproblems += 1
            branch = site, side, max(WHOLE, float(distances[side, site]))
            heapq.heappush(
                self._waiting, Subproblem(node.bound, -self.subproblems, opened, allowed, NODE_ROUNDS, branch)
            )

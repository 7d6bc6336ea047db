"""The part of the linear model that placement and moves the facilities (Patel 2.3.1 to 2.3.3).

    x[t, s]    facilities at site s in period t; they add up to the fleet in each period

Facilities with the same cost factor are one kind and share their variables, so none is indexed by facility. Where all
moves of a kind cost the same,

    w[t, s] ≥ x[t − 1, s] − x[t, s]    facilities that leave s, each at the cost of a move

and otherwise they flow from one period to the next along the allowed arcs.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.coverage.instance import Instance, Solution
from commplan.planners.coverage.moves.rules import MoveRules, follow
from commplan.planners.coverage.schema import NOWHERE
from commplan.solving.model_builder import ModelBuilder


class SitePeriodDomains(NamedTuple):
    """The least and the most facilities on each site-period."""

    lower: Ints
    upper: Ints


def whole_domains(instance: Instance) -> SitePeriodDomains:
    least = np.tile(instance.required.astype(np.int64), instance.periods)
    return SitePeriodDomains(least, np.full(len(least), instance.capacity))


def move_variables(instance: Instance, domains: SitePeriodDomains) -> int:
    """The most variables that moves add to the model."""
    moves, site_periods = instance.moves, np.count_nonzero(domains.upper.reshape(instance.periods, -1), axis=1)
    origins = np.append(len(np.unique(moves.deployed)), site_periods[:-1])
    steps = origins @ np.minimum(site_periods, moves.most_targets) if moves.by_pair else origins.sum()
    return len(np.unique(moves.factors)) * int(steps + site_periods.sum())


class _MoveColumns(NamedTuple):
    """One kind's variables for getting into one period."""

    columns: Ints
    origins: Ints
    targets: Ints | None
    """None where the variables only count departures."""


class FleetModel:
    """Its first columns are the occupancies of `site_periods`, those that may be used. Moves that cost over twice the
    objective's scale are charged just that, which changes no optimum and keeps the costs on one scale."""

    def __init__(self, instance: Instance, domains: SitePeriodDomains, moves: MoveRules) -> None:
        self.instance, self.moves, self.site_periods = instance, moves, np.flatnonzero(domains.upper)
        self._periods, self._sites = np.divmod(self.site_periods, instance.sites)
        edges = np.searchsorted(self._periods, np.arange(instance.periods + 1)).tolist()
        self.spans = list(map(slice, edges, edges[1:]))
        """The columns of each period."""
        factors, kind_of = np.unique(moves.factors, return_inverse=True)
        self._kinds = [np.flatnonzero(kind_of == kind) for kind in range(len(factors))]
        self._builder = builder = ModelBuilder()
        most = domains.upper[self.site_periods]
        total = builder.columns(len(self.site_periods), 0, domains.lower[self.site_periods], most, integer=True)
        self._stationed = [total] if len(factors) == 1 else self._split_by_kind(total, most)
        self.move_limit = None if moves.most is None else builder.rows(1, -np.inf, moves.most)
        """The row that counts the moves."""
        self._steps: dict[tuple[int, int], _MoveColumns] = {}
        for kind, members in enumerate(self._kinds):
            fleet_sizes = builder.rows(instance.periods, len(members), len(members))
            builder.enter(fleet_sizes[self._periods], self._stationed[kind], 1)
            for period in range(instance.periods):
                self._add_step(kind, period)
        self.linear = builder.model("max")
        del self._builder

    def _split_by_kind(self, total: Ints, most: Ints) -> list[Ints]:
        builder = self._builder
        parts = [builder.columns(len(total), 0, 0, np.minimum(most, len(kind)), integer=True) for kind in self._kinds]
        sums = builder.rows(len(total), 0, 0)
        builder.enter(sums, total, -1)
        for part in parts:
            builder.enter(sums, part, 1)
        return parts

    def _add_step(self, kind: int, period: int) -> None:
        builder, instance, members = self._builder, self.instance, self._kinds[kind]
        moves, factor = self.moves, self.moves.factors[members[0]]
        if period:
            origins = self._sites[self.spans[period - 1]]
            standing, most_movers = np.zeros(len(origins), dtype=np.int64), min(instance.capacity, len(members))
        else:
            origins, standing = np.unique(moves.initial[members], return_counts=True)
            origins, standing, most_movers = (
                origins[origins != NOWHERE],
                standing[origins != NOWHERE],
                int(standing.max()),
            )
        if not len(origins) or not (moves.by_pair or moves.fixed * factor or self.move_limit is not None):
            return
        targets, arrived = self._sites[self.spans[period]], self._stationed[kind][self.spans[period]]
        leaving = builder.rows(len(origins), standing, standing if moves.by_pair else np.inf)
        if period:
            builder.enter(leaving, self._stationed[kind][self.spans[period - 1]], -1)
        if moves.by_pair:
            tails, heads, costs = moves.arcs(period, origins, targets)
            flows = builder.columns(
                len(tails), -np.minimum(factor * costs, 2 * instance.objective_scale), 0, most_movers, integer=True
            )
            arriving = builder.rows(len(targets), 0 if period else -np.inf, 0)
            builder.enter(leaving[tails], flows, 1)
            builder.enter(arriving[heads], flows, 1)
            builder.enter(arriving, arrived, -1)
            step, counted = _MoveColumns(flows, origins[tails], targets[heads]), flows[origins[tails] != targets[heads]]
        else:
            cost = min(factor * moves.fixed, 2 * instance.objective_scale)
            counted = builder.columns(len(origins), -cost, 0, most_movers, integer=False)
            _, left, reached = np.intersect1d(origins, targets, assume_unique=True, return_indices=True)
            builder.enter(leaving, counted, 1)
            builder.enter(leaving[left], arrived[reached], 1)
            step = _MoveColumns(counted, origins, None)
        if self.move_limit is not None:
            builder.enter(self.move_limit, counted, 1)
        self._steps[kind, period] = step

    def values(self, solution: Solution) -> Floats:
        """The variables of a solution that keeps within the domains."""
        instance, values = self.instance, np.zeros(len(self.linear.cost))
        values[: len(self.site_periods)] = instance.occupancy(solution)[self.site_periods]
        for members, columns in zip(self._kinds, self._stationed, strict=True):
            values[columns] = instance.occupancy(solution[members])[self.site_periods]
        for (kind, period), step in self._steps.items():
            members = self._kinds[kind]
            before = solution[members, period - 1] if period else self.moves.initial[members]
            before, after = before[before != NOWHERE], solution[members, period][before != NOWHERE]
            if step.targets is None:
                values[step.columns] = _occurrences(step.origins, before[before != after])
            else:
                arcs = step.origins * instance.sites + step.targets
                values[step.columns] = _occurrences(arcs, before * instance.sites + after)
        return values

    def solution(self, values: Floats) -> Solution:
        """The solution that whole-numbered values stand for."""
        counts = values[: len(self.linear.cost)].round().astype(np.int64)
        solution = np.empty((self.instance.facilities, self.instance.periods), dtype=np.int64)
        for kind, members in enumerate(self._kinds):
            before = self.moves.initial[members]
            for period, span in enumerate(self.spans):
                placement = np.repeat(self._sites[span], counts[self._stationed[kind][span]])
                step = self._steps.get((kind, period))
                if step is not None and step.targets is not None:
                    # Arcs are in order of origin, and facilities that are not deployed sort first.
                    ends = np.repeat(step.targets, counts[step.columns])
                    before[np.argsort(before, kind="stable")[len(before) - len(ends) :]] = ends
                solution[members, period] = before = follow(before, placement)
        return solution


def _occurrences(keys: Ints, seen: Ints) -> Ints:
    """How often each of the ascending `keys` is in `seen`."""
    return np.bincount(np.searchsorted(keys, seen), minlength=len(keys))

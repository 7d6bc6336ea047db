"""Every way in which the relays can send to one another, up to the names of those that are alike.

If all hops between relays weigh the same and routes may have any length, cheapest routes that meet go on together. So
some best plan has each relay send to one node only, and its links form a forest with the destinations as roots. That
holds for routes of one relay too. With two relays a route and one destination, a relay passes its own sensors only to
one that is nearer the destination, so those links form a forest, which each route leaves at its second relay.

Other rules are relaxed to these cases: each hop gets the lightest weight, and any length is allowed.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.relays.bounds.report import NEGLIGIBLE
from commplan.planners.relays.bounds.sample_search import Forest
from commplan.planners.relays.instance import Instance

MOST_RELAYS, MOST_FORESTS = 10, 1500
ANY = -1
"""The name of a free relay that no rule tells from the others."""
HEAVIEST = 1e5
"""Heavier weights are lowered, since the search's sums would lose their digits."""


class Tree(NamedTuple):
    name: int
    children: tuple["Tree", ...]
    """Sorted, so that trees of one shape are equal."""


Shape = tuple[Tree, ...]
"""A tree for each destination in use."""


@dataclass(frozen=True)
class Forests:
    instance: Instance
    named: frozenset[int]
    """The relays that are told apart: existing ones, which stay fixed, and those with a forbidden link."""

    @classmethod
    def of(cls, instance: Instance) -> Self | None:
        """With names dropped if that makes the forests few enough. None if nothing does."""
        if instance.relays > MOST_RELAYS:
            return None
        existing = frozenset(range(instance.rules.existing))
        barred = frozenset(np.flatnonzero(np.isinf(instance.rules.forbidden).sum(axis=1) > 1).tolist())
        choices = (cls(instance, named) for named in (existing | barred, existing, frozenset()))
        return next((forests for forests in choices if forests.at_least <= MOST_FORESTS), None)

    @property
    def at_least(self) -> float:
        """Cayley's count of the forests, over the orders of the unnamed relays: too few where some are symmetric."""
        relays, ends = self.instance.relays, len(self.instance.rules.destinations)
        unnamed = relays - len(self.named)
        if self._direct:
            return float(ends ** len(self.named) * math.comb(unnamed + ends - 1, unnamed))
        return float(ends * (ends + relays) ** (relays - 1)) / math.factorial(unnamed)

    @property
    def _direct(self) -> bool:
        return len(self.instance.rules.may_end) == 1

    @property
    def _longest(self) -> int:
        """The most relays on a route."""
        rules = self.instance.rules
        kept = self._direct or (len(rules.may_end) == 2 and len(rules.destinations) == 1)
        return len(rules.may_end) if kept else self.instance.relays

    @property
    def _existing(self) -> int:
        return self.instance.rules.existing if self.named else 0

    @property
    def heights_are_set(self) -> bool:
        return self.instance.height is not None and self._existing == self.instance.rules.existing

    @cached_property
    def relaxed(self) -> Instance:
        """With the hop weights and route lengths of the forests, so that none of its plans costs less than they do."""
        stages = self._longest
        rules = self.instance.rules._replace(
            hop_weights=np.full(stages, self._weights[0]), may_end=np.ones(stages, dtype=bool), steady_from=0
        )
        return replace(self.instance, rules=rules)

    @cached_property
    def shapes(self) -> list[Shape]:
        """Grown a leaf at a time."""
        relays = self.instance.relays
        growing: set[tuple[Shape, tuple[int, ...]]] = {((), tuple(sorted(self._names.tolist())))}
        for _ in range(relays):
            growing = {
                (grown, left[:place] + left[place + 1 :])
                for shape, left in growing
                for place in map(left.index, set(left))
                for grown in self._with_leaf(shape, left[place])
            }
        return sorted(shape for shape, _ in growing)

    @property
    def _names(self) -> Ints:
        return np.array([relay if relay in self.named else ANY for relay in range(self.instance.relays)])

    def _with_leaf(self, shape: Shape, name: int) -> Iterator[Shape]:
        yield from self._below(shape, name)
        relays, used = self.instance.relays, {tree.name for tree in shape}
        for end in range(relays, relays + len(self.instance.rules.destinations)):
            if end not in used:
                yield tuple(sorted((*shape, Tree(end, (Tree(name, ()),)))))

    def _below(self, trees: Shape, name: int) -> Iterator[Shape]:
        """The trees with a new leaf under any node that it may send to."""
        for place, (parent, children) in enumerate(trees):
            options = [] if self._direct else list(self._below(children, name))
            if ANY in (name, parent) or parent >= self.instance.relays or self._linked(name, parent):
                options.append(tuple(sorted((*children, Tree(name, ())))))
            for option in options:
                yield tuple(sorted((*trees[:place], Tree(parent, option), *trees[place + 1 :])))

    def _linked(self, relay: int, other: int) -> bool:
        return bool(self.instance.rules.forbidden[relay, other] == 0)

    def forest(self, shape: Shape) -> Forest:
        """The arrays for the search. Relays keep their rows."""
        instance, relays = self.instance, self.instance.relays
        parents, twins = self._links(shape)
        places = np.zeros((len(parents), 3))
        places[: self._existing] = instance.existing_positions[: self._existing]
        places[relays:] = instance.rules.destinations[[tree.name - relays for tree in shape]]
        fixed = np.arange(len(parents)) < self._existing
        fixed[relays:] = True
        heights = np.zeros(len(parents))
        if self.heights_are_set:
            heights[:], places[:, 2] = np.where(fixed, places[:, 2], instance.height or 0.0), 0
        hop_weights = np.append(self._weights, 0.0)[np.where(parents < 0, 2, parents >= relays)]
        hop_costs = hop_weights * (heights - heights[parents]) ** 2 + instance.rules.relay_penalty
        route_costs = np.zeros(len(parents))
        if leaves_early := 1 < self._longest < relays:
            route_costs[:relays] = (
                self._weights[1] * (heights[:relays] - heights[-1]) ** 2 + instance.rules.relay_penalty
            )
        for _ in range(1 if leaves_early else relays):
            route_costs[:relays] = (hop_costs + route_costs[parents])[:relays]
        by_relay = heights[:relays], route_costs[:relays]
        return Forest(parents, twins, hop_weights, fixed, places, *by_relay, leaves_early, float(self._weights[1]))

    @cached_property
    def _weights(self) -> Floats:
        """Of a hop between relays, and of a final hop."""
        rules = self.instance.rules
        weights = np.minimum([rules.hop_weights[:-1].min(initial=np.inf), rules.final_weight], HEAVIEST)
        return np.where(weights < NEGLIGIBLE, 0.0, weights)

    def _links(self, shape: Shape) -> tuple[Ints, Ints]:
        relays = self.instance.relays
        parents, twins = np.full((2, relays + len(shape)), -1)
        unnamed = (relay for relay in range(relays) if relay not in self.named)
        waiting = [(relays + place, tree.children) for place, tree in enumerate(shape)]
        while waiting:
            parent, children = waiting.pop()
            last: dict[Tree, int] = {}
            for child in children:
                relay = next(unnamed) if child.name == ANY else child.name
                parents[relay], twins[relay], last[child] = parent, last.get(child, -1), relay
                waiting.append((relay, child.children))
        return parents, twins

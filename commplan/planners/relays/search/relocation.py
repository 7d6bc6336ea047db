"""Relocation search: move a few relays, search locally from there, and keep the result if it is not much worse.

A searcher that stalls gives its best solution to an elite and starts again, from scratch or from two of the elite
crossed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from commplan.arrays import Floats
from commplan.planners.relays.instance import Instance, Solution
from commplan.planners.relays.search.moves import RelayMoves, crossed, scattered
from commplan.solving.control import RunControl
from commplan.solving.searchers import SEARCHERS

Improve = Callable[[Floats, float, Generator], Solution]
"""From positions to a local optimum. It may give up on one that will not cost less than its second argument."""
TOLERANCE = 0.03
"""How much worse an accepted solution typically is, as a share of the cost per relay."""
PROGRESS = 2e-5
"""A smaller share of the cost is no reason to search on."""
ROUNDING = 1e-9
ELITE, ALIKE = 6, 1e-3
CROSSING_SHARE = 0.6


class MoveBudget(NamedTuple):
    """In moves of one searcher."""

    per_round: int
    before_restart: int
    before_giving_up: int


@dataclass
class _RelocationSearcher:
    instance: Instance
    local_search: Improve
    rng: Generator
    current: Solution
    best: Solution = field(init=False)
    """Since the last restart."""
    moves: RelayMoves = field(init=False)
    stale: int = 0

    def __post_init__(self) -> None:
        self.restart(self.current)

    def restart(self, solution: Solution) -> None:
        self.current, self.best, self.stale, self.moves = solution, solution, 0, RelayMoves(self.instance, solution)

    def fresh_start(self, elite: list[Solution], count: int) -> Solution:
        """The best of some crossings of two good solutions, or of some scatterings."""
        instance, rng, best = self.instance, self.rng, None
        crossing = len(elite) > 2 and rng.random() < CROSSING_SHARE
        parents = [elite[place] for place in rng.permutation(len(elite))[:2]]
        for _ in range(count):
            positions = crossed(instance, parents[0], parents[1], rng) if crossing else scattered(instance, rng)
            found = self.local_search(positions, np.inf if best is None or best.violation else best.cost, rng)
            best = found if best is None or found.beats(best, ROUNDING) else best
        assert best is not None
        return best

    def step(self) -> None:
        allowance = TOLERANCE / self.instance.relays * self.rng.exponential()
        to_beat = np.inf if self.current.violation else self.current.cost * (1 + allowance)
        found = self.local_search(self.moves.draw(self.rng), to_beat, self.rng)
        self.stale = 0 if found.beats(self.best, PROGRESS) else self.stale + 1
        self.best = best_of([self.best, found])
        same = not found.beats(self.current, ROUNDING) and not self.current.beats(found, ROUNDING)
        if found.beats(self.current, -allowance) and not same:
            self.current, self.moves = found, RelayMoves(self.instance, found)


def relocate(
    instance: Instance, start: Solution, search: Improve, budget: MoveBudget, control: RunControl[Any], rng: Generator
) -> Iterator[Solution]:
    """Yields the best solution so far after each round, until more rounds look futile."""
    searchers = [_RelocationSearcher(instance, search, own, start) for own in rng.spawn(SEARCHERS)]
    best, record, stale = start, start, 0
    elite: list[Solution] = []

    def run_round(searcher: _RelocationSearcher) -> Solution:
        if searcher.stale >= budget.before_restart:
            searcher.restart(searcher.fresh_start(elite, 1 + budget.per_round // 8))
        for _ in range(budget.per_round):
            if control.should_stop():
                break
            searcher.step()
        return searcher.best

    while stale < budget.before_giving_up and not control.should_stop():
        for searcher, found in zip(searchers, control.map(run_round, searchers), strict=True):
            best = best_of([best, found])
            if searcher.stale >= budget.before_restart:
                _admit(elite, found)
        record, stale = (best, 0) if best.beats(record, PROGRESS) else (record, stale + budget.per_round)
        yield best


def best_of(solutions: list[Solution]) -> Solution:
    """The earliest among equals, so that rounding does not choose."""
    return reduce(lambda best, other: other if other.beats(best, ROUNDING) else best, solutions)


def _admit(elite: list[Solution], solution: Solution) -> None:
    """Keep the best few solutions, in order. Those that cost almost the same count as one."""
    for place, known in enumerate(elite):
        if not known.beats(solution, ALIKE) and not solution.beats(known, ALIKE):
            elite[place] = best_of([known, solution])
            return
    elite.insert(sum(known.beats(solution, 0.0) for known in elite), solution)
    del elite[ELITE:]

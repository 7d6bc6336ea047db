"""Relocation search: move a few relays, let the rest settle, and keep the result if it is not much worse."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.control import RunControl
from commplan.planners.relays.moves import Moves, scattered
from commplan.planners.relays.network import Design, Network

Settle = Callable[[Floats, float, np.random.Generator], Design]
"""From positions to a local optimum. It may give up on one that will not cost less than its second argument."""
LANES = 2
TOLERANCE = 0.02
"""How much worse an accepted design typically is, as a share of the cost per relay."""
PROGRESS = 2e-5
"""A smaller share of the cost is no reason to search on."""
ROUNDING = 1e-9


class Effort(NamedTuple):
    """In moves of one lane."""

    per_round: int
    before_restart: int
    before_giving_up: int


@dataclass
class _Lane:
    network: Network
    settle: Settle
    rng: np.random.Generator
    current: Design
    best: Design = field(init=False)
    """Since the last restart."""
    moves: Moves = field(init=False)
    stale: int = 0

    def __post_init__(self) -> None:
        self.restart(self.current)

    def restart(self, design: Design) -> None:
        self.current, self.best, self.stale, self.moves = design, design, 0, Moves(self.network, design)

    def step(self) -> None:
        allowance = TOLERANCE / self.network.relays * self.rng.exponential()
        rival = np.inf if self.current.breach else self.current.cost * (1 + allowance)
        found = self.settle(self.moves.draw(self.rng), rival, self.rng)
        self.stale = 0 if found.beats(self.best, PROGRESS) else self.stale + 1
        if found.beats(self.best, ROUNDING):
            self.best = found
        same = not found.beats(self.current, ROUNDING) and not self.current.beats(found, ROUNDING)
        if found.beats(self.current, -allowance) and not same:
            self.current, self.moves = found, Moves(self.network, found)


def search(
    network: Network, start: Design, settle: Settle, effort: Effort, control: RunControl[Any], rng: np.random.Generator
) -> Iterator[Design]:
    """Yields the best design so far after each round, until more rounds look futile."""
    lanes = [_Lane(network, settle, own, start) for own in rng.spawn(LANES)]
    best, mark, stale = start, start, 0

    def run_round(lane: _Lane) -> Design:
        if lane.stale >= effort.before_restart:
            # One lane keeps to the best design while the others look elsewhere.
            lane.restart(best if lane is lanes[0] else settle(scattered(network, lane.rng), np.inf, lane.rng))
        for _ in range(effort.per_round):
            if control.should_stop():
                break
            lane.step()
        return lane.best

    while stale < effort.before_giving_up and not control.should_stop():
        for found in control.map(run_round, lanes):
            best = found if found.beats(best, ROUNDING) else best
        mark, stale = (best, 0) if best.beats(mark, PROGRESS) else (mark, stale + effort.per_round)
        yield best

"""Rounds of ruin and recreate on two searchers, each round longer than the last, with a bound beside them."""

import time
from functools import partial

import numpy as np

from commplan.planners.mobile_mesh.checks import model_entries
from commplan.planners.mobile_mesh.instance import Solution
from commplan.planners.mobile_mesh.methods.milp import TimeExpandedModel
from commplan.planners.mobile_mesh.schedules.incumbent import MobileMeshIncumbent
from commplan.planners.mobile_mesh.schedules.moves import CAREFUL
from commplan.planners.mobile_mesh.schedules.searcher import Scored, Searcher
from commplan.solving.searchers import SEARCHERS

FIRST_MOVES = 0.5
"""In the first round, for each vehicle and period."""
STEPS = 20
"""Of the temperature in a round. At the last it is 0."""
HOT, COLD = 1.0, 0.1
"""In what one period of contact is worth to a sensor."""
PATIENCE = 3
SMALL_MODEL = 50_000
"""Up to this many entries, the MILP is tried as the proof."""


class Auto:
    def __init__(self, incumbent: MobileMeshIncumbent, past: Solution) -> None:
        self.incumbent, self.control, self.instance, self.past = incumbent, incumbent.control, incumbent.instance, past
        self.searchers = [Searcher(self.instance, rng) for rng in self.control.rng.spawn(SEARCHERS)]
        self.size = int((self.instance.fleet.end - self.instance.fleet.first_free).clip(0).sum())

    def run(self) -> None:
        control, incumbent, first = self.control, self.incumbent, self.searchers[0]
        first.load(incumbent.best.solution)
        first.replan_each(CAREFUL, control.stop_flag)
        incumbent.consider(first.finished())
        moves, done, idle, pace = max(100, int(FIRST_MOVES * self.size)), 0, 0, 0.0
        while idle < PATIENCE and control.may_iterate(done):
            control.phase, began = "searching", time.monotonic()
            last = 3 * moves * pace > control.time_left()
            found = control.map(partial(self._anneal, moves=moves, last=last), self.searchers)
            idle = 0 if sum(map(incumbent.consider, found)) else idle + 1
            pace = (time.monotonic() - began) / moves
            if done == 0 and model_entries(self.instance.graph.problem) <= SMALL_MODEL:
                for solution in TimeExpandedModel(incumbent, self.past).solve(1000)[-1:]:
                    incumbent.consider(incumbent.finished(solution))
            moves, done = 2 * moves, done + 1

    def _anneal(self, searcher: Searcher, moves: int, last: bool) -> Scored:
        """The `last` round goes by the clock, so that it has cooled when the time is up."""
        control, incumbent = self.control, self.incumbent
        searcher.load(incumbent.best.solution)
        began, allowed, unit, done = time.monotonic(), control.time_left(), self._unit(searcher), 0
        batch, announced = max(1, min(200, moves // STEPS)), searcher.least_loss
        while not control.should_stop():
            share = (time.monotonic() - began) / allowed if last else done / moves
            if share >= 1:
                break
            searcher.search(batch, unit * HOT * (COLD / HOT) ** share, control.stop_flag)
            done += batch
            if searcher.least_loss < announced:
                incumbent.announce(announced := searcher.least_loss, searcher.best)
        searcher.load(searcher.best)
        searcher.improve(control.stop_flag)
        return searcher.finished()

    def _unit(self, searcher: Searcher) -> float:
        goal = self.instance.goal
        weight = float(np.median(goal.weights[goal.weights > 0]))
        if not goal.counts_silence:
            return weight
        return weight * max(1.0, searcher.loss / max(searcher.outages(), 1e-300))

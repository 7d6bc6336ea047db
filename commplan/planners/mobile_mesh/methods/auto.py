"""Rounds of ruin and recreate, each twice as long as the last. The bound takes one core until it has stalled."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from commplan.planners.mobile_mesh.bounds.prices import ROUND, PriceBound
from commplan.planners.mobile_mesh.checks import model_entries
from commplan.planners.mobile_mesh.instance import Solution
from commplan.planners.mobile_mesh.methods.greedy import shuttle
from commplan.planners.mobile_mesh.methods.milp import TimeExpandedModel
from commplan.planners.mobile_mesh.mission.timetable import AWAY
from commplan.planners.mobile_mesh.schedules.incumbent import MobileMeshIncumbent
from commplan.planners.mobile_mesh.schedules.moves import CAREFUL
from commplan.planners.mobile_mesh.schedules.searcher import Scored, Searcher
from commplan.solving.searchers import SEARCHERS

FIRST_MOVES, FEWEST_MOVES = 0.5, 100
"""In the first round: for each vehicle and period, and in all."""
BATCH = 25
HOT, COLD = 4.0, 0.5
"""The temperature at the start and end of a long round, in what a period of contact is worth to one sensor."""
LONG_ROUND = 32
"""In first rounds. A shorter one starts cooler, since it has less time to mend what the heat breaks."""
PATIENCE = 3
"""Rounds in a row with no better plan, after which the search has converged."""
STATES_IN_A_MOVE, PERIODS_IN_A_MOVE = 2500, 60
"""A move takes about as long as this many states of the bound, or as planning one vehicle for this many periods."""
BOUND_SHARE = 0.6
"""The most that the bound gets of its core in the last round."""
QUICK_GREEDY = 2e7
"""Up to this many vehicles × periods × stations × sensors for each second allowed, `greedy` gives a start."""
SMALL_MODEL, NODES = 50_000, 200
"""Up to this many entries the MILP is tried as a proof, with this many nodes in the second round."""


class Auto:
    def __init__(self, incumbent: MobileMeshIncumbent, past: Solution) -> None:
        self.incumbent, self.control, self.instance, self.past = incumbent, incumbent.control, incumbent.instance, past
        self.searchers = [Searcher(self.instance, rng) for rng in self.control.rng.spawn(SEARCHERS)]
        self.size = int((self.instance.fleet.end - self.instance.fleet.first_free).clip(0).sum())
        self.first_moves = max(FEWEST_MOVES, int(FIRST_MOVES * self.size))
        self.proved = 0.0
        """The bound as it was when the round began, so that no plan depends on how quick the other core is."""

    def run(self) -> None:
        control, incumbent, first = self.control, self.incumbent, self.searchers[0]
        network = self.instance.network
        work = self.size * network.stations * len(self.instance.goal.weights)
        if work <= QUICK_GREEDY * control.time_limit:
            incumbent.consider(incumbent.finished(shuttle(incumbent, self.past)))  # it builds chains of any length
        first.load(incumbent.best.solution)
        began = time.monotonic()
        first.replan_each(CAREFUL, control.stop_flag)
        pace = (time.monotonic() - began) / self.size * PERIODS_IN_A_MOVE
        incumbent.consider(first.finished())
        bound = PriceBound(incumbent, self.past)
        small = model_entries(self.instance.graph.problem) <= SMALL_MODEL
        done, idle, control.phase = 0, 0, "searching"
        while (idle < PATIENCE or not bound.stalled) and control.may_iterate(done):
            moves, began, self.proved = self.first_moves << done, time.monotonic(), incumbent.least_loss
            if last := 3 * moves * pace > control.time_left() and not (small and done < 2):
                moves = int(control.time_left() / pace) + 1
            tasks: list[Callable[[], Scored | None]] = [
                partial(self._anneal, one, moves, last) for one in self.searchers
            ]
            if not bound.stalled:
                tasks[-1] = partial(self._bound, bound, moves, tasks[-1] if last else None)
            found = [one for one in control.map(lambda task: task(), tasks) if one is not None]
            idle, pace = 0 if sum(map(incumbent.consider, found)) else idle + 1, (time.monotonic() - began) / moves
            if small and done and not (control.gap_closed() or control.should_stop()):
                for solution in TimeExpandedModel(incumbent, self.past).solve(NODES << (done - 1))[-1:]:
                    incumbent.consider(incumbent.finished(solution))
            done += 1
        self._spare_effort()

    def _anneal(self, searcher: Searcher, moves: int, last: bool, start: Solution | None = None) -> Scored:
        """The `last` round goes by the clock, so that it has cooled when the time is up."""
        control, incumbent = self.control, self.incumbent
        searcher.load(incumbent.best.solution if start is None else start)
        hot = HOT * searcher.contact_worth() * min(1.0, moves / (LONG_ROUND * self.first_moves)) ** 0.5
        began, allowed, announced, done = time.monotonic(), control.time_left(), incumbent.best.loss, 0
        while allowed and not control.should_stop() and searcher.least_loss > self.proved:
            if (share := (time.monotonic() - began) / allowed if last else done / moves) >= 1:
                break
            searcher.search(BATCH, hot * (COLD / HOT) ** share, control.stop_flag)
            done += BATCH
            if searcher.least_loss < announced:
                incumbent.announce(announced := searcher.least_loss, searcher.best)
        searcher.load(searcher.best)
        searcher.improve(control.stop_flag)
        return searcher.finished()

    def _bound(self, bound: PriceBound, moves: int, afterwards: Callable[[], Scored | None] | None) -> Scored | None:
        """For about as long as these moves take; or by the clock, and then a search for the rest of the time."""
        control, reserve = self.control, (1 - BOUND_SHARE) * self.control.time_left()
        rounds = math.ceil(moves / ROUND / (1 + bound.states / STATES_IN_A_MOVE))
        while not (bound.stalled or control.should_stop() or bound.bound >= self.incumbent.best.loss):
            if control.time_left() < reserve if afterwards else rounds == 0:
                break
            bound.improve()
            rounds -= 1
        return afterwards() if afterwards and not control.should_stop() else None

    def _spare_effort(self) -> None:
        """With time left, tries the same loss with fewer vehicles, and then with fewer sorties and less travel."""
        control, incumbent, fleet = self.control, self.incumbent, self.instance.fleet
        if control.ran_out_of_iterations or not control.time_left():
            return
        control.phase, self.proved, failures = "sparing vehicles", incumbent.best.loss, 0
        relaying = (incumbent.best.solution.at != AWAY).sum(axis=1)
        for vehicle in np.argsort(relaying, kind="stable"):
            solution = incumbent.best.solution.copy()
            used = (solution.at != AWAY).any(axis=1)
            if used[vehicle] and used.sum() > 1 and (self.past.at[vehicle] == AWAY).all() and failures < PATIENCE:
                used[vehicle], solution.at[vehicle], solution.launches[vehicle] = False, AWAY, False
                fewer = replace(self.instance, fleet=fleet._replace(end=fleet.end * used))
                found = self._anneal(Searcher(fewer, control.rng), 4 * self.first_moves, False, solution)
                incumbent.consider(found)
                failures += incumbent.best is not found
        searcher = self.searchers[0]
        searcher.load(incumbent.best.solution)
        searcher.search(2 * self.first_moves, 0.0, control.stop_flag)
        searcher.improve(control.stop_flag)
        incumbent.consider(searcher.finished())

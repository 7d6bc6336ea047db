"""`auto`: rounds of rollouts and rescheduling by two searchers, then the thesis's methods while they could do better.

Rescheduling drops the last step and fits its visits into the others. With a discount it then brings value forward.
"""

from functools import partial
from typing import Any

import numpy as np

from commplan.planners.exploration.bounds.shares import StepBounds
from commplan.planners.exploration.instance import Instance, Solution, clusters_of, plan_of
from commplan.planners.exploration.methods.auto.searcher import Searcher
from commplan.planners.exploration.stepwise.algorithm import Stepwise
from commplan.solving.control import RunControl
from commplan.solving.incumbent import Incumbent
from commplan.solving.searchers import SEARCHERS

PATIENCE = 3
"""Rounds in a row without progress after which the search ends."""
_HARDEST = 3
_ROLLOUTS = 50
_TRIES_PER_LOCATION = 300
_MOST_TRIES = 15_000
"""These three are for each unit of a round's effort."""
_WORTHWHILE_GAIN = 1e-3
_LARGEST_PRICING = 3_000


class Auto:
    def __init__(self, instance: Instance, bounds: StepBounds, control: RunControl[Any]) -> None:
        self._instance, self._bounds, self._control = instance, bounds, control
        self._searcher = Searcher(instance, control)
        self.incumbent = Incumbent[Solution](
            "min",
            lambda solution: solution.steps,
            lambda steps, solution: control.offer(steps, partial(plan_of, instance, solution)),
            tie_break=lambda solution: -instance.discounted_value(solution),
        )

    def shorten(self) -> None:
        control, done, idle = self._control, 0, 0
        while idle < PATIENCE and control.may_iterate(done):
            before, effort = self.incumbent.objective, min(done + 1, _HARDEST)
            control.phase = "looking ahead"
            fresh = control.map(
                partial(self._searcher.rolled_out, self._rollouts(effort)), control.rng.spawn(SEARCHERS)
            )
            for solution in fresh:
                self.incumbent.consider(solution)
            control.phase = "rescheduling"
            # One searcher works on the best, and the other on a fresh mission, which may be the more pliable.
            best = self.incumbent.solution
            self._take_out_steps([best, fresh[-1] or best], self._tries(effort))
            if not done:
                self._tighten_bound()
            done, idle = done + 1, 0 if self.incumbent.objective < before else idle + 1

    def raise_value(self) -> None:
        """Among plans of the best length, look for a larger discounted value."""
        instance, control, done, idle = self._instance, self._control, 0, 0
        if instance.problem.discount == 1 or not instance.values.any():
            return
        control.phase = "bringing visits forward"
        while idle < PATIENCE - 1 and not control.should_stop() and done != control.max_iterations:
            before, tries = self.incumbent.solution, self._tries(min(done + 1, _HARDEST)) // 2
            search = partial(self._searcher.brought_forward, before, tries)
            for solution in control.map(search, control.rng.spawn(SEARCHERS)):
                self.incumbent.consider(solution)
            enough = instance.discounted_value(before) * (1 + _WORTHWHILE_GAIN)
            done, idle = done + 1, 0 if instance.discounted_value(self.incumbent.solution) > enough else idle + 1

    def compare_with(self, algorithm: Stepwise) -> None:
        """Run it until it is done, or certain to end behind."""
        ties_matter = self._instance.problem.discount < 1
        if self._control.should_stop() or (self._control.gap_closed() and not ties_matter):
            return
        self._control.phase = "checking against one-step lookahead"
        for solution in algorithm.steps():
            left = solution.step_of < 0
            if not left.any():
                self.incumbent.consider(solution)
            elif solution.steps + self._bounds.steps_for(left) >= self.incumbent.objective + ties_matter:
                return

    def _take_out_steps(self, solutions: list[Solution], tries: int) -> None:
        control = self._control
        while solutions and not control.should_stop() and not control.gap_closed():
            work = list(zip(solutions, control.rng.spawn(len(solutions)), strict=True))
            shorter = control.map(lambda task: self._searcher.shortened(task[0], tries, task[1]), work)
            solutions = [solution for solution in shorter if solution is not None]
            for solution in solutions:
                self.incumbent.consider(solution)

    def _tighten_bound(self) -> None:
        instance, control = self._instance, self._control
        if control.should_stop() or control.gap_closed() or instance.locations > _LARGEST_PRICING:
            return
        clusters = clusters_of(instance, self.incumbent.solution)
        # The LP needs no more clusters than the plan has.
        if len(clusters.centres) > instance.nodes * self._bounds.steps():
            control.phase = "pricing clusters"
            self._bounds.price_clusters(clusters, control)
            control.prove(self._bounds.steps())

    def _rollouts(self, effort: int) -> int:
        """Fewer where one takes long, so that a round still ends soon."""
        size = self._instance.locations**2 + 10 * len(self._instance.moves.targets)
        return int(effort * np.clip(2e8 / size, 3, _ROLLOUTS))

    def _tries(self, effort: int) -> int:
        return effort * min(_MOST_TRIES, _TRIES_PER_LOCATION * self._instance.locations)

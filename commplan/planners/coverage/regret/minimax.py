"""Of the plans made for each failure probability in a range, the one with the least worst regret (Patel 5.4).

The problem is solved at each probability, each plan is scored at all of them, and a plan's regret at one is how far it
is behind the best plan there. A plan that is best at no probability could have less regret, and is not looked for.
"""

import math
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.coverage.instance import Control, Instance, Publish, Solution
from commplan.planners.coverage.schema import CoverageOptions, CoveragePlan, CoverageRegret, CoverageRegretRow
from commplan.results import relative_gap
from commplan.solving.control import ROUNDING_GAP, RunControl
from commplan.solving.incumbent import TIE

ScenarioSolver = Callable[[Instance, CoverageOptions, Control, Ints | None, Publish], Ints]
HELD_BY_START = (
    "A plan with less regret was found, but it scores below `initial_plan` at `failure_probability`. Leave out "
    "`initial_plan` to get that plan."
)


class _ScenarioControl(RunControl[CoveragePlan]):
    """The control of one probability's solve: its own plans, bound and deadline, and the whole run's stop."""

    def __init__(self, whole: Control, options: CoverageOptions, seconds: float) -> None:
        super().__init__(options, "max", threads=whole.threads, deadline=time.monotonic() + seconds)
        self._whole, self.stop_flag = whole, whole.stop_flag

    def should_stop(self) -> bool:
        self.ran_out_of_time |= time.monotonic() >= self.deadline
        return self._whole.should_stop() or self.ran_out_of_time


def regrets(objectives: Floats) -> Floats:
    """From plans × probabilities."""
    return np.asarray(objectives.max(axis=0) - objectives)


def least_regret(objectives: Floats, eligible: Ints) -> int:
    """The first of `eligible` among those that tie."""
    worst = regrets(objectives).max(axis=1)[eligible]
    return int(eligible[(worst <= worst.min() + TIE * abs(objectives).max()).argmax()])


class RegretChoice(NamedTuple):
    solution: Solution
    objective: float
    """At the problem's own failure probability."""
    table: CoverageRegret


class _ScenarioPlan(NamedTuple):
    solved_for: float | None
    solution: Solution
    scores: Floats
    """Its objective at the problem's own probability, and then at each of the range."""


class RegretSolve:
    """Plans are only previewed on the way: of offers, the run would keep the best at one probability."""

    def __init__(
        self,
        instance: Instance,
        failures: list[float],
        control: Control,
        start: Solution | None,
        preview: Callable[[Ints], None],
    ) -> None:
        self._instance, self._failures, self._control, self._preview = instance, failures, control, preview
        self._to_solve = failures if instance.failure in failures else [*failures, instance.failure]
        """The problem's own probability is among them, since the bound is given there."""
        self._start = [] if start is None else [self._scored(None, start)]
        self._solved: list[_ScenarioPlan] = []
        self._scenarios: list[_ScenarioControl] = []
        self._best_so_far = -math.inf, instance.staying(instance.feasible_placement)
        """The best so far of the solve under way."""
        self._choice: RegretChoice | None = None
        self._lock = threading.Lock()

    def run(self, options: CoverageOptions, solve: ScenarioSolver) -> RegretChoice:
        control, failures = self._control, self._to_solve
        part = options.model_copy(update={"time_limit": options.time_limit / len(failures)})
        for done, failure in enumerate(failures):
            plans = self._start + self._solved
            if control.should_stop() and plans:
                break
            control.phase = f"solving for failure probability {failure:g}"
            self._scenarios.append(
                scenario := _ScenarioControl(control, part, control.time_left() / (len(failures) - done))
            )
            # Only the methods that are exact, or ours, gain from the last plan; a heuristic must stay itself.
            warm = plans[-1].solution if plans and "heuristic" not in options.method else None
            found = self._scored(failure, solve(self._instance.with_failure(failure), part, scenario, warm, self._note))
            with self._lock:
                self._solved.append(found)
                self._best_so_far = -math.inf, found.solution
        return self.choose()

    def choose(self) -> RegretChoice:
        """Among the plans so far. Safe from any thread; the first answer stands, as the run may have it already."""
        with self._lock:
            if self._choice is None:
                self._choice = self._choose()
            return self._choice

    def _note(self, objective: float, solution: Solution) -> None:
        self._scenarios[-1].offer(objective, _no_plan)
        with self._lock:
            if objective > self._best_so_far[0]:
                self._best_so_far = objective, solution
                self._preview(solution)

    def _scored(self, failure: float | None, solution: Solution) -> _ScenarioPlan:
        instance = self._instance
        return _ScenarioPlan(failure, solution, _objectives(instance, solution, [instance.failure, *self._failures]))

    def _choose(self) -> RegretChoice:
        plans = self._start + self._solved
        if self._best_so_far[0] > -math.inf or not plans:
            plans.append(self._scored(self._to_solve[len(self._solved)], self._best_so_far[1]))
        scores = np.array([plan.scores for plan in plans])
        nominal, objectives = scores[:, 0], scores[:, 1:]
        # The result may not score less than `initial_plan`, nor tie with it by rounding alone.
        eligible = nominal > (nominal[0] + TIE * abs(nominal[0]) if self._start else -math.inf)
        eligible[0] = True
        moves = [self._instance.moves.count(plan.solution) for plan in plans]
        preferred = np.lexsort(np.array([moves, -nominal]))
        chosen, table = least_regret(objectives, preferred[eligible[preferred]]), regrets(objectives)
        if table[chosen].max() > table.max(axis=1).min() + TIE * abs(objectives).max():
            self._control.warn(HELD_BY_START)
        upper_bounds = np.maximum([self._bound_at(failure) for failure in self._failures], objectives.max(axis=0))
        self._report(nominal[chosen], len(plans) - len(self._start))
        rows = [
            CoverageRegretRow(
                solved_for=plan.solved_for, objectives=row.tolist(), regrets=behind.tolist(), max_regret=behind.max()
            )
            for plan, row, behind in zip(plans, objectives, table, strict=True)
        ]
        regret = CoverageRegret(
            failure_probabilities=self._failures,
            bounds=upper_bounds.tolist(),
            rows=rows,
            chosen=chosen,
            max_regret=rows[chosen].max_regret,
            max_regret_bound=(upper_bounds - objectives[chosen]).max(),
        )
        return RegretChoice(plans[chosen].solution, float(nominal[chosen]), regret)

    def _bound_at(self, failure: float) -> float:
        """No plan gains from more failures, so a bound at a lower probability holds too."""
        solves = zip(self._to_solve, self._scenarios, strict=False)
        proved = (scenario.bound for lower, scenario in solves if lower <= failure and scenario.bound is not None)
        return min([self._instance.with_failure(failure).most_coverage, *proved])

    def _report(self, objective: float, reached: int) -> None:
        """Pass the solves' warnings, limits and bound on to the whole run."""
        control, failures, scenarios = self._control, self._failures, self._scenarios
        for warning in (warning for scenario in scenarios for warning in scenario.warnings):
            control.warn(warning)
        if reached < len(failures):
            control.warn(
                f"The solve was stopped with plans for {reached} of the {len(failures)} failure probabilities, "
                "so regret is measured against those alone."
            )
        control.ran_out_of_time |= any(scenario.ran_out_of_time for scenario in scenarios)
        control.ran_out_of_iterations |= any(scenario.ran_out_of_iterations for scenario in scenarios)
        bound = self._bound_at(self._instance.failure)
        # A plan that is best at one probability must not pass for optimal while the others are unsettled.
        gap = relative_gap(objective, max(bound, objective))
        closed = gap is not None and gap <= max(control.gap, ROUNDING_GAP)
        if not (closed and (control.ran_out_of_time or control.ran_out_of_iterations)):
            control.prove(bound)


def _no_plan() -> CoveragePlan:
    raise AssertionError("A scenario's offers only measure its gap.")


def _objectives(instance: Instance, solution: Solution, failures: list[float]) -> Floats:
    by_links = np.bincount(instance.links(instance.occupancy(solution)), instance.weights)
    working = 1 - np.power.outer(np.array(failures, dtype=float), np.arange(len(by_links)))
    return np.asarray(working @ by_links - instance.moves.total(solution))

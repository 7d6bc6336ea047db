"""The best solution that a method has so far."""

import math
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from commplan.results import Sense

SolutionT = TypeVar("SolutionT")
TIE = 1e-12
"""Objectives that differ by this share are equal but for rounding."""


class Incumbent(Generic[SolutionT]):
    """Give it solutions from one thread and in a fixed order, since the first of two equal ones is kept.

    `score` gives a solution's objective, or None if it breaks a rule. Among equal objectives, a lower `tie_break`
    wins. `publish` hears of each solution that is kept, which must not be changed afterwards.
    """

    def __init__(
        self,
        sense: Sense,
        score: Callable[[SolutionT], float | None],
        publish: Callable[[float, SolutionT], None] | None = None,
        *,
        tie_break: Callable[[SolutionT], Any] | None = None,
    ) -> None:
        self._sign = 1.0 if sense == "max" else -1.0
        self._score, self._publish, self._tie_break = score, publish, tie_break
        self._solution: SolutionT | None = None
        self.objective = -self._sign * math.inf

    @property
    def found(self) -> bool:
        return self._solution is not None

    @property
    def solution(self) -> SolutionT:
        assert self._solution is not None
        return self._solution

    def consider(self, solution: SolutionT | None) -> bool:
        """Keep the solution if it is better, and say whether it was."""
        if solution is None or (objective := self._score(solution)) is None or not self._beats(solution, objective):
            return False
        self._solution, self.objective = solution, objective
        if self._publish is not None:
            self._publish(objective, solution)
        return True

    def announce(self, solution: SolutionT) -> None:
        """Publish a solution without keeping it. Safe from any thread; `consider` it later."""
        if self._publish is not None and (objective := self._score(solution)) is not None:
            self._publish(objective, solution)

    def _beats(self, solution: SolutionT, objective: float) -> bool:
        if self._solution is None:
            return True
        gain = self._sign * (objective - self.objective)
        if abs(gain) > TIE * min(abs(objective), abs(self.objective)):
            return gain > 0
        return self._tie_break is not None and bool(self._tie_break(solution) < self._tie_break(self._solution))

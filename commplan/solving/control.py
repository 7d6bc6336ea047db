"""The one object through which a solver learns when to stop and reports what it has found."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from commplan.results import PlanT, Sense, relative_gap
from commplan.schema import Options

Item = TypeVar("Item")
Answer = TypeVar("Answer")
ROUNDING_GAP = 1e-9
"""A gap this small is rounding, and counts as closed even when the option asks for 0."""
QUICK_FINISH = 0.3
"""Seconds past the limit that scoring and writing the last plan may take."""


class Offer(NamedTuple, Generic[PlanT]):
    objective: float
    build: Callable[[], PlanT]


@dataclass(frozen=True)
class Outcome(Generic[PlanT]):
    """What a solver returns. Its bound goes through the run control, and its objective comes from the evaluator."""

    plan: PlanT
    metrics: Mapping[str, Any] = field(default_factory=dict)
    """Values for those fields of the planner's metrics that only a solver knows."""


class Preview(NamedTuple, Generic[PlanT]):
    build: Callable[[], PlanT]
    conclude: Callable[[], Outcome[PlanT]] | None


class RunControl(Generic[PlanT]):
    """Safe to use from several threads."""

    def __init__(self, options: Options, sense: Sense, *, threads: int = 1, deadline: float | None = None) -> None:
        self.sense = sense
        self.gap = options.gap
        self.max_iterations = options.max_iterations
        self.rng = np.random.default_rng(options.seed)
        self.threads = threads
        """How many threads may compute at once. The plan must not depend on it."""
        self.deadline = time.monotonic() + options.time_limit if deadline is None else deadline
        self._due, self.time_limit = self.deadline, options.time_limit
        self.stop_flag = np.zeros(1, dtype=np.uint8)
        """Set at the deadline and on cancel, for compiled loops to poll with `kernels.stopped`."""
        self.phase = "starting"
        self.phase_span = 0.0, 1.0
        """Where a phase has parts: the shares of it between which the part under way lies."""
        self.best: Offer[PlanT] | None = None
        self.previewed: Preview[PlanT] | None = None
        self.bound: float | None = None
        self.warnings: list[str] = []
        self.cancelled = False
        self.ran_out_of_time = False
        self.ran_out_of_iterations = False
        self._sign = 1.0 if sense == "max" else -1.0
        self._lock = threading.Lock()

    def time_left(self) -> float:
        return 0.0 if self.cancelled else max(0.0, self.deadline - time.monotonic())

    def leave_time_to_score(self, seconds: float) -> None:
        """A plan that takes `seconds` to score and write would end the job late, so the search stops sooner.

        The last plan may have to wait behind another that is being scored.
        """
        reserve = min(max(0.0, 2 * seconds - QUICK_FINISH), self.time_limit / 2)
        self.deadline = min(self.deadline, self._due - reserve)

    def should_stop(self) -> bool:
        """Whether the deadline has passed or the user has cancelled."""
        if time.monotonic() >= self.deadline:
            self.ran_out_of_time = True
            self.stop_flag[0] = 1
        return self.cancelled or self.ran_out_of_time

    def gap_closed(self) -> bool:
        best, bound = self.best, self.bound
        if best is None or bound is None:
            return False
        gap = 0.0 if self.better(best.objective, bound) else relative_gap(best.objective, bound)
        return gap is not None and gap <= max(self.gap, ROUNDING_GAP)

    def may_iterate(self, done: int) -> bool:
        """The condition of a method's main loop, after `done` rounds. It notes why the loop ended."""
        if self.should_stop() or self.gap_closed():
            return False
        if self.max_iterations is not None and done >= self.max_iterations:
            self.ran_out_of_iterations = True
            return False
        return True

    def cancel(self) -> None:
        self.cancelled = True
        self.stop_flag[0] = 1

    def better(self, objective: float, than: float) -> bool:
        return self._sign * objective > self._sign * than

    def offer(self, objective: float, build: Callable[[], PlanT]) -> None:
        """Report a feasible plan; the best one is kept.

        `build` is called later, on another thread and only if the plan is wanted: let it close over copies.
        """
        with self._lock:
            if self.best is None or self.better(objective, self.best.objective):
                self.best = Offer(float(objective), build)

    def preview(self, build: Callable[[], PlanT], conclude: Callable[[], Outcome[PlanT]] | None = None) -> None:
        """Report a feasible plan to show until one is offered. It never takes the place of the method's own.

        If the solver is told to stop and is slow to return, the run ends with this plan, or with what `conclude`
        returns on the solver's behalf. Both are called on another thread.
        """
        self.previewed = Preview(build, conclude)

    def prove(self, bound: float) -> None:
        """Report a bound that holds for the whole problem; the tightest one is kept."""
        with self._lock:
            if math.isfinite(bound) and (self.bound is None or self.better(self.bound, bound)):
                self.bound = float(bound)

    def warn(self, warning: str) -> None:
        with self._lock:
            if warning not in self.warnings:
                self.warnings.append(warning)

    def map(self, work: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """`work` on each item, on as many threads as are allowed, with the answers in order."""
        if self.threads == 1:
            return [work(item) for item in items]
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(work, items))

"""One solve, from a validated request to a result that the evaluator has passed.

The solver works on a thread of its own. The calling thread keeps the clock, publishes better plans, and returns the
best one even when the solver is stuck in native code and does not come back.
"""

import threading
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from commplan.errors import NoPlanError, SolveError
from commplan.planner import AnyPlanner, Request
from commplan.results import Result, Termination, relative_gap
from commplan.solving.control import ROUNDING_GAP, Offer, Outcome, Preview, RunControl
from commplan.solving.loading import load_link_models, load_solver, needs_link_models

TICK = 0.02
DEADLINE_GRACE = 0.7
CANCEL_GRACE = 0.35
"""Seconds that a solver has to return once told to stop."""
PUBLISHING_SHARE = 0.05
"""Of the run's time, the most that goes into scoring and publishing plans along the way."""
BOUND_TOLERANCE = 1e-6
BEATEN_BOUND = "The solver worked out a bound that its own plan beats. That bound must be wrong, so no bound is given."


class Progress(NamedTuple):
    phase: str
    objective: float | None
    bound: float | None
    seconds: float


class _Scored(NamedTuple):
    plan: Any
    objective: float
    metrics: Any


class Run:
    def __init__(self, planner: AnyPlanner, request: Request, *, threads: int = 1, spent: float = 0.0) -> None:
        """`spent` is time already used on this request, such as for reading it."""
        self._planner, self._request, self._solver = planner, request, load_solver(planner.name)
        if needs_link_models(request.problem):
            load_link_models()
        self._began = time.monotonic() - spent
        deadline = self._began + request.options.time_limit
        self.control = RunControl[Any](
            request.options, planner.sense(request.problem), threads=threads, deadline=deadline
        )
        if planner.scoring_seconds is not None:
            self.control.leave_time_to_score(planner.scoring_seconds(request.problem))
        self._best: _Scored | None = None
        self._start: _Scored | None = None
        self._unused_start: Any | None = None
        self._preview: _Scored | None = None
        self._previewed: Preview[Any] | None = None
        self._seen: Offer[Any] | None = None
        self._outcome: Outcome[Any] | None = None
        self._failure: BaseException | None = None
        self._thread: threading.Thread | None = None

    def solver_returned(self, wait: float) -> bool:
        """False if the solver's thread is still computing after `wait` more seconds."""
        if self._thread is not None:
            self._thread.join(wait)
        return self._thread is None or not self._thread.is_alive()

    def cancel(self) -> None:
        """Safe from any thread and from a signal handler."""
        self.control.cancel()

    def execute(
        self,
        on_progress: Callable[[Progress], None] | None = None,
        on_plan: Callable[[Result[Any, Any]], None] | None = None,
        saved_plan: Any | None = None,
    ) -> Result[Any, Any]:
        """Solve. `saved_plan` is the best plan of an earlier attempt at the same request."""
        for warning in self._request.problem.warnings:
            self.control.warn(warning)
        start = self._choose_start(saved_plan)
        self._thread = threading.Thread(target=self._solve, args=(start,), name="solver", daemon=True)
        self._thread.start()
        try:
            self._watch(self._thread, on_progress, on_plan)
        except BaseException:
            self.cancel()
            raise
        return self._finish()

    def _choose_start(self, saved_plan: Any | None) -> Any | None:
        given = self._request.initial_plan
        violations = self._consider(given) if given is not None and self._planner.scores_start else []
        if violations and not self._planner.repairs_start:
            but = ", except for its ids" if self._planner.keep_ids else ""
            self.control.warn(f"`initial_plan` is infeasible and was not used{but}: {violations[0]}")
            given, self._unused_start = None, given
        if saved_plan is not None:
            self._consider(saved_plan)
        if (best := self._best) is None:
            return given
        self._start, self._unused_start = best, None
        self.control.offer(best.objective, lambda: best.plan)
        self._seen = self.control.best
        return best.plan

    def _solve(self, start: Any | None) -> None:
        try:
            self._outcome = self._solver.solve(self._request.problem, self._request.options, self.control, start)
        except BaseException as failure:
            self._failure = failure

    def _watch(
        self,
        thread: threading.Thread,
        on_progress: Callable[[Progress], None] | None,
        on_plan: Callable[[Result[Any, Any]], None] | None,
    ) -> None:
        control, give_up, next_scoring = self.control, float("inf"), time.monotonic() + 0.1
        reported: object = None
        published: object = None
        objective: float | None = None
        while True:
            thread.join(min(TICK, control.time_left()) or TICK)
            if not thread.is_alive():
                return
            now = time.monotonic()
            if control.should_stop():
                give_up = min(give_up, now + (CANCEL_GRACE if control.cancelled else DEADLINE_GRACE))
                # With no plan in hand, a late answer is better than none.
                if now >= give_up and (control.best or control.previewed or control.cancelled):
                    return
            if (on_plan or on_progress) and now >= next_scoring and (published is None or not control.should_stop()):
                self._score_offer()
                if (shown := self._best or self._score_preview()) is not None:
                    objective = shown.objective
                    if on_plan and published != (objective, control.bound):
                        published = (objective, control.bound)
                        on_plan(self._result(shown, None, {}))
                    took = time.monotonic() - now
                    next_scoring = now + max(0.1, took / PUBLISHING_SHARE)
                    control.leave_time_to_score(took)
            if on_progress and reported != (state := (control.phase, objective, self._bound(objective))):
                reported = state
                on_progress(Progress(*state, now - self._began))

    def _score_offer(self) -> None:
        if (offer := self.control.best) is not None and offer is not self._seen:
            self._seen = offer
            plan = self._with_kept_ids(Outcome(offer.build())).plan
            if self._best is None or plan is not self._best.plan:
                self._require_feasible(plan)

    def _score_preview(self) -> _Scored | None:
        if (preview := self.control.previewed) is not None and preview is not self._previewed:
            plan = self._with_kept_ids(Outcome(preview.build())).plan
            self._previewed, self._preview = preview, self._scored(plan)[0] or self._preview
        return self._preview

    def _with_kept_ids(self, outcome: Outcome[Any]) -> Outcome[Any]:
        if self._unused_start is None or self._planner.keep_ids is None:
            return outcome
        return self._planner.keep_ids(self._request.problem, outcome, self._unused_start)

    def _scored(self, plan: Any) -> tuple[_Scored | None, list[str]]:
        """The plan with its score if it is feasible, and its violations."""
        scored = self._planner.score(self._request.problem, plan)
        usable = scored.objective is not None and scored.feasible
        return _Scored(plan, scored.objective or 0.0, scored.metrics) if usable else None, scored.violations

    def _consider(self, plan: Any) -> list[str]:
        """Keep the plan if it is feasible and no worse than the best; return its violations."""
        scored, violations = self._scored(plan)
        if scored is not None and not (self._best and self.control.better(self._best.objective, scored.objective)):
            self._best = scored
        return violations

    def _require_feasible(self, plan: Any) -> None:
        if violations := self._consider(plan):
            raise SolveError(f"The solver's plan failed the evaluator: {violations[0]}")

    def _finish(self) -> Result[Any, Any]:
        outcome, failure, control = self._outcome, self._failure, self.control
        if failure is not None and not (isinstance(failure, NoPlanError) and control.best is not None):
            raise failure
        if outcome is None and failure is None and control.previewed and control.previewed.conclude:
            outcome = control.previewed.conclude()
        if outcome is not None:
            if not (control.cancelled or control.ran_out_of_time):
                # Which plans were scored along the way depends on timing, so none of them may win a near tie.
                self._best, self._seen = self._start, None
            outcome = self._with_kept_ids(outcome)
            self._require_feasible(outcome.plan)
        if self._best is None or (control.best is not None and self._clearly_better(control.best.objective)):
            self._score_offer()
        self._best = self._best or self._score_preview()
        if self._best is None:
            raise NoPlanError("The solve was cancelled before it had a plan.")
        if control.bound is not None and self._bound(self._best.objective) is None:
            control.warn(BEATEN_BOUND)
        return self._result(self._best, self._termination(self._best.objective), outcome.metrics if outcome else {})

    def _clearly_better(self, objective: float) -> bool:
        assert self._best is not None
        margin = ROUNDING_GAP * abs(objective)
        return self.control.better(objective, self._best.objective) and abs(objective - self._best.objective) > margin

    def _bound(self, objective: float | None) -> float | None:
        """The proved bound, moved onto the objective if rounding put it behind, and dropped if more did."""
        bound = self.control.bound
        if bound is None or objective is None or not self.control.better(objective, bound):
            return bound
        return objective if abs(objective - bound) <= BOUND_TOLERANCE * max(abs(objective), abs(bound)) else None

    def _termination(self, objective: float) -> Termination:
        control, gap = self.control, relative_gap(objective, self._bound(objective))
        if control.cancelled:
            return "cancelled"
        if gap is not None and gap <= max(control.gap, ROUNDING_GAP):
            return "optimal"
        if control.ran_out_of_time:
            return "time_limit"
        return "iteration_limit" if control.ran_out_of_iterations else "converged"

    def _result(self, best: _Scored, termination: Termination | None, extra: Mapping[str, Any]) -> Result[Any, Any]:
        bound = self._bound(best.objective)
        gap = relative_gap(best.objective, bound)
        if gap is not None and gap <= ROUNDING_GAP:
            bound, gap = best.objective, 0.0
        metrics = self._planner.metrics(**(dict(best.metrics) | dict(extra))) if extra else best.metrics
        metrics = self._planner.with_ground_check(self._request.problem, best.plan, metrics)
        return self._planner.result_model(
            planner=self._planner.name,
            method=self._request.options.method,
            objective=best.objective,
            sense=self.control.sense,
            bound=bound,
            gap=gap,
            termination=termination,
            solve_seconds=time.monotonic() - self._began,
            plan=best.plan,
            metrics=metrics,
            warnings=[*self.control.warnings, *self._planner.warnings_of(self._request.problem, metrics)],
        )

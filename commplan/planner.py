"""What a planner's folder declares. Routes, OpenAPI, the command line and the page follow from it."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar, cast

from pydantic import Field, create_model

from commplan.errors import BrokenPlanError, InputError
from commplan.features import Drawing, PlanLinks
from commplan.radio.audit.ground_check import check_on_ground, ground_warnings, is_checked, require_ground
from commplan.results import Evaluation, MetricsT, PlanT, Result, Sense
from commplan.schema import Model, Options
from commplan.schema.labels import Labels, WebhookUrl
from commplan.schema.limits import Limit, Limits
from commplan.schema.problem import Problem
from commplan.schema.validation import validated
from commplan.solving.control import Outcome

ProblemT = TypeVar("ProblemT", bound=Problem)
OptionsT = TypeVar("OptionsT", bound=Options)


class Request(Model):
    """Each planner narrows these fields to its own types."""

    problem: Any
    options: Any
    initial_plan: Any
    name: str | None = Field(None, max_length=200, description="A label of your own for the job.")
    labels: Labels | None = Field(None, description="Pairs of strings of your own, by which the service finds the job.")
    webhook: WebhookUrl | None = Field(None, description="A URL to which the service posts the job once it has ended.")


class EvaluationRequest(Model):
    problem: Any
    plan: Any


@dataclass(frozen=True, eq=False)
class Planner(Generic[ProblemT, OptionsT, PlanT, MetricsT]):
    name: str
    question: str
    """What it answers, in one line of a planner's words."""
    description: str
    """The objective with its unit, and the paper."""
    methods: Mapping[str, str]
    problem: type[ProblemT]
    options: type[OptionsT]
    plan: type[PlanT]
    metrics: type[MetricsT]
    sense: Callable[[ProblemT], Sense]
    limits: Mapping[str, Limit]
    check_size: Callable[[ProblemT, Limits], None]
    """Refuses a problem too large even to evaluate. Pointers start at the request: `/problem/periods`."""
    check_solvable: Callable[[ProblemT, OptionsT, Limits], None]
    """Refuses what is infeasible by arithmetic, or beyond the chosen method."""
    evaluator: Callable[[ProblemT, PlanT], Evaluation[MetricsT]]
    draw: Callable[[ProblemT, PlanT], Drawing]
    example: Callable[[], dict[str, Any]]
    """A request body that solves in well under a second."""
    draw_scored: Callable[[ProblemT, PlanT, MetricsT, bool], Drawing] | None = None
    """As `draw`, where that would have to work out metrics that cost far more than the plan's size.
    The last argument says whether the drawing is for the page."""
    repairs_start: bool = False
    """Whether the solver is also given an `initial_plan` that is infeasible, to make what it can of it."""
    scores_start: bool = True
    """False where the solver itself never ends with less than its start, and scoring that first would take long."""
    check_start: Callable[[ProblemT, PlanT | None], None] | None = None
    """Refuses an `initial_plan`, or the lack of one, where the problem depends on it."""
    keep_ids: Callable[[ProblemT, Outcome[PlanT], PlanT], Outcome[PlanT]] | None = None
    """Gives a solver's plan the ids of an infeasible `initial_plan`, which the solver never saw."""
    links: Callable[[ProblemT, PlanT], Iterable[PlanLinks]] | None = None
    """The plan's links, for an audit. Without it they are the links and trunks of its drawing."""
    warnings: Callable[[MetricsT], Iterable[str]] | None = None
    """What a user should be told of a plan with these metrics."""
    scoring_seconds: Callable[[ProblemT], float] | None = None
    """About how long a plan takes to write out and evaluate, where that is too long to learn by trying."""

    @property
    def title(self) -> str:
        return self.name.title().replace("-", "")

    @property
    def unlimited(self) -> dict[str, float]:
        """Overrides that lift every limit, for a request that has been accepted already."""
        return {f"{self.name}.{name}": math.inf for name in self.limits}

    @cached_property
    def request_model(self) -> type[Request]:
        start = "A plan to start from. If it is feasible, the result is never worse."
        return create_model(
            f"{self.title}Request",
            __base__=Request,
            __doc__="A problem and how to solve it.",
            problem=(self.problem, Field(description="What to plan.")),
            options=(self.options, Field(default_factory=self.options, description="How to solve it.")),
            initial_plan=(cast(Any, self.plan) | None, Field(None, description=start)),
        )

    @cached_property
    def evaluation_request_model(self) -> type[EvaluationRequest]:
        return create_model(
            f"{self.title}EvaluationRequest",
            __base__=EvaluationRequest,
            __doc__="A problem and a plan for it.",
            problem=(self.problem, Field(description="What was to be planned.")),
            plan=(self.plan, Field(description="The plan to score.")),
        )

    @cached_property
    def result_model(self) -> type[Result[PlanT, MetricsT]]:
        base: type[Result[PlanT, MetricsT]] = cast(Any, Result)[self.plan, self.metrics]
        return create_model(f"{self.title}Result", __base__=base, __doc__=Result.__doc__)

    @cached_property
    def evaluation_model(self) -> type[Evaluation[MetricsT]]:
        base: type[Evaluation[MetricsT]] = cast(Any, Evaluation)[self.metrics]
        return create_model(f"{self.title}Evaluation", __base__=base, __doc__=Evaluation.__doc__)

    def read_request(self, body: object, overrides: Mapping[str, float] | None = None) -> Request:
        """Validate a request and check that it can be solved, within the limits or their `overrides`."""
        request, limits = validated(self.request_model, body), Limits(self.name, self.limits, overrides or {})
        try:
            self.check_size(request.problem, limits)
            require_ground(request.problem)
            self.check_solvable(request.problem, request.options, limits)
        except InputError as refusal:  # a point with no fix is the likely cause of any of these
            raise InputError(*refusal.errors[0], [*refusal.errors[1:], *request.problem.without_fix]) from None
        if self.check_start is not None:
            self.check_start(request.problem, request.initial_plan)
        return request

    def read_evaluation(self, body: object, overrides: Mapping[str, float] | None = None) -> EvaluationRequest:
        request = validated(self.evaluation_request_model, body)
        self.check_size(request.problem, Limits(self.name, self.limits, overrides or {}))
        require_ground(request.problem)
        return request

    def evaluate(self, problem: ProblemT, plan: PlanT) -> Evaluation[MetricsT]:
        scored = self.score(problem, plan)
        if scored.metrics is None:
            return scored
        return scored.model_copy(update={"metrics": self.with_ground_check(problem, plan, scored.metrics)})

    def score(self, problem: ProblemT, plan: PlanT) -> Evaluation[MetricsT]:
        """The evaluation without `ground_check`, which changes no score."""
        try:
            return self.evaluator(problem, plan)
        except BrokenPlanError as fault:
            return Evaluation(objective=None, feasible=False, violations=[str(fault)], metrics=None)

    def with_ground_check(self, problem: ProblemT, plan: PlanT, metrics: MetricsT) -> MetricsT:
        on_ground: Problem = problem
        if not is_checked(on_ground):
            return metrics
        check = check_on_ground(on_ground, self.draw(problem, plan), self.links(problem, plan) if self.links else None)
        return metrics.model_copy(update={"ground_check": check})

    def drawing(self, problem: ProblemT, plan: PlanT, metrics: MetricsT | None, *, on_page: bool = False) -> Drawing:
        """Of a result, which has its metrics."""
        if self.draw_scored is None or metrics is None:
            return self.draw(problem, plan)
        return self.draw_scored(problem, plan, metrics, on_page)

    def warnings_of(self, problem: ProblemT, metrics: MetricsT) -> list[str]:
        own = self.warnings(metrics) if self.warnings else ()
        return [*own, *ground_warnings(self.name, problem, getattr(metrics, "ground_check", None))]


AnyPlanner = Planner[Any, Any, Any, Any]

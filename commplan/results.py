"""What evaluators and solves return."""

from collections.abc import Iterable
from itertools import islice
from typing import Generic, Literal, Self, TypeVar

from pydantic import Field

from commplan.schema import Model

PlanT = TypeVar("PlanT", bound=Model)
MetricsT = TypeVar("MetricsT", bound=Model)
Sense = Literal["max", "min"]
Termination = Literal["optimal", "converged", "time_limit", "iteration_limit", "cancelled"]
MOST_VIOLATIONS = 50


class Evaluation(Model, Generic[MetricsT]):
    """A plan's score, from the problem and the plan alone."""

    objective: float | None = Field(
        description="The plan's score, in the planner's unit. It is null if the plan cannot be scored at all."
    )
    feasible: bool = Field(description="Whether the plan keeps every rule of the problem.")
    violations: list[str] = Field(description=f"The rules it breaks, the first {MOST_VIOLATIONS} at most.")
    metrics: MetricsT | None = Field(description="The plan in a planner's terms; null when it cannot be scored.")

    @classmethod
    def of(cls, objective: float, violations: Iterable[str], metrics: MetricsT) -> Self:
        broken = list(islice(violations, MOST_VIOLATIONS))
        return cls(objective=float(objective), feasible=not broken, violations=broken, metrics=metrics)


class Result(Model, Generic[PlanT, MetricsT]):
    """A plan, its score, and how close to the best it provably is."""

    planner: str = Field(description="The planner's name.")
    method: str = Field(description="The method that was asked for.")
    objective: float = Field(description="The plan's score from the planner's evaluator, in the planner's unit.")
    sense: Sense = Field(description="Whether more or less is better.")
    bound: float | None = Field(
        description="A score that no plan for this problem can beat. It is null if no bound was proved."
    )
    gap: float | None = Field(
        description="The distance from the objective to the bound, as a share of the objective. The best plan is at "
        "most this much better. It may be null, as when there is no bound."
    )
    termination: Termination | None = Field(description="Why the solve ended; null while it runs.")
    solve_seconds: float = Field(description="Time spent solving, in seconds.")
    plan: PlanT = Field(description="The plan. You can pass it unchanged to `evaluate`, or as an `initial_plan`.")
    metrics: MetricsT = Field(description="The plan in a planner's terms.")
    warnings: list[str] = Field(description="What to know before acting on the plan.")


def relative_gap(objective: float, bound: float | None) -> float | None:
    """None when there is no bound, or the objective is zero and the bound is not."""
    if bound is None:
        return None
    if objective == 0:
        return 0.0 if bound == 0 else None
    return min(abs(bound - objective) / abs(objective), 1e300)

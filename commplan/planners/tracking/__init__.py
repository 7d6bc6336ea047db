"""Mobile resources that follow groups of sensors as they split and merge."""

from commplan.planner import Planner
from commplan.planners.tracking.checks import LIMITS, check_size, check_solvable, scoring_seconds
from commplan.planners.tracking.draw import draw, plan_links
from commplan.planners.tracking.evaluate import evaluate
from commplan.planners.tracking.example import example
from commplan.planners.tracking.schema import TrackingMetrics, TrackingOptions, TrackingPlan, TrackingProblem
from commplan.planners.tracking.start import keep_ids

PLANNER = Planner(
    name="tracking",
    question="Where should mobile resources fly to stay close to groups that move, split and merge?",
    description="Minimises the squared distance from a sensor to its nearest resource, in length squared. It is "
    "averaged over the sensors by their `weight`, and then over the periods. After Sharma, Salapaka and Beck, "
    "“Entropy Based Algorithm for Combinatorial Optimization Problems with Mobile Sites and Resources”.",
    methods={
        "auto": (
            "Improves each period by local search, and carries gains over to the neighbouring periods. With a "
            "`max_speed` it plans whole flights."
        ),
        "annealing": (
            "The paper's deterministic annealing. A control law steers the resources, which split and merge as the "
            "groups do."
        ),
        "scalable-annealing": (
            "The same as `annealing`, but it ignores the negligible pull of a sensor on resources far from it."
        ),
        "frame-by-frame": (
            "The paper's baseline. It clusters the sensors afresh in each period, and then matches the resources from "
            "one period to the next."
        ),
    },
    problem=TrackingProblem,
    options=TrackingOptions,
    plan=TrackingPlan,
    metrics=TrackingMetrics,
    sense=lambda _problem: "min",
    limits=LIMITS,
    check_size=check_size,
    check_solvable=check_solvable,
    evaluator=evaluate,
    draw=draw,
    example=example,
    keep_ids=keep_ids,
    links=plan_links,
    scoring_seconds=scoring_seconds,
)

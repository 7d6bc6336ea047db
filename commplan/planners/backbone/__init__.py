"""Backbone nodes placed for throughput, after chapters 3 and 4 of Craparo's thesis."""

from commplan.planner import Planner
from commplan.planners.backbone.checks import LIMITS, check_size, check_solvable
from commplan.planners.backbone.draw import draw
from commplan.planners.backbone.evaluate import evaluate
from commplan.planners.backbone.example import example
from commplan.planners.backbone.schema import BackboneMetrics, BackboneOptions, BackbonePlan, BackboneProblem
from commplan.planners.backbone.start import keep_ids

PLANNER = Planner(
    name="backbone",
    question="Where do backbone nodes go, so that the sensors get the throughput that they need?",
    description=(
        "Places nodes anywhere and gives each a cluster of fixed or mobile sensors. Depending on `goal`, the "
        "objective is the weight served, the number of nodes, or the least or total throughput in data per unit of "
        "time. After chapters 3 and 4 of Craparo's thesis (2008)."
    ),
    methods={
        "auto": (
            "Finds a plan by local search and works out a bound. It then tries to prove the plan optimal with a "
            "reduced mixed-integer program. It suits any size."
        ),
        "milp": (
            "Solves the thesis's network design model as a mixed-integer program in HiGHS. It considers every "
            "position at which a node could be useful."
        ),
        "greedy": (
            "Adds nodes one at a time, each where it gains the most. It serves at least 1 − 1/e (63%) of the optimum."
        ),
        "search": (
            "Tries every placement of the nodes, each with its best assignment of sensors. It suits only small "
            "problems."
        ),
    },
    problem=BackboneProblem,
    options=BackboneOptions,
    plan=BackbonePlan,
    metrics=BackboneMetrics,
    sense=lambda problem: "min" if problem.goal == "fewest-nodes" else "max",
    limits=LIMITS,
    check_size=check_size,
    check_solvable=check_solvable,
    evaluator=evaluate,
    draw=draw,
    example=example,
    keep_ids=keep_ids,
)

"""The cheapest network that is really connected."""

from commplan.planner import Planner
from commplan.planners.mesh.checks import LIMITS, check_size, check_solvable, scoring_seconds
from commplan.planners.mesh.draw import draw, draw_scored
from commplan.planners.mesh.evaluate import evaluate, plan_links, warnings_of
from commplan.planners.mesh.example import example
from commplan.planners.mesh.schema import MeshMetrics, MeshOptions, MeshPlan, MeshProblem

PLANNER = Planner(
    name="mesh",
    question="How few nodes, on which sites, let everyone reach a base, even if one fails?",
    description="Chooses sites for nodes that serve the sensors and form one connected network. Depending on `goal`, "
    "it minimises the nodes' total cost, in the unit of `cost`, or maximises the weight served or expected within a "
    "budget, in the unit of `weight`. This planner is our own, and follows no paper.",
    methods={
        "auto": (
            "Improves a connected network by local search, while an exact search (branch and cut) works on the bound. "
            "It supports every rule."
        ),
        "milp": (
            "Solves the problem as a mixed-integer program in HiGHS. It supports every rule, but not the goal "
            "`most-expected`."
        ),
        "greedy": "Covers the sensors greedily, then joins the nodes by shortest paths. It supports every rule.",
    },
    problem=MeshProblem,
    options=MeshOptions,
    plan=MeshPlan,
    metrics=MeshMetrics,
    sense=lambda problem: "min" if problem.goal == "least-cost" else "max",
    limits=LIMITS,
    check_size=check_size,
    check_solvable=check_solvable,
    evaluator=evaluate,
    draw=draw,
    draw_scored=draw_scored,
    example=example,
    repairs_start=True,
    links=plan_links,
    warnings=warnings_of,
    scoring_seconds=scoring_seconds,
)

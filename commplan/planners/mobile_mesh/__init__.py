"""Moving teams kept in contact with base, by vehicles that need batteries."""

from commplan.planner import Planner
from commplan.planners.mobile_mesh.checks import LIMITS, check_size, check_solvable, check_start, scoring_seconds
from commplan.planners.mobile_mesh.draw import draw
from commplan.planners.mobile_mesh.evaluate import evaluate, plan_links, warnings_of
from commplan.planners.mobile_mesh.example import example
from commplan.planners.mobile_mesh.metrics import MobileMeshMetrics
from commplan.planners.mobile_mesh.schema import MobileMeshOptions, MobileMeshPlan, MobileMeshProblem

PLANNER = Planner(
    name="mobile-mesh",
    question="Where should drones and trucks relay, and when, so that moving teams stay in contact with base?",
    description="Maximises the weight × periods in which sensors reach a base, or minimises the weight × periods since "
    "their last contact. Vehicles travel between sites, and come home within their endurance. It is our own.",
    methods={
        "auto": "Takes vehicles out and puts them back on their best schedules, with a bound beside it.",
        "milp": "The time-expanded model in HiGHS, for small problems.",
        "greedy": "One still network for the whole mission, with each vehicle shuttling to its station.",
    },
    problem=MobileMeshProblem,
    options=MobileMeshOptions,
    plan=MobileMeshPlan,
    metrics=MobileMeshMetrics,
    sense=lambda problem: "max" if problem.goal == "most-contact" else "min",
    limits=LIMITS,
    check_size=check_size,
    check_solvable=check_solvable,
    check_start=check_start,
    evaluator=evaluate,
    draw=draw,
    example=example,
    repairs_start=True,
    scores_start=False,
    links=plan_links,
    warnings=warnings_of,
    scoring_seconds=scoring_seconds,
)

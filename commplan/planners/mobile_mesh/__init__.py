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
    description="Schedules vehicles that carry relays between sites, and brings them home within their endurance. "
    "Depending on `goal`, it maximises the periods in which sensors reach a base, or minimises the periods since "
    "their last contact. Each sensor counts by its `weight`. This planner is our own, and follows no paper.",
    methods={
        "auto": (
            "Improves the plan by taking vehicles out and giving each its best schedule again. It works out a bound "
            "at the same time."
        ),
        "milp": "Solves all periods as one mixed-integer program in HiGHS. It suits only small problems.",
        "greedy": "Plans one fixed network for the whole mission. Each vehicle shuttles between its home and one site.",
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

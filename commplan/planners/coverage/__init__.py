"""Where to station facilities, period by period, over links that fail (Patel)."""

from commplan.planner import Planner
from commplan.planners.coverage.checks import LIMITS, check_size, check_solvable, scoring_seconds
from commplan.planners.coverage.draw import draw, plan_links
from commplan.planners.coverage.evaluate import evaluate
from commplan.planners.coverage.example import example
from commplan.planners.coverage.schema import CoverageMetrics, CoverageOptions, CoveragePlan, CoverageProblem
from commplan.planners.coverage.start import keep_ids

PLANNER = Planner(
    name="coverage",
    question="Where should facilities stand, period by period, to cover the most demand over links that fail?",
    description="Maximises the weight expected to have a working link, summed over the periods, less the cost of "
    "moves, in the unit of `weight`. After Patel's 2003 thesis on the dynamic maximum expected covering problem.",
    methods={
        "auto": (
            "Searches by simulated annealing while it works out a bound. It then improves the plan, and tries to "
            "prove it optimal, with mixed-integer programs. It supports every rule."
        ),
        "relocation-heuristic": (
            "Places facilities greedily, one period at a time, and favours the sites already in use (section 3.1 of "
            "the thesis)."
        ),
        "no-relocation-heuristic": (
            "Places facilities greedily for all periods together, and never moves them (section 3.2 of the thesis)."
        ),
        "milp": (
            "Solves the whole problem as a mixed-integer program in HiGHS (section 2.3 of the thesis). It supports "
            "every rule."
        ),
        "column-generation": (
            "Generates placements for each period and combines them in a linear program, which gives a bound at every "
            "iteration (chapter 4 of the thesis)."
        ),
        "dynamic-programming": (
            "Finds the best sequence among each period's best placements (section 3.3 of the thesis). It is exact, "
            "and suits only small problems."
        ),
    },
    problem=CoverageProblem,
    options=CoverageOptions,
    plan=CoveragePlan,
    metrics=CoverageMetrics,
    sense=lambda _problem: "max",
    limits=LIMITS,
    check_size=check_size,
    check_solvable=check_solvable,
    evaluator=evaluate,
    draw=draw,
    example=example,
    keep_ids=keep_ids,
    links=plan_links,
    warnings=lambda metrics: metrics.link_doubts.warnings if metrics.link_doubts else (),
    scoring_seconds=scoring_seconds,
)

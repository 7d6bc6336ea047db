"""A transmission timetable, and where the receivers go."""

from commplan.planner import Planner
from commplan.planners.tdma.checks import LIMITS, check_size, check_solvable
from commplan.planners.tdma.draw import draw
from commplan.planners.tdma.evaluate import evaluate
from commplan.planners.tdma.example import example
from commplan.planners.tdma.schema import TdmaMetrics, TdmaOptions, TdmaPlan, TdmaProblem
from commplan.planners.tdma.start import keep_ids

PLANNER = Planner(
    name="tdma",
    question="Who sends to which receiver when, and where do the receivers go, to collect the most data in time?",
    description=(
        "Makes a time-division timetable, and places nodes, to maximise the data delivered within a window, in the "
        "unit of `data`. After Craparo, Cooperative Exploration under Communication Constraints, sections 3.3.5 to "
        "3.3.7."
    ),
    methods={
        "auto": (
            "Shares out the sending time by a linear program, and chooses the slots by mixed-integer programs. It "
            "moves the nodes to where they collect more. It suits any problem."
        ),
        "lp": (
            "Shares out the sending time by a linear program, and turns it into a timetable. It allows for handoffs "
            "as `handoff_rule` says. It takes only fixed nodes."
        ),
        "grid": (
            "The thesis's way to place nodes. It finds the best of all placements on a grid, and makes each timetable "
            "as `lp` does."
        ),
    },
    problem=TdmaProblem,
    options=TdmaOptions,
    plan=TdmaPlan,
    metrics=TdmaMetrics,
    sense=lambda _problem: "max",
    limits=LIMITS,
    check_size=check_size,
    check_solvable=check_solvable,
    evaluator=evaluate,
    draw=draw,
    example=example,
    keep_ids=keep_ids,
)

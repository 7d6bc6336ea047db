"""Cooperative exploration under communication limits, after sections 4.5 and 4.6 of Craparo's thesis."""

from commplan.planner import Planner
from commplan.planners.exploration.checks import LIMITS, check_size, check_solvable
from commplan.planners.exploration.draw import draw
from commplan.planners.exploration.evaluate import evaluate
from commplan.planners.exploration.example import example
from commplan.planners.exploration.schema import (
    ExplorationMetrics,
    ExplorationOptions,
    ExplorationPlan,
    ExplorationProblem,
)
from commplan.planners.exploration.start import keep_ids

PLANNER = Planner(
    name="exploration",
    question="How do mobile sensors visit every location, or cover an area, soonest while staying connected?",
    description=(
        "Moves sensors and backbone nodes step by step. A location is visited when a sensor stands on it and gets "
        "`min_throughput`. The objective is the number of steps until all are visited. Of two plans with as many "
        "steps, the one with the larger `discounted_value` is better. After sections 4.5 and 4.6 of Craparo's thesis "
        "(2008)."
    ),
    methods={
        "auto": (
            "Looks ahead by simulating whole missions, and moves visits between steps. It is never worse than the "
            "other methods."
        ),
        "joint": (
            "The thesis's Algorithm A. Each step places sensors and nodes together to visit the most new value. A "
            "small step is solved exactly."
        ),
        "joint-greedy": "The same as `joint`, but each step adds its nodes greedily, one at a time.",
        "sequential": (
            "The thesis's Algorithm B. Each step moves the sensors first, and then places the nodes. A small step is "
            "solved exactly."
        ),
        "sequential-greedy": "The same as `sequential`, but each step adds its nodes greedily, one at a time.",
    },
    problem=ExplorationProblem,
    options=ExplorationOptions,
    plan=ExplorationPlan,
    metrics=ExplorationMetrics,
    sense=lambda _problem: "min",
    limits=LIMITS,
    check_size=check_size,
    check_solvable=check_solvable,
    evaluator=evaluate,
    draw=draw,
    example=example,
    keep_ids=keep_ids,
)

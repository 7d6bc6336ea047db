"""Relay positions and multihop routes, chosen together."""

from commplan.planner import Planner
from commplan.planners.relays.checks import LIMITS, check_size, check_solvable
from commplan.planners.relays.draw import draw
from commplan.planners.relays.evaluate import evaluate
from commplan.planners.relays.example import example
from commplan.planners.relays.schema import RelaysMetrics, RelaysOptions, RelaysPlan, RelaysProblem
from commplan.planners.relays.start import keep_ids

PLANNER = Planner(
    name="relays",
    question="Where should relays stand, and which of them should each sensor's traffic pass through?",
    description="Minimises the mean cost of the traffic's routes, in length squared. A route costs the weighted sum "
    "of the squares of its hops' lengths. After Kale and Salapaka, “Maximum Entropy Principle-Based Algorithm for "
    "Simultaneous Resource Location and Multihop Routing in Multiagent Networks”.",
    methods={
        "auto": (
            "Runs `annealing` and `two-step`, then improves the plan by local search and by moving relays elsewhere."
        ),
        "annealing": "The paper's deterministic annealing of positions and route probabilities.",
        "two-step": "The paper's baseline: cluster the sensors, then route between the clusters' centres.",
    },
    problem=RelaysProblem,
    options=RelaysOptions,
    plan=RelaysPlan,
    metrics=RelaysMetrics,
    sense=lambda _problem: "min",
    limits=LIMITS,
    check_size=check_size,
    check_solvable=check_solvable,
    evaluator=evaluate,
    draw=draw,
    example=example,
    keep_ids=keep_ids,
)

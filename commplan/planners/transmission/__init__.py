"""Which parts of a map estimate to send within a budget."""

from commplan.planner import Planner
from commplan.planners.transmission.checks import LIMITS, check_size, check_solvable
from commplan.planners.transmission.draw import draw
from commplan.planners.transmission.evaluate import evaluate
from commplan.planners.transmission.example import example
from commplan.planners.transmission.schema import (
    TransmissionMetrics,
    TransmissionOptions,
    TransmissionPlan,
    TransmissionProblem,
)

PLANNER = Planner(
    name="transmission",
    question="Which parts of my map estimate should I send when the link cannot carry all of it?",
    description=(
        "Chooses messages and their covariance intersection weights to maximise the entropy removed from the "
        "receiver's estimate, in nats. After Craparo, Cooperative Exploration under Communication Constraints, "
        "sections 2.3 and 5.2."
    ),
    methods={
        "auto": (
            "Solves small groups of states exactly. For larger groups it runs the thesis's methods, and improves on "
            "them by local search."
        ),
        "knapsack": (
            "Lists every way to send each group of states, and chooses the best combination exactly, as a "
            "multiple-choice knapsack problem."
        ),
        "fptas": (
            "Solves the same problem as `knapsack` approximately. Its plan removes at least 1 − `epsilon` of the "
            "entropy that the best plan does."
        ),
        "submatrices": (
            "Draws random sets of states as messages, weighs them by a convex relaxation, and keeps the best that fit "
            "the budget. It then works out their weights again. It suits full matrices."
        ),
        "largest-blocks": (
            "A baseline that sends whole groups of states. It starts with the groups where the sender's diagonal most "
            "exceeds the receiver's."
        ),
        "one-submatrix": (
            "A baseline that sends one large message. It takes the states where the sender's diagonal most exceeds "
            "the receiver's."
        ),
        "best-submatrix": (
            "A baseline that sends one large message. It tries every choice of states, and takes the best."
        ),
    },
    problem=TransmissionProblem,
    options=TransmissionOptions,
    plan=TransmissionPlan,
    metrics=TransmissionMetrics,
    sense=lambda _problem: "max",
    limits=LIMITS,
    check_size=check_size,
    check_solvable=check_solvable,
    evaluator=evaluate,
    draw=draw,
    example=example,
)

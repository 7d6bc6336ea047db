"""`cluster-heads`: the least transmit power with redundant links."""

from commplan.planner import Planner
from commplan.planners.cluster_heads.checks import LIMITS, check_size, check_solvable
from commplan.planners.cluster_heads.draw import draw
from commplan.planners.cluster_heads.evaluate import evaluate, warnings
from commplan.planners.cluster_heads.example import example
from commplan.planners.cluster_heads.schema import (
    ClusterHeadsMetrics,
    ClusterHeadsOptions,
    ClusterHeadsPlan,
    ClusterHeadsProblem,
)

PLANNER = Planner(
    name="cluster-heads",
    question="Where do cluster heads go, so that every sensor reaches several of them with the least power?",
    description=(
        "Minimises the total power of all links, in the unit of `power_coefficient`. A link's power is "
        "`power_coefficient` × its sensor's `weight` × its length ^ `path_loss_exponent`. After Ning and Cassandras, "
        "“Optimal Cluster-head Deployment in Wireless Sensor Networks with Redundant Link Requirements”."
    ),
    methods={
        "auto": "Moves the least useful heads to where sensors need the most power, and combines good plans.",
        "sla": (
            "The paper's sequential location and allocation. From each random start, it takes turns at linking the "
            "sensors and moving the heads."
        ),
        "incremental": "Grows the network sensor by sensor, adding heads as they are needed.",
    },
    problem=ClusterHeadsProblem,
    options=ClusterHeadsOptions,
    plan=ClusterHeadsPlan,
    metrics=ClusterHeadsMetrics,
    sense=lambda _problem: "min",
    limits=LIMITS,
    check_size=check_size,
    check_solvable=check_solvable,
    evaluator=evaluate,
    draw=draw,
    example=example,
    repairs_start=True,
    warnings=warnings,
)

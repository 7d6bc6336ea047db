"""Propagation and the link matrix: published test values, speed, and a large `coverage` problem on terrain."""

import random

from benchmarks.harness import Bench
from benchmarks.suites.terrain import matrices, models
from benchmarks.suites.terrain.scenes import Scene, mountains
from commplan.radio.links.matrix import estimate
from commplan.radio.warm_up import warm_up
from commplan.solving.cores import usable_cores

SEARCH_SECONDS = 10


def run(bench: Bench) -> None:
    warm_up()
    scene = mountains(bench)
    models.validate(bench)
    models.time_profiles(bench, scene)
    matrices.against_full(bench, scene)
    matrices.growth(bench, scene)
    if scene.reference:
        matrices.agreement(bench, scene)
    large_coverage(bench, scene)


def large_coverage(bench: Bench, scene: Scene) -> None:
    large = scene.scattered(2000, 50_000)
    problem = large.problem() | {"facilities": 20}
    # A matrix that an earlier run kept must not stand in for the work, so the budget differs by a hair.
    problem["link_budget"]["extra_loss_db"] = random.uniform(0, 1e-6)
    time_limit = 1.5 * estimate(*large.links()).seconds / min(usable_cores(), 2) + SEARCH_SECONDS
    result = bench.solve_apart("coverage", problem, time_limit=time_limit)
    measured = f"{result['peak_megabytes']:,.0f} MB; covers {result['objective']:,.0f} in {result['seconds']:.0f} s"
    holds = result["peak_megabytes"] <= 2000 and result["objective"] > 0
    bench.target("coverage of 2,000 sites × 50,000 sensors fits in 2 GB", holds, measured)

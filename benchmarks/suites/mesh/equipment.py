"""The goal `most-expected`, and what reliability and node types add to a job's time."""

import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

import commplan
from benchmarks.harness import Bench
from benchmarks.suites.mesh.instances import Problem, on_mountains, region
from benchmarks.suites.terrain.scenes import Scene, mountains
from commplan.planners.mesh import PLANNER
from commplan.run import Run
from commplan.solving.cores import usable_cores

REFERENCES = ((125, 8, 0.828), (120, 12, 0.845), (115, 15, 0.803))
"""The loss in dB at which a link has an even chance, the nodes, and the share that a plain annealer can expect."""
SEARCH_SECONDS, SCALE_SECONDS, ROUNDS = 5, 60, 12


def run(bench: Bench) -> None:
    scene = mountains(bench)
    most_expected(bench, scene)
    at_scale(bench, scene)
    reliability(bench, scene)
    node_types(bench, scene)


def most_expected(bench: Bench, scene: Scene) -> None:
    rows = []
    for most_loss, nodes, reference in REFERENCES:
        problem = on_mountains(scene, most_loss) | {"budget": nodes}
        served = commplan.solve("mesh", problem | {"goal": "most-served"}, {"time_limit": 10}).metrics
        problem["goal"] = "most-expected"
        greedy = commplan.solve("mesh", problem, {"method": "greedy", "time_limit": 30}).metrics.reliability
        ours = commplan.solve("mesh", problem, {"time_limit": SEARCH_SECONDS})  # its links are kept by now
        shares = [served.served_weight / served.total_weight]
        shares += [share for one in (served.reliability, ours.metrics.reliability) for share in _shares(one)]
        shares += [greedy.expected_share, ours.bound / served.total_weight]
        rows.append((most_loss, nodes, *(f"{share:.1%}" for share in shares)))
        if scene.reference:
            found = ours.metrics.reliability.expected_share
            claim = f"{most_loss} dB: an expected {reference:.1%} within {SEARCH_SECONDS} s, to 0.3 points"
            bench.target(claim, found >= reference - 0.003, f"{found:.1%}")
    header = ("dB", "nodes", "most-served serves", "expects", "worst 5%", "most-expected expects", "worst 5%")
    bench.table(f"400 sites and 1,500 sensors on {scene.name}", (*header, "greedy expects", "bound"), rows)


def _shares(found: Any) -> tuple[float, float]:
    return found.expected_share, found.worst_share


def at_scale(bench: Bench, scene: Scene) -> None:
    problem = on_mountains(scene.scattered(2_000, 50_000), 112) | {"goal": "most-expected", "budget": 60}
    problem["link_budget"]["profile_step"] = 90 + np.random.default_rng().random()  # so that no links are kept
    large = bench.solve_apart("mesh", problem, time_limit=SCALE_SECONDS)
    share, seconds = large["objective"] / 50_000, large["seconds"]
    measured = f"{seconds:.1f} s, {large['peak_megabytes']:.0f} MB, {share:.1%} expected"
    bench.target(
        f"2,000 sites and 50,000 sensors within a second of {SCALE_SECONDS} s", seconds <= SCALE_SECONDS + 1, measured
    )


def _processor_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def _job(problem: Problem, **options: object) -> float:
    """Processor seconds, with links that no earlier job has kept."""
    if "link_budget" in problem:
        problem = problem | {
            "link_budget": problem["link_budget"] | {"profile_step": 90 + np.random.default_rng().random() / 100}
        }
    request = PLANNER.read_request({"problem": problem, "options": {"time_limit": 600} | options})
    return _processor_seconds(Run(PLANNER, request, threads=usable_cores()).execute)


def reliability(bench: Bench, scene: Scene) -> None:
    evaluate = import_module("commplan.planners.mesh.evaluate")
    rows, plain, spent = [], evaluate.reliability_of, [0.0]

    def timed(mesh: Any) -> Any:
        began, found = time.process_time(), plain(mesh)
        spent[0] += time.process_time() - began
        return found

    evaluate.reliability_of = timed  # type: ignore[attr-defined]
    for name, problem in (
        ("135 dB, 8 nodes", on_mountains(scene, 145) | {"goal": "most-served", "budget": 8}),
        ("110 dB, 12 nodes", on_mountains(scene, 120) | {"goal": "most-served", "budget": 12}),
        ("125 dB, least cost", on_mountains(scene, 135)),
        (
            "1,000 sites, 20,000 sensors",
            on_mountains(scene.scattered(1_000, 20_000), 120) | {"goal": "most-served", "budget": 40},
        ),
    ):
        spent[0] = 0.0
        seconds = _job(problem, max_iterations=ROUNDS)
        rows.append((name, seconds, spent[0]))
        added = spent[0] / (seconds - spent[0])
        bench.target(f"{name}: reliability adds at most a tenth", added <= 0.1, f"{added:.1%}")
    evaluate.reliability_of = plain  # type: ignore[attr-defined]
    bench.table(f"Processor seconds of a job of {ROUNDS} rounds at most", ("problem", "job", "reliability"), rows)


def node_types(bench: Bench, scene: Scene) -> None:
    """The one type is the middle one of the three."""
    costs, rows = (90, 150, 250), []
    by_range = [{"range": 100 * factor, "trunk_range": 120 * factor} for factor in (0.8, 1, 1.3)]
    by_gain = [{"radio": {"gain_dbi": gain}} for gain in (0, 3, 6)]
    by_mast = [{"radio": {"gain_dbi": gain, "antenna_height": height}} for gain, height in ((0, 6), (3, 10), (6, 18))]
    goal = {"goal": "most-served", "budget": 1800}
    for name, problem, kinds in (
        ("three ranges", region(1, 1500, 400, range=100, trunk_range=120, budget=1800), by_range),
        ("three gains", on_mountains(scene, 125) | goal, by_gain),
        ("three gains and masts", on_mountains(scene, 125) | goal, by_mast),
        ("those, with 60 sensors", on_mountains(scene.scattered(400, 60), 125) | goal, by_mast),
    ):
        types = [{"id": f"type {cost}", "cost": cost} | kind for cost, kind in zip(costs, kinds, strict=True)]
        for method, options in (("greedy", {}), ("auto", {"max_iterations": ROUNDS})):
            one, three = (
                _job(problem | {"node_types": some}, method=method, **options) for some in (types[1:2], types)
            )
            rows.append((name, method, one, three))
            bench.target(
                f"{name}, {method}: at most four times the time of one type", three <= 4 * one, f"{three / one:.1f}"
            )
    bench.table(f"Processor seconds, with {ROUNDS} rounds of auto", ("types", "method", "one", "three"), rows)

"""The thesis's comparison of Algorithms A and B, `auto` against A, and large missions."""

import math
from typing import Any

import numpy as np

import commplan
from benchmarks.harness import Bench, time_to_reach
from benchmarks.instances import points
from commplan.registry import planner_named

Problem = dict[str, Any]
INSTANCES = 100
METHODS = ("joint", "joint-greedy", "sequential", "sequential-greedy")
THESIS = {"joint": 0.72, "joint-greedy": 0.67, "sequential": 0.57}
DISCOUNT = 0.8


def survey(seed: int, sensors: int, locations: int, nodes: int, radius: float, reach: float) -> Problem:
    """The seed's first feasible mission in a square of side 1000. The sensors start on locations.

    A node serves its share of the sensors out to `radius`.
    """
    rng = np.random.default_rng(seed)
    while True:
        places = rng.uniform(0, 1000, (locations, 2))
        problem = {"sensors": points(places[:sensors]), "locations": points(places), "nodes": nodes, "reach": reach}
        problem["min_throughput"] = nodes / (math.e * sensors * radius**2)
        try:
            planner_named("exploration").read_request({"problem": problem})
        except commplan.InputError:
            continue
        return problem


def run(bench: Bench) -> None:
    _thesis(bench)
    _valued(bench)
    _auto_against_a(bench)
    _large(bench)


def _thesis_missions(radius: float = 100) -> list[Problem]:
    """The thesis gives the counts, but neither the radio nor the reach."""
    return [survey(seed, 5, 25, 2, radius, 400) for seed in range(INSTANCES)]


def _thesis(bench: Bench) -> None:
    rows, ahead = [], []
    for radius in (60, 100):
        missions, share, reward = _thesis_missions(radius), {}, {}
        steps = {}
        for method in METHODS:
            results = [commplan.solve("exploration", mission, {"method": method}) for mission in missions]
            visited = np.array([result.metrics.visited_by_step[:5] for result in results])
            share[method], reward[method] = visited[:, -1].mean() / 25, (visited @ DISCOUNT ** np.arange(5)).mean()
            steps[method] = float(np.mean([result.objective for result in results]))
        for method in METHODS:
            published, gain = THESIS.get(method), reward[method] / reward["sequential"] - 1
            rows.append(
                [
                    radius,
                    method,
                    f"{share[method]:.1%}",
                    published and f"{published:.0%}",
                    f"{gain:+.0%}",
                    steps[method],
                ]
            )
        ahead.append((share["joint"], share["sequential"]))
    header = ["Radius", "Method", "Visited at ⌈L/N⌉", "Thesis", "Discounted reward against B", "Mean steps"]
    bench.table(f"Algorithms A and B: {INSTANCES} missions of 25 locations, 5 sensors and 2 nodes", header, rows)
    measured = "; ".join(f"{a:.1%} against {b:.1%}" for a, b in ahead)
    bench.target(
        "A is 10 points ahead of B at ⌈L/N⌉ (the thesis: 72% against 57%)", all(a > b + 0.1 for a, b in ahead), measured
    )


def _valued(bench: Bench) -> None:
    totals = np.zeros(2)
    for seed, blind in enumerate(_thesis_missions()):
        weights = np.random.default_rng([seed, 1]).random(25).tolist()
        locations = [point | {"weight": weight} for point, weight in zip(blind["locations"], weights, strict=True)]
        valued = blind | {"locations": locations, "discount": DISCOUNT}
        for column, problem in enumerate((valued, blind)):
            opening = {"steps": commplan.solve("exploration", problem, {"method": "joint"}).plan.steps[:5]}
            totals[column] += commplan.evaluate("exploration", valued, opening).metrics.discounted_value
    gain = totals[0] / totals[1] - 1
    bench.target(
        "A gains discounted value by ⌈L/N⌉ from knowing the weights (the thesis: 15–30%)", gain > 0, f"{gain:+.1%}"
    )


def _auto_against_a(bench: Bench) -> None:
    families = {
        "25 locations, 5 sensors, 2 nodes": _thesis_missions()[:40],
        "80 locations, 10 sensors, 3 nodes": [survey(seed, 10, 80, 3, 80, 300) for seed in range(10)],
    }
    rows, worse = [], 0
    for name, missions in families.items():
        ours = [commplan.solve("exploration", mission) for mission in missions]
        theirs = np.array(
            [commplan.solve("exploration", mission, {"method": "joint"}).objective for mission in missions]
        )
        steps, proved = np.array([result.objective for result in ours]), sum(r.termination == "optimal" for r in ours)
        worse += int((steps > theirs).sum())
        seconds = max(result.solve_seconds for result in ours)
        rows.append([name, len(missions), theirs.mean(), steps.mean(), int((steps < theirs).sum()), proved, seconds])
    header = ["Missions", "Count", "`joint` steps", "`auto` steps", "Shorter", "Proved optimal", "Longest `auto` s"]
    bench.table("`auto` against Algorithm A", header, rows)
    bench.target("`auto` is never worse than A", worse == 0, f"worse on {worse}")


def _large(bench: Bench) -> None:
    rows, slowest = [], 0.0
    for nodes, radius, reach in (6, 50, 150), (10, 80, 70):
        mission = survey(0, 30, 1000, nodes, radius, reach)
        greedy = bench.solve_apart("exploration", mission, method="joint-greedy", time_limit=60)
        ours = bench.solve_apart("exploration", mission, time_limit=60)
        slowest = max(slowest, ours["seconds"])
        found = time_to_reach("exploration", mission, ours["objective"], time_limit=60)
        figures = (ours[name] for name in ("objective", "bound", "seconds", "peak_megabytes"))
        rows.append([nodes, radius, reach, greedy["objective"], *figures, found])
    header = [
        "Nodes",
        "Radius",
        "Reach",
        "`joint-greedy` steps",
        "`auto` steps",
        "Bound",
        "Seconds",
        "MB",
        "Found at s",
    ]
    bench.table("1,000 locations and 30 sensors, with a limit of 60 s", header, rows)
    bench.target("1,000 locations with 30 sensors end within half of a 60 s limit", slowest < 30, f"{slowest:.1f} s")

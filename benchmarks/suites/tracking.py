"""`tracking` against scikit-learn's k-means, the scalable annealing against the full one, and memory at scale."""

from typing import Any

import numpy as np

from benchmarks.harness import Bench
from benchmarks.instances import points

SEEDS = (1, 2, 3)


def parting_groups(seed: int, sensors: int, groups: int, periods: int) -> dict[str, Any]:
    """Groups leave shared camps in twos, each on its own heading, and so run into others. One resource for each."""
    draw = np.random.default_rng(seed)
    group = np.arange(sensors) % groups
    camps, headings = draw.uniform(0, 1000, (groups, 2)), draw.uniform(-400, 400, (groups, 2))
    start, journey = draw.normal(camps[group // 2], 25), draw.normal(headings[group], 20)
    return {"sensors": points(start, velocity=journey / periods), "resources": groups, "periods": periods}


def run(bench: Bench) -> None:
    _against_kmeans(bench)
    _scalable_form(bench)
    _speed_limit(bench)
    _memory(bench)


def _against_kmeans(bench: Bench) -> None:
    rows = []
    for seed in SEEDS:
        problem = parting_groups(seed, 2000, 20, 200)
        ours, peer = bench.solve_apart("tracking", problem), bench.peer("tracking_kmeans", problem | {"starts": 10})
        worst = float(np.max(np.divide(ours["metrics"]["cost_by_period"], peer["costs"])))
        cost = ours["objective"] / float(np.mean(peer["costs"]))
        rows.append((seed, ours["seconds"], peer["seconds"], ours["seconds"] / peer["seconds"], cost, worst))
    header = ("Seed", "auto, s", "scikit-learn, s", "Time ratio", "Cost ratio", "Cost ratio in the worst period")
    bench.table("2,000 sensors, 20 resources, 200 periods; k-means with ten starts on each period", header, rows)
    slowest, _, worst = np.max(rows, axis=0)[3:]
    bench.target("cost within 1% of k-means in every period", worst <= 1.01, f"at most {worst:.4f} times its cost")
    bench.target("a tenth of k-means's time", slowest <= 0.1, f"at most {slowest:.3f} of its time")


def _scalable_form(bench: Bench) -> None:
    rows = []
    for sensors, resources, periods, repeats in ((2000, 20, 200, 3), (5000, 50, 100, 2)):
        problem = parting_groups(1, sensors, resources, periods)
        full, scalable = (_fastest(bench, problem, method, repeats) for method in ("annealing", "scalable-annealing"))
        speed, cost = full["seconds"] / scalable["seconds"], scalable["objective"] / full["objective"]
        size, computed = f"{sensors:,} × {resources} × {periods}", scalable["metrics"]["annealing"]
        rows.append((size, full["seconds"], scalable["seconds"], speed, cost, computed["associations_computed"]))
    header = ("Sensors × resources × periods", "Full, s", "Scalable, s", "Speed-up", "Cost ratio", "Pairs computed")
    bench.table("The scalable annealing", header, rows)
    speed, cost = min(row[3] for row in rows), max(row[4] for row in rows)
    claim = "scalable annealing 4 times faster within 1% of the cost"
    bench.target(claim, speed >= 4 and cost <= 1.01, f"{speed:.1f} times faster at {cost:.4f} times the cost")


def _fastest(bench: Bench, problem: dict[str, Any], method: str, repeats: int) -> dict[str, Any]:
    results = [bench.solve_apart("tracking", problem, method=method, time_limit=120) for _ in range(repeats)]
    return min(results, key=lambda result: result["seconds"])


def _speed_limit(bench: Bench) -> None:
    problem = parting_groups(1, 2000, 20, 200) | {"max_speed": 1.5}
    methods = ("auto", "scalable-annealing", "frame-by-frame")
    results = [bench.solve_apart("tracking", problem, method=method) for method in methods]
    rows = [(result["method"], result["objective"], result["seconds"], result["termination"]) for result in results]
    bench.table("Resources slower than most of the groups", ("Method", "Cost", "Seconds", "End"), rows)


def _memory(bench: Bench) -> None:
    result = bench.solve_apart("tracking", parting_groups(1, 20_000, 20, 500))
    measured = f"{result['peak_megabytes']:.0f} MB, {result['termination']} in {result['seconds']:.1f} s"
    bench.target("20,000 sensors over 500 periods in 1 GB", result["peak_megabytes"] <= 1000, measured)

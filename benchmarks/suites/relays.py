"""The experiment of Kale and Salapaka's Table 1, the methods side by side, and a large problem."""

from statistics import median
from typing import Any

import commplan
from benchmarks.harness import Bench
from commplan.planners.relays.example import grouped_sensors

METHODS = ("two-step", "annealing", "auto")


def grouped(seed: int, relays: int, groups: int = 15, size: int = 10, **fields: object) -> dict[str, Any]:
    return {"sensors": grouped_sensors(seed, groups, size), "destination": [250, 250], "relays": relays} | fields


def run(bench: Bench) -> None:
    _route_lengths(bench)
    _methods(bench)
    _large(bench)


def _route_lengths(bench: Bench) -> None:
    baseline = commplan.solve("relays", grouped(1, 5), {"method": "two-step"}).objective
    rows: list[list[Any]] = []
    for longest in range(1, 6):
        problem = grouped(1, 5, max_route_relays=longest)
        runs = [commplan.solve("relays", problem, {"method": "annealing"}) for _ in range(5)]
        learned = commplan.solve("relays", problem, {"method": "annealing", "learn_route_weights": True}).objective
        cost, best = runs[0].objective, commplan.solve("relays", problem).objective
        shares = (f"{cost / other:.1%}" for other in (rows[0][1] if rows else cost, baseline))
        rows.append([longest, cost, learned, best, *shares, median(result.solve_seconds for result in runs)])
    header = ["Relays a route", "annealing", "Learned weights", "auto", "Of one relay", "Of two-step", "Seconds"]
    bench.table(f"150 sensors and 5 relays; two-step costs {baseline:,.0f}", header, rows)
    slowest = max(row[-1] for row in rows)
    bench.target("150 sensors and 5 relays are annealed in under 0.1 s", slowest < 0.1, f"{slowest:.3f} s")


def _methods(bench: Bench) -> None:
    problems = {
        "150 × 10": grouped(2, 10),
        "150 × 10, max_hop 70": grouped(2, 10, max_hop=70),
        "150 × 10, max_relay_share 0.4": grouped(2, 10, max_relay_share=0.4),
        "300 × 20, relay_penalty 50": grouped(2, 20, 30, relay_penalty=50),
        "5,000 × 40": grouped(2, 40, 50, 100),
    }
    rows: list[list[Any]] = []
    for name, problem in problems.items():
        results = [commplan.solve("relays", problem, {"method": method}) for method in METHODS]
        rows.append([name, *(result.objective for result in results), results[-1].solve_seconds])
    bench.table("Cost by method", ["Sensors × relays", *METHODS, "Seconds for auto"], rows)
    worst = max(row[3] / min(row[1:3]) for row in rows)
    bench.target(
        "auto is never worse than the paper's methods", worst <= 1 + 1e-12, f"at most {worst:.3f} of the better"
    )


def _large(bench: Bench) -> None:
    problem = grouped(3, 100, 100, 500)
    runs = [bench.solve_apart("relays", problem, method=method, time_limit=60) for method in METHODS]
    rows = ([run[key] for key in ("method", "objective", "seconds", "peak_megabytes", "termination")] for run in runs)
    bench.table("50,000 sensors and 100 relays", ["Method", "Cost", "Seconds", "Peak MB", "Ended"], rows)
    seconds, megabytes = (max(run[key] for run in runs) for key in ("solve_seconds", "peak_megabytes"))
    holds = seconds <= 62 and megabytes <= 1024 and runs[1]["termination"] == "converged"
    bench.target(
        "50,000 sensors and 100 relays fit a 60 s limit and 1 GB", holds, f"{seconds:.1f} s, {megabytes:.0f} MB"
    )

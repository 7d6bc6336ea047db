"""The time that large timetables take, and `auto` against the thesis's rules for handoffs and placement."""

from typing import Any

import numpy as np

import commplan
from benchmarks.harness import Bench
from benchmarks.instances import points, scattered


def uplink(sensors: int, fixed: int = 0, **fields: float) -> dict[str, Any]:
    """Sensors on a square of side 1,000 with more data than the nodes can take."""
    rng = np.random.default_rng(0)
    return {
        "sensors": points(rng.uniform(0, 1000, (sensors, 2)), data=rng.uniform(0.5, 3, sensors)),
        "fixed_nodes": scattered(1, fixed),
        "radio": {"scale": 1e5, "min_distance": 20},
    } | fields


def run(bench: Bench) -> None:
    _scale(bench)
    _handoffs(bench)
    _placement(bench)


def _scale(bench: Bench) -> None:
    rows = []
    for sensors, fixed, handoff in ((200, 10, 0), (2000, 50, 0), (2000, 50, 0.002), (20_000, 200, 0)):
        result = bench.solve_apart("tdma", uplink(sensors, fixed, handoff_time=handoff))
        counts = result["metrics"]["slots"], result["metrics"]["preemptions"]
        rows.append((sensors, fixed, handoff, f"{result['gap']:.3%}", *counts, result["seconds"]))
    bench.table("Fixed nodes", ("sensors", "nodes", "handoff", "gap", "slots", "preemptions", "seconds"), rows)
    slowest = max(row[-1] for row in rows if row[0] == 2000)
    bench.target("2,000 sensors with 50 fixed nodes in under 10 s", slowest < 10, f"{slowest:.1f} s")


def _handoffs(bench: Bench) -> None:
    methods = [{"method": "lp", "handoff_rule": rule} for rule in ("allowance", "search", "slots")]
    rows, leads = [], True
    for handoff in (0.0005, 0.002, 0.01, 0.05):
        problem = uplink(200, 10, handoff_time=handoff)
        ours, theirs = commplan.solve("tdma", problem), [_delivered(problem, options) for options in methods]
        rows.append((handoff, *theirs, ours.objective, ours.bound))
        leads &= all(ours.objective >= (value or 0) * (1 - 1e-9) for value in theirs)
    header = ("handoff", "allowance", "search", "slots", "auto", "bound")
    bench.table("Data delivered by 200 sensors to 10 fixed nodes", header, rows)
    bench.target("auto delivers no less than any handoff rule", leads, f"at {len(rows)} handoff times")


def _delivered(problem: dict[str, Any], options: dict[str, str]) -> float | None:
    """None where the allowance exceeds the window."""
    try:
        return commplan.solve("tdma", problem, options).objective
    except commplan.InputError:
        return None


def _placement(bench: Bench) -> None:
    rows, leads = [], []
    for sensors, nodes in ((30, 2), (60, 4), (200, 10)):
        grid, ours = (commplan.solve("tdma", uplink(sensors, nodes=nodes), {"method": m}) for m in ("grid", "auto"))
        leads.append(ours.objective / grid.objective - 1)
        rows.append((sensors, nodes, grid.objective, grid.solve_seconds, ours.objective, ours.solve_seconds))
    bench.table("Placement", ("sensors", "nodes", "grid", "seconds", "auto", "seconds"), rows)
    bench.target("auto delivers more than the grid search", min(leads) > 0, f"{min(leads):+.1%} to {max(leads):+.1%}")

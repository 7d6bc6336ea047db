import numpy as np
import pytest

import commplan
from tests.solving import solve

RADIO = {"model": "table", "table": [[120, 24], [400, 4]]}


def problem_for(goal, seed):
    places = np.random.default_rng(seed).uniform(0, 700, (9, 2))
    fields = {"nodes": 3} if goal != "fewest-nodes" else {}
    fields |= {"min_throughput": 2} if goal in ("most-served", "fewest-nodes") else {}
    return {"sensors": places.tolist(), "goal": goal, "radio": RADIO} | fields, places


def poor_start(problem, places):
    """It keeps the rules. Some of its nodes are a step from a good place, and others must move for a good plan."""
    if problem["goal"] == "fewest-nodes":
        nodes = [
            {"id": f"{row}", "x": x + 90, "y": y, "sensors": [f"sensor-{row}"]} for row, (x, y) in enumerate(places)
        ]
        return {"nodes": nodes}
    start = solve("backbone", problem, method="greedy").plan.model_dump()
    for node in start["nodes"][1:]:
        node["x"] += 3 * commplan.evaluate("backbone", problem, moved(start, node["id"], node["x"] + 3)).feasible
    if problem["goal"] != "max-min-throughput":
        start["nodes"][0] |= {"x": -2000, "sensors": []}
    return start


def moved(plan, name, x, y=None):
    place = {"x": x} if y is None else {"x": x, "y": y}
    return {"nodes": [node | place if node["id"] == name else node for node in plan["nodes"]]}


@pytest.mark.parametrize("goal", ["most-served", "fewest-nodes", "max-min-throughput", "total-throughput"])
def test_no_node_could_go_back_to_where_it_stood_at_no_cost(goal):
    stayed = []
    for seed in range(6):
        problem, places = problem_for(goal, seed)
        start = poor_start(problem, places)
        assert commplan.evaluate("backbone", problem, start).feasible
        result = solve("backbone", problem, start, method="greedy")
        stood = {node["id"]: (node["x"], node["y"]) for node in start["nodes"]}
        for node in result.plan.nodes:
            stayed.append((node.x, node.y) == stood[node.id])
            if not stayed[-1]:
                scored = commplan.evaluate(
                    "backbone", problem, moved(result.plan.model_dump(), node.id, *stood[node.id])
                )
                assert not scored.feasible or scored.objective < result.objective
    assert set(stayed) == {True, False}


@pytest.mark.parametrize("goal", ["most-served", "fewest-nodes"])
def test_no_sensor_passes_a_nearer_node_that_would_serve_all_of_its_own_as_well(goal):
    passed = 0
    for seed in range(12):
        problem, places = problem_for(goal, seed)
        result = solve("backbone", problem, method="greedy")
        reports = list(zip(result.plan.nodes, result.metrics.nodes, strict=True))
        for node, own in reports:
            for name in node.sensors if own.load > 1 else ():
                place = places[int(name.removeprefix("sensor-"))]
                for other, theirs in reports:
                    length = np.hypot(*(place - (other.x, other.y)))
                    if length < np.hypot(*(place - (node.x, node.y))) - 1e-6:
                        rate = np.interp(max(length, theirs.radius), *zip(*RADIO["table"], strict=True))
                        assert rate / (theirs.load + 1) < own.throughput + 1e-9
                        passed += 1
    assert passed > 0

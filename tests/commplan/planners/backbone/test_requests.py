"""Refusals, the evaluator and the drawing."""

import math

import pytest

import commplan
from benchmarks.instances import scattered
from commplan.planners.backbone import PLANNER
from tests.solving import refusal

SENSORS = [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 6, "y": 0}, {"id": "c", "x": 90, "y": 0}]
FIXED = {"sensors": SENSORS, "nodes": 2, "min_throughput": 0.01}
MOBILE = FIXED | {"locations": [{"id": "p", "x": 1, "y": 0, "weight": 7}, {"id": "q", "x": 20, "y": 0}], "reach": 10}
FAIR = {"goal": "max-min-throughput"}


def node(name, x, *sensors):
    return {"id": name, "x": x, "y": 0, "sensors": sensors}


@pytest.mark.parametrize(
    ("fields", "method", "pointer", "words"),
    [
        ({"min_throughput": None}, "auto", "/problem/min_throughput", "needs"),
        ({"nodes": None}, "auto", "/problem/nodes", "needs"),
        ({"serve_all": True}, "auto", "/problem/serve_all", "fewest-nodes"),
        ({"reach": 3}, "auto", "/problem/reach", "locations"),
        ({"locations": [[0, 0]]}, "auto", "/problem/reach", "has none"),
        ({"existing_nodes": [[0, 0]] * 3}, "auto", "/problem/nodes", "at least 3"),
        ({"min_throughput": 1}, "auto", "/problem/min_throughput", "0.36787944"),
        ({"sensors": [[1e15, 0]]}, "auto", "/problem/min_throughput", "rounding"),
        (FAIR | {"min_throughput": 0.3}, "auto", "/problem/nodes", "at least 3 nodes"),
        (FAIR | {"existing_nodes": [[0, 0], [6, 0]]}, "auto", "/problem/nodes", "'c'"),
        (MOBILE | FAIR, "auto", "/problem/reach", "2 of them"),
        ({"sensors": [{"lat": 0, "lon": 0}, {"lat": 0, "lon": 40}]}, "auto", "/problem/sensors", "too wide"),
        ({"sensors": [[0, 0]] * 20_001}, "auto", "/problem/sensors", "backbone.points"),
        ({"sensors": [[0, 0]] * 1500, "locations": [[0, 0]] * 1500, "reach": 1}, "auto", "/problem/reach", "moves"),
        ({"sensors": scattered(1, 501)}, "milp", "/options/method", "backbone.milp_points"),
        ({"sensors": scattered(1, 200), "goal": "total-throughput"}, "greedy", "/options/method", "backbone.centres"),
        ({"sensors": scattered(1, 40), "nodes": 8}, "search", "/options/method", "backbone.placements"),
        ({"sensors": [[0, 0]], "existing_nodes": [[9, 9]] * 999, "nodes": 999}, "search", "/options/method", "placem"),
    ],
)
def test_a_refusal_names_the_field_and_the_cause(fields, method, pointer, words):
    error = refusal("backbone", FIXED | fields, method=method)
    assert error.pointer == pointer
    assert words in error.detail


@pytest.mark.parametrize(
    ("goal", "objective"),
    [
        ("most-served", 3),
        ("fewest-nodes", 2),
        ("max-min-throughput", 1 / (32 * math.e)),
        ("total-throughput", 1 / (16 * math.e) + 1 / math.e),
    ],
)
def test_each_goal_scores_by_the_farthest_sensor(goal, objective):
    scored = commplan.evaluate(
        "backbone", FIXED | {"goal": goal}, {"nodes": [node("m", 2, "a", "b"), node("n", 90, "c")]}
    )
    assert scored.feasible
    assert scored.objective == pytest.approx(objective)
    assert [(each.load, each.radius) for each in scored.metrics.nodes] == [(2, 4), (1, 0)]


def test_the_unserved_are_listed_with_their_reasons():
    fixed = commplan.evaluate("backbone", FIXED, {"nodes": [node("m", 1, "a")]})
    assert [(left.id, left.reason) for left in fixed.metrics.unserved] == [("b", "left-off"), ("c", "out-of-range")]
    mobile = commplan.evaluate("backbone", MOBILE, {"nodes": [node("m", 1, "b")], "moves": {"b": "p"}})
    assert (mobile.objective, mobile.metrics.longest_move) == (7, 5)
    assert {left.reason for left in mobile.metrics.unserved} == {"no-location"}


@pytest.mark.parametrize(
    ("problem", "plan", "words"),
    [
        (FIXED, {"nodes": [node("m", 0, "a", "c")]}, "below `min_throughput`"),
        (FIXED, {"nodes": [node("m", 1e40, "a")]}, "below `min_throughput`"),
        (FIXED, {"nodes": [node(name, 0) for name in "lmn"]}, "the most is 2"),
        (FIXED, {"nodes": [node("m", 0, "a"), node("n", 0, "a")]}, "repeats 'a'"),
        (FIXED, {"nodes": [node("m", 0, "z")]}, "no sensor 'z'"),
        (FIXED, {"nodes": [], "moves": {"a": "p"}}, "no `locations`"),
        (FIXED | FAIR, {"nodes": []}, "Every sensor must be served"),
        (FIXED | {"existing_nodes": [[5, 0]]}, {"nodes": []}, "leaves out"),
        (FIXED | {"existing_nodes": [[5, 0]]}, {"nodes": [node("existing-node-0", 4)]}, "moves existing"),
        (MOBILE, {"nodes": [node("m", 0, "a")]}, "Only a sensor in `moves`"),
        (MOBILE, {"nodes": [], "moves": {"a": "p", "b": "p"}}, "one sensor at most"),
        (MOBILE, {"nodes": [], "moves": {"a": "q"}}, "beyond its reach"),
    ],
)
def test_a_broken_rule_is_reported(problem, plan, words):
    scored = commplan.evaluate("backbone", problem, plan)
    assert not scored.feasible
    assert words in scored.violations[0]


def test_the_drawing_shows_moves_clusters_and_the_unserved():
    plan = {"nodes": [node("m", 3, "b")], "moves": {"b": "p"}}
    request = PLANNER.read_evaluation({"problem": MOBILE, "plan": plan})
    layers = {layer.role: layer.features for layer in PLANNER.draw(request.problem, request.plan).layers}
    assert [marker.id for marker in layers["unserved"]] == ["a", "c"]
    assert layers["range"][0].radius == 2
    assert layers["path"][0].through[:, 0].tolist() == [6, 1]
    assert layers["link"][0].through[:, 0].tolist() == [1, 3]

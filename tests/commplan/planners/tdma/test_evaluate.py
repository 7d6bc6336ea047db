import pytest

import commplan
from commplan.planners.tdma import PLANNER
from tests.commplan.planners.tdma.oracles import random_problem
from tests.solving import refusal, solve

PROBLEM = {
    "sensors": [{"id": "a", "x": 0, "y": 2, "data": 100}, {"id": "b", "x": 0, "y": 0.5, "data": 3}],
    "fixed_nodes": [{"id": "base", "x": 0, "y": 0}],
    "nodes": 1,
    "window": 10,
    "handoff_time": 1,
    "radio": {"scale": 8},
}


def node(name, *slots, x=0):
    return {"id": name, "x": x, "y": 0, "slots": [{"sensor": s, "start": start, "end": end} for s, start, end in slots]}


def scored(*nodes):
    return commplan.evaluate("tdma", PROBLEM, {"nodes": list(nodes)})


def test_each_slot_loses_a_handoff_and_no_sensor_sends_more_than_it_has():
    score = scored(node("base", ("a", 0, 3), ("b", 3, 5), ("a", 5, 9), ("a", 9, 9.5)))
    assert score.feasible
    assert score.objective == pytest.approx(2 * (2 + 3) + 3)
    metrics = score.metrics
    assert (metrics.slots, metrics.preemptions, metrics.time_in_handoffs, metrics.longest_link) == (4, 2, 3.5, 2)
    assert (metrics.nodes[0].busy_share, metrics.nodes[0].sensors) == (pytest.approx(0.95), 2)
    assert [(short.sensor, short.remaining, short.reason) for short in metrics.shortfalls] == [
        ("a", 90, "no-node-time")
    ]


def test_a_sensor_that_sends_all_the_time_is_told_apart():
    assert scored(node("base", ("a", 0, 10))).metrics.shortfalls[0].reason == "sends-all-window"


@pytest.mark.parametrize(
    ("nodes", "words"),
    [
        ([node("base", ("a", 0, 5), ("b", 4, 6))], "Node 'base' is in two slots"),
        ([node("base", ("a", 0, 5)), node("new", ("a", 4, 6))], "Sensor 'a' is in two slots"),
        ([node("base", ("a", 8, 11))], "between 0 and 10"),
        ([node("base", ("a", -1, 1))], "between 0 and 10"),
        ([node("base", ("a", 3, 2))], "runs forwards"),
        ([node("base", x=0.1)], "has moved"),
        ([], "missing"),
        ([node("base"), node("one"), node("two")], "places 2 nodes"),
        ([node("base"), node("base")], "More than one node"),
        ([node("base", ("c", 0, 1))], "no sensor 'c'"),
    ],
)
def test_a_broken_rule_is_named(nodes, words):
    score = scored(*nodes)
    assert not score.feasible
    assert words in score.violations[0]


WIDE = {"sensors": [{"lat": 0, "lon": lon, "data": 1} for lon in (0, 60)], "fixed_nodes": []}


@pytest.mark.parametrize(
    ("change", "options", "pointer", "words"),
    [
        ({"nodes": 0, "fixed_nodes": []}, {}, "/problem/nodes", "no node"),
        ({"handoff_time": 10}, {}, "/problem/handoff_time", "whole window"),
        ({"window": 1e-300, "handoff_time": 0}, {}, "/problem/window", "too short"),
        ({"sensors": [{"x": 0, "y": 0}]}, {}, "/problem/sensors/0/data", "required"),
        (WIDE, {}, "/problem/sensors", "too wide"),
        ({}, {"method": "lp"}, "/options/method", "places no nodes"),
        ({"nodes": 0}, {"method": "grid"}, "/options/method", "no node to place"),
        ({}, {"method": "grid", "grid_spacing": 1e-300}, "/options/grid_spacing", "tdma.grid_links"),
        (random_problem(0, 30, nodes=9), {"method": "grid", "grid_spacing": 50}, "/options/grid_spacing", "placements"),
        ({"handoff_time": 2}, {"method": "grid", "handoff_rule": "allowance"}, "/options/handoff_rule", "8 handoffs"),
        ({}, {"handoff_rule": "search"}, "/options/handoff_rule", "no such setting"),
    ],
)
def test_bad_requests_are_refused_with_the_cure(change, options, pointer, words):
    error = refusal("tdma", PROBLEM | change, **options)
    assert error.pointer == pointer
    assert words in error.detail


@pytest.mark.parametrize("name", ["sensors", "nodes", "links"])
def test_size_limits_are_named(name):
    with pytest.raises(commplan.InputError, match=f"tdma.{name}"):
        commplan.solve("tdma", PROBLEM, limits={f"tdma.{name}": 1})


def test_fixed_nodes_may_span_the_globe():
    problem = WIDE | {"fixed_nodes": [{"lat": 0, "lon": 0}, {"lat": 0, "lon": 60}]}
    assert solve("tdma", problem).objective == pytest.approx(2)


def test_fields_that_play_no_part_draw_a_warning():
    problem = PROBLEM | {"nodes": 0, "radio": {"model": "cdma", "noise": 1}}
    warnings = solve("tdma", problem, method="lp", max_iterations=3).warnings
    assert ["`noise`" in warnings[0], "`max_iterations`" in warnings[1]] == [True, True]


def test_the_picture_has_a_gantt_chart_and_marks_the_unserved():
    request = PLANNER.read_evaluation({"problem": PROBLEM, "plan": {"nodes": [node("base", ("a", 0, 3), ("a", 5, 9))]}})
    drawing = PLANNER.draw(request.problem, request.plan)
    assert [(bar.lane, bar.label, bar.start, bar.end) for bar in drawing.chart.bars] == [
        ("base", "a", 0, 3),
        ("base", "a", 5, 9),
    ]
    by_role = {layer.role: [feature.id for feature in layer.features] for layer in drawing.layers}
    assert by_role == {"link": ["a → base"], "sensor": ["a"], "unserved": ["b"], "node": ["base"]}
    assert [row["delivered"] for row in drawing.table] == [4, 6]


def test_the_example_keeps_its_gateway_and_places_a_node():
    result = solve("tdma", commplan.example("tdma")["problem"])
    assert [node.id for node in result.plan.nodes] == ["gateway", "node-0"]
    assert result.metrics.delivered_share > 0.9

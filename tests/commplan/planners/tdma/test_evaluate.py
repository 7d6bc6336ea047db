import pytest

import commplan
from commplan.planners.tdma import PLANNER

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


def test_the_picture_has_a_gantt_chart_and_marks_the_unserved():
    request = PLANNER.read_evaluation({"problem": PROBLEM, "plan": {"nodes": [node("base", ("a", 0, 3), ("a", 5, 9))]}})
    drawing = PLANNER.draw(request.problem, request.plan)
    assert [(bar.row, bar.label, bar.start, bar.end) for bar in drawing.chart.bars] == [
        ("base", "a", 0, 3),
        ("base", "a", 5, 9),
    ]
    by_role = {layer.role: [feature.id for feature in layer.features] for layer in drawing.layers}
    assert by_role == {"link": ["a → base"], "sensor": ["a"], "unserved": ["b"], "node": ["base"]}
    assert [row["delivered"] for row in drawing.table] == [4, 6]


def test_only_placed_nodes_must_be_at_node_height():
    problem = PROBLEM | {"node_height": 2}
    assert commplan.evaluate("tdma", problem, {"nodes": [node("base"), node("new") | {"z": 2}]}).feasible
    [violation] = commplan.evaluate("tdma", problem, {"nodes": [node("base"), node("new")]}).violations
    assert "`node_height` of 2: 'new'" in violation

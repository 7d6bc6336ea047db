import math

import pytest

import commplan
from tests.commplan.planners.backbone.problems import FAIR, FIXED, MOBILE, node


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
        (FIXED, {"nodes": [node(name, 0) for name in "lmn"]}, "`nodes` allows 2"),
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


@pytest.mark.parametrize("table", [[[2, 5]], [[2, 5], [3, 0]]])
@pytest.mark.parametrize("fields", [{"min_throughput": 1e-30}, {"goal": "total-throughput"}, FAIR])
def test_a_sensor_that_gets_nothing_is_not_served(fields, table):
    problem = FIXED | {"min_throughput": None, "radio": {"model": "table", "table": table}} | fields
    scored = commplan.evaluate("backbone", problem, {"nodes": [node("m", 3, "a", "b"), node("n", 90, "c")]})
    assert "gives its sensors nothing" in scored.violations[-1]
    assert (scored.metrics.served, scored.metrics.served_weight, scored.metrics.least_throughput) == (1, 1, 5)
    assert [(left.id, left.reason) for left in scored.metrics.unserved] == [(name, "out-of-range") for name in "ab"]

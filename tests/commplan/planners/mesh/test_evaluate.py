"""Each broken rule is named, and the metrics say what a field team asks."""

import random

import pytest

import commplan
from tests.commplan.planners.mesh.oracle import BruteForce, small_problem
from tests.commplan.planners.mesh.samples import linked, placed, scored

CHAIN = "b-c1 c1-c2 c2-s1 c2-s2 c1-s2 s1-s3"
WHOLE = {"b": "", "c1": "s2", "c2": "s1"}


@pytest.mark.parametrize(
    ("fields", "nodes", "words"),
    [
        ({}, {"c1": "s2", "c2": "s1"}, "Base 'b' has no node"),
        ({"budget": 5, "required_sites": ["c2"]}, {"b": ""}, "Required site 'c2' has no node"),
        ({}, {"b": "", "c2": "s1 s2"}, "Node 'c2' has no route to a base"),
        ({"max_hops": 1}, WHOLE, "'c2' is 2 hops from a base; `max_hops` is 1"),
        ({"survive_node_loss": True}, WHOLE, "loss of node 'c1' cuts off 'c2'"),
        ({"capacity": 1}, WHOLE | {"c1": "", "c2": "s1 s2"}, "'c2' carries 2; its `capacity` is 1"),
        ({}, WHOLE | {"b": "s1"}, "sensor 's1' to node 'b' does not hold"),
        ({}, WHOLE | {"c2": "s1 s3"}, "sensor 's3' to node 'c2' does not hold"),
        ({"links_per_sensor": 2}, WHOLE, "'s2' could be served, and has 1 of its 2 links"),
        ({"budget": 1.5}, WHOLE, "cost 2, and the `budget` is 1.5"),
        ({"min_share": 0.6}, {"b": "", "c1": "s2"}, "weight of 1, and `min_share` asks for 1.2"),
        ({"sensors_relay": True, "budget": 2}, WHOLE | {"c2": "s3"}, "no shortest route through sensors"),
        ({"sensors_relay": True, "max_hops": 2}, WHOLE | {"c2": "s1 s3"}, "takes 3 hops"),
        ({}, WHOLE | {"c9": ""}, "no site or base 'c9'"),
        ({}, WHOLE | {"c2": "s1 s1"}, "lists 's1' twice"),
        ({}, WHOLE | {"c2": "s9"}, "no sensor 's9'"),
    ],
)
def test_a_broken_rule_is_named(fields, nodes, words):
    assert words in scored(linked(CHAIN, **fields), **nodes).violations[0]


def test_a_node_that_claims_another_position_is_refused():
    problem = {"sensors": placed(s=(0, 0)), "sites": placed(c=(1, 0)), "range": 2}
    for x, feasible in ((1, True), (1.5, False)):
        plan = {"nodes": [{"id": "c", "x": x, "y": 0, "sensors": ["s"]}]}
        assert commplan.evaluate("mesh", problem, plan).feasible == feasible


def test_routes_take_the_strongest_of_the_shortest_ways_and_report_their_margins():
    sites = placed(wide=(6, 7), near=(6, 1), end=(12, 0))
    problem = {"sensors": placed(s=(15, 0)), "sites": sites, "bases": placed(b=(0, 0)), "range": 4, "trunk_range": 10}
    metrics = scored(problem, b="", wide="", near="", end="s").metrics
    end = metrics.nodes[-1]
    assert (end.hops, end.route, end.load, end.weakest_margin) == (2, ["near", "b"], 1, 1)
    assert end.route_margin == pytest.approx(10 - 37**0.5)
    assert (metrics.weakest_trunk.nodes, metrics.weakest_trunk.margin) == (["wide", "b"], pytest.approx(10 - 85**0.5))
    assert metrics.most_critical_node == "end"


@pytest.mark.parametrize("rules", [(), ("uplink",), ("no base",), ("no base", "elected")])
def test_what_a_loss_cuts_off_is_what_a_search_without_the_node_finds(rules):
    for seed in range(12):
        problem = small_problem(seed, "budget", rules) | {"budget": 99}
        brute = BruteForce(problem)
        nodes = random.Random(seed).choice(brute.networks[-20:])
        heard = {node: set(brute.between[node]) for node in nodes}
        served = set().union(*heard.values())
        metrics = scored(problem, **{node: " ".join(heard[node]) for node in sorted(nodes)}).metrics
        for node in metrics.nodes:
            rest = nodes - {node.id}
            parts = [brute.reached(rest)] if brute.roots else [brute.hops([one], rest) for one in rest] or [{}]
            largest = [part for part in parts if len(part) == max(map(len, parts))]
            assert set(node.loss_cuts_off) in [rest - set(part) for part in largest]
            left = rest - set(node.loss_cuts_off)
            assert node.loss_weight == brute.weight(served.difference(*(heard[one] for one in left)))


@pytest.mark.parametrize(
    ("fields", "reason", "site", "hops", "words"),
    [
        ({}, "not-chosen", "c2", None, "needs a node at site 'c2'"),
        ({"max_hops": 1}, "max-hops", "c2", 1, "Raise `max_hops` to 2"),
        ({"survive_node_loss": True}, "single-route", "c2", None, "passes 'c1'"),
        ({"capacity": 0.5}, "capacity", "c2", None, "`capacity` of site 'c2' to 1"),
        ({"links_per_sensor": 2}, "out-of-reach", None, None, "fewer than 2 sites"),
    ],
)
def test_an_unserved_sensor_has_its_reason_and_cure(fields, reason, site, hops, words):
    left = scored(linked(CHAIN, budget=1, **fields), b="", c1="").metrics.unserved[0]
    assert (left.id, left.reason, left.site, left.lacks_hops) == ("s1", reason, site, hops)
    assert words in left.cure


def test_the_range_that_a_sensor_lacks_is_just_enough_to_serve_it():
    sites = placed(near=(10, 0), island=(22, 0), further=(37, 0), last=(48, 0))
    sensors = placed(deaf=(10, 8), cut=(49, 0))
    problem = {"sensors": sensors, "sites": sites, "bases": placed(b=(0, 0)), "range": 5, "trunk_range": 10}
    deaf, cut = scored(problem, b="").metrics.unserved
    assert (deaf.reason, deaf.site, deaf.lacks_margin) == ("out-of-reach", "near", 3)
    assert (cut.reason, cut.site, cut.lacks_margin) == ("no-route", "last", 5)
    assert "from 'island' to 'further' lacks 5 of range" in cut.cure
    assert scored(problem | {"range": 8, "trunk_range": 15}, b="").metrics.servable_weight == 2
    assert scored(problem | {"range": 7.99, "trunk_range": 14.99}, b="").metrics.servable_weight == 0


@pytest.mark.parametrize(("room", "lost"), [(0, 5), (1, 5), (2, 3), (3, 2), (4, 2), (5, 0)])
def test_a_loss_falls_back_on_other_nodes_only_as_far_as_they_have_room(room, lost):
    own = {"b": {"capacity": room}, "s1": {"weight": 2}, "s2": {"weight": 3}}
    metrics = scored(linked("b-c c-s1 c-s2 b-s1 b-s2", **own), b="", c="s1 s2").metrics
    assert (metrics.nodes[1].loss_weight, metrics.most_critical_node) == (lost, "c" if lost else None)


def test_a_node_with_an_uplink_is_not_the_most_critical():
    metrics = scored(linked("c1-c2 c1-s1 c2-s2", c1={"uplink": True}), c1="s1", c2="s2").metrics
    assert metrics.most_critical_node == "c2"

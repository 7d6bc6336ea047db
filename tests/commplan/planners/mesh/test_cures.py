"""A cure, applied as its words say, serves the sensor."""

import copy
import re

import pytest

import commplan
from tests.commplan.planners.mesh.oracle import equipped_problem, rule_sets
from tests.commplan.planners.mesh.samples import placed, scored
from tests.solving import solve


def cured(problem, left):
    problem = copy.deepcopy(problem)
    lacking = left.lacks_margin * (1 + 1e-9) if left.lacks_margin else 0
    for equipment in (problem, *problem.get("node_types", [])):
        equipment["range"] += lacking * (left.reason == "out-of-reach")
        equipment["trunk_range"] += lacking * (left.reason == "no-route")
    problem |= {"max_hops": problem["max_hops"] + left.lacks_hops} if left.lacks_hops else {}
    problem |= {"survive_node_loss": False} if "drop `survive_node_loss`" in left.cure else {}
    nodes = [point for name in ("sites", "bases", "existing_nodes") for point in problem.get(name, [])]
    for site, weight in re.findall(
        r"`capacity` of (?:(?:site|node) '(\w+)'|that site|the sites.*?) to ([\d.]*\d)", left.cure
    ):
        for point in nodes:
            if point["id"] == (site or left.site) or "the sites that" in left.cure:
                point["capacity"] = max(float(weight), point.get("capacity", problem["capacity"]))
    return problem


@pytest.mark.parametrize(
    "rules", [one for one in rule_sets() if {"hops", "survive", "two links", "capacity"} >= set(one)]
)
def test_a_cure_removes_every_obstacle(rules):
    tried = 0
    for seed in range(24):
        problem = equipped_problem(seed, "budget", rules) | {"range": 16, "trunk_range": 28}
        for kind in problem.get("node_types", []):
            kind |= {"range": kind["range"] * 0.6, "trunk_range": kind["trunk_range"] * 0.6}
        for site in problem["sites"][:2] * ("capacity" in rules):
            site["capacity"] = 0
        bases = {base["id"]: "" for base in problem["bases"]}
        for left in scored(problem, **bases).metrics.unserved:
            if left.reason != "not-chosen" and "Add a site near it" not in left.cure:
                again = {one.id: one for one in scored(cured(problem, left), **bases).metrics.unserved}[left.id]
                assert again.reason == "not-chosen", (left.cure, again.cure)
                tried += 1
    assert tried > 20


@pytest.mark.parametrize("rules", [(), ("hops",), ("two links",), ("uplink",), ("no base",), ("capacity",)])
def test_the_nodes_that_a_cure_names_serve_the_sensor(rules):
    tried = 0
    for seed in range(2, 60, 3):
        problem = equipped_problem(seed, "budget", rules) | {"budget": 1, "range": 20, "trunk_range": 40}
        result = solve("mesh", problem, method="greedy")
        for left in (one for one in result.metrics.unserved if one.reason == "not-chosen"):
            nodes = {node.id: " ".join(node.sensors) for node in result.plan.nodes}
            nodes = dict.fromkeys(re.findall(r"'(\w+)'", left.cure), "") | nodes
            reach = {one["id"]: one for name in ("sites", "bases", "existing_nodes") for one in problem[name]}
            sensor = next(one for one in problem["sensors"] if one["id"] == left.id)
            for name in nodes.keys() if "two links" in rules else [left.site]:
                if abs(complex(reach[name]["x"] - sensor["x"], reach[name]["y"] - sensor["y"])) <= 20:
                    nodes[name] += f" {left.id}"
            again = scored(problem | {"budget": 99}, **nodes)
            assert (again.violations, again.metrics.served) == ([], result.metrics.served + 1), left.cure
            tried += 1
    assert tried > 5


def test_a_cure_passes_over_a_site_with_no_capacity():
    sites = [{"id": "full", "x": 6, "y": 0, "capacity": 0}, {"id": "roomy", "x": 8, "y": 0}]
    left = scored({"sensors": placed(s=(0, 0)), "sites": sites, "range": 5, "uplink": True}).metrics.unserved[0]
    assert (left.site, left.lacks_margin) == ("roomy", 3)


def test_a_cure_gives_the_position_of_a_made_candidate():
    area = {"type": "Polygon", "coordinates": [[[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]]]}
    problem = {"sensors": placed(s=(20, 2)), "site_area": area, "max_sites": 9, "range": 5, "uplink": True}
    left = commplan.evaluate("mesh", problem, {"nodes": []}).metrics.unserved[0]
    x, y = map(float, re.search(r"'area-\d' \(x (\S+), y (\S+)\)", left.cure).groups())
    assert abs(complex(20 - x, 2 - y)) == pytest.approx(5 + left.lacks_margin)

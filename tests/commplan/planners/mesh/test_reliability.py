"""Reliability and the goal `most-expected`, against closed forms and a plain simulation in free space."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

import commplan
from commplan.planners.mesh.expected import instance
from commplan.planners.mesh.network import draws
from tests.commplan.planners.mesh.samples import scored
from tests.ground import GEOD, budget
from tests.solving import refusal, solve

RADIOS = budget(102, 6, 6, model="free-space", fade_margin_db=0, sigma_db=5)
"""A link has an even chance at about 11 km."""


def at(name, east, north=0.0, **fields):
    return {"id": name, "lon": east / 111.32, "lat": north / 110.57} | fields


def margin(one, other):
    metres = GEOD.inv(one["lon"], one["lat"], other["lon"], other["lat"])[2]
    gains = one.get("gain_dbi", 0) + other.get("gain_dbi", 0)
    return 112 + gains - 20 * math.log10(4 * math.pi * max(metres, 1e-3) * 868e6 / 299_792_458)


def scene(seed, sites=6, sensors=12, side=40):
    draw = np.random.default_rng(seed)
    return {
        "bases": [at("b", 0, 0)],
        "sites": [at(f"c{k}", *draw.uniform(0, side, 2)) for k in range(sites)],
        "sensors": [at(f"s{k}", *draw.uniform(0, side, 2), weight=1 + k % 3) for k in range(sensors)],
        "link_budget": RADIOS,
    }


def simulated(problem, nodes, count=20_000):
    """Whether each node and each sensor reaches the first node, or an uplink, in each draw."""
    draw, sensors, limit = np.random.default_rng(5), problem["sensors"], problem.get("max_hops", 99)

    def works(ones, others, shared=0.0):
        errors = (1 - shared) ** 0.5 * draw.normal(size=(count, len(ones), len(others)))
        errors += shared**0.5 * draw.normal(size=(count, 1, len(others)))
        holds = 5 * errors <= [[margin(one, other) for other in others] for one in ones]
        return np.triu(holds, 1) | np.triu(holds, 1).swapaxes(1, 2) if ones is others else holds

    trunks, access = works(nodes, nodes), works(nodes, sensors, 0.3)
    peers = works(sensors, sensors) if problem.get("sensors_relay") else None
    joined = np.tile([node["id"] == "b" or node.get("uplink", False) for node in nodes], (count, 1))
    heard = (access & joined[:, :, None]).any(axis=1)
    for _ in range(min(limit, len(nodes) + len(sensors) * (peers is not None))):
        joined |= (trunks & joined[:, :, None]).any(axis=1)
        heard |= False if peers is None else (peers & heard[:, :, None]).any(axis=1)
        heard |= (access & joined[:, :, None]).any(axis=1)
    return joined, heard


def test_a_chain_works_as_often_as_all_of_its_links():
    base, node, sensor = at("b", 0), at("c", 8), at("s", 14, weight=3)
    problem = {"bases": [base], "sites": [node], "sensors": [sensor], "link_budget": RADIOS}
    problem["measured_links"] = [{"from": "b", "to": "s", "holds": False}]
    trunk, access = norm.cdf([margin(base, node) / 5, margin(node, sensor) / 5])
    found = scored(problem, b="", c="s").metrics.reliability
    assert (found.expected_share, found.worst_share) == (pytest.approx(trunk * access, abs=0.005), 0)
    assert found.nodes == pytest.approx({"b": 1, "c": trunk}, abs=0.002)
    assert [(link.kind, link.probability, link.doubt_weight) for link in found.test_first] == [
        ("trunk", pytest.approx(trunk, abs=1e-3), pytest.approx(3 * (1 - trunk) * access, abs=0.02)),
        ("access", pytest.approx(access, abs=1e-3), pytest.approx(3 * (1 - access) * trunk, abs=0.02)),
    ]
    problem["measured_links"] += [{"from": link.node, "to": link.to, "holds": True} for link in found.test_first]
    tested = scored(problem, b="", c="s").metrics.reliability
    assert (tested.expected_share, tested.worst_share, tested.test_first) == (1, 1, [])


@pytest.mark.parametrize(
    "rules", [{}, {"max_hops": 1}, {"sensors_relay": True}, {"sensors_relay": True, "max_hops": 2}]
)
def test_the_chances_are_those_of_a_plain_simulation(rules):
    problem = scene(0, side=42) | rules
    nodes = problem["bases"] + problem["sites"]
    found = scored(problem, **{node["id"]: "" for node in nodes}).metrics.reliability
    joined, heard = simulated(problem, nodes)
    shares = heard @ [sensor["weight"] for sensor in problem["sensors"]] / 24
    assert 0.1 < shares.mean() < 0.9
    assert list(found.nodes.values()) == pytest.approx(joined.mean(axis=0), abs=0.015)
    assert list(found.sensors.values()) == pytest.approx(heard.mean(axis=0), abs=0.02)
    assert found.expected_share == pytest.approx(shares.mean(), abs=0.01)
    assert found.worst_share == pytest.approx(np.quantile(shares, 0.05), abs=0.045)
    assert scored(problem, **{node["id"]: "" for node in nodes[::-1]}).metrics.reliability.sensors == found.sensors


def test_a_large_plan_leaves_out_only_links_that_matter_little(monkeypatch):
    problem = scene(1, 30, 60)
    nodes = {node["id"]: "" for node in problem["bases"] + problem["sites"]}
    whole = scored(problem, **nodes).metrics.reliability.expected_share
    monkeypatch.setattr(draws, "MOST_PATHS", 500)
    monkeypatch.setattr(draws, "MOST_TRUNKS", 0)
    assert whole - 0.03 < scored(problem, **nodes).metrics.reliability.expected_share < whole + 0.003


def test_a_full_node_is_no_help_to_a_sensor():
    problem = {"bases": [at("b", 0, capacity=1)], "sensors": [at("s1", 1), at("s2", 2)], "link_budget": RADIOS}
    assert scored(problem, b="s1").metrics.reliability.sensors == {"s1": 1, "s2": 0}


@pytest.mark.parametrize("seed", range(6))
def test_most_expected_is_the_best_of_all_plans(seed):
    """With types in turn, and an existing node, an uplink and a required site."""
    problem = scene(seed, sites=5 if seed % 2 else 7) | {"goal": "most-expected", "budget": 3}
    types = [{"id": "roof", "cost": 1}, {"id": "mast", "cost": 2, "count": 1, "radio": {"gain_dbi": 5}}]
    problem |= {"node_types": types} if seed % 2 else {}
    problem |= {"existing_nodes": [at("old", 15, 15)], "required_sites": ["c1"]} if seed >= 3 else {}
    problem["sites"][0]["uplink"] = seed == 2
    result, values = solve("mesh", problem), []
    for choice in product([None, *(types if seed % 2 else [{"id": None, "cost": 1}])], repeat=len(problem["sites"])):
        nodes = [
            {"id": site["id"], "type": kind["id"]} for site, kind in zip(problem["sites"], choice, strict=True) if kind
        ]
        if sum(kind["cost"] for kind in choice if kind) == 3:
            found = commplan.evaluate("mesh", problem, {"nodes": [{"id": "b"}, *nodes]})
            values += [found.objective] * found.feasible
    assert max(values) - 0.005 * 24 <= result.objective <= max(values) <= result.bound <= 24
    assert result.objective == result.metrics.reliability.expected_weight


@pytest.mark.parametrize("method", ["auto", "greedy"])
def test_most_expected_spends_the_budget_on_a_second_route(method):
    sites = [at("c1", 9, 1), at("c2", 9, -1)]
    problem = {"bases": [at("b", 0)], "sites": sites, "sensors": [at("s", 18)], "link_budget": RADIOS, "budget": 2}
    fragile, sound = (
        solve("mesh", problem | {"goal": goal}, method=method) for goal in ("most-served", "most-expected")
    )
    assert (fragile.metrics.cost, sound.metrics.cost) == (1, 2)
    assert sound.objective > fragile.metrics.reliability.expected_weight + 0.15
    assert any("but can expect" in warning for warning in fragile.warnings)


def test_most_expected_builds_a_chain_of_links_that_do_not_hold():
    sites = [at(f"c{k}", 4 * k) for k in range(1, 7)]
    problem = {"bases": [at("b", 0)], "sites": sites, "sensors": [at("s", 25)], "goal": "most-expected", "budget": 6}
    radios = budget(85, 6, 6, model="free-space", fade_margin_db=10, sigma_db=0.5)
    radios["node"]["power_dbm"] = radios["sensor"]["power_dbm"] = 29.5
    result = solve("mesh", problem | {"link_budget": radios})
    assert (result.objective > 0.9, result.metrics.served, len(result.metrics.nodes[-1].route)) == (True, 0, 6)
    assert any("lack their fade margin" in warning for warning in result.warnings)


def test_a_sample_of_the_sensors_gives_nearly_as_good_a_plan_on_any_number_of_threads(monkeypatch):
    problem = scene(2, 25, 900) | {"goal": "most-expected", "budget": 5}
    whole = solve("mesh", problem, max_iterations=2)
    monkeypatch.setattr(instance, "MOST_PATHS", 0)
    alone, together = (solve("mesh", problem, threads=threads, max_iterations=2) for threads in (1, 2))
    assert (alone.plan, alone.bound) == (together.plan, 1800)
    assert alone.objective > 0.97 * whole.objective
    assert any("a sample of" in warning for warning in alone.warnings)


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        *(({rule: 2}, rule) for rule in ("max_hops", "links_per_sensor", "capacity")),
        *(({rule: True}, rule) for rule in ("survive_node_loss", "sensors_relay")),
        ({"min_share": 0.5}, "min_share"),
        ({"bases": [at("b", 0, capacity=3)]}, "bases/0/capacity"),
        ({"bases": []}, "bases"),
        ({"budget": None}, "budget"),
        ({"link_budget": None, "range": 5}, "goal"),
    ],
)
def test_a_rule_that_most_expected_cannot_take_is_refused_by_name(fields, pointer):
    problem = scene(0) | {"goal": "most-expected", "budget": 3}
    assert refusal("mesh", problem | fields).pointer == f"/problem/{pointer}"
    assert refusal("mesh", problem, method="milp").pointer == "/options/method"


def test_most_expected_may_be_able_to_afford_no_node():
    problem = {"sites": [at("c", 0, uplink=True)], "sensors": [at("s", 1)], "link_budget": RADIOS}
    result = solve("mesh", problem | {"goal": "most-expected", "budget": 0.5}, method="greedy")
    assert (result.objective, result.plan.nodes) == (0, [])


def test_most_expected_leaves_out_a_hopeless_repeater_and_warns_of_a_hopeless_required_site():
    problem = {"bases": [at("b", 0)], "sensors": [at("s", 1)], "link_budget": RADIOS, "required_sites": ["c"]}
    problem |= {"sites": [at("c", 200)], "existing_nodes": [at("weak", 15), at("lost", -200)]}
    result = solve("mesh", problem | {"goal": "most-expected", "budget": 1}, method="greedy")
    assert [node.id for node in result.plan.nodes] == ["b", "weak", "c"]
    assert any("'c' have no chance of reaching a base" in text for text in result.warnings)

"""Any planner's plan, checked link by link over the ground."""

import pytest

import commplan
from tests.ground import budget, on_demo
from tests.solving import solve

SENSORS = on_demo(1, 9, "s", 0.05)
BASE = {"id": "base", "lat": 35.2, "lon": -40.3}
RADIO = {"min_throughput": 1e-9}


def members(nodes):
    return [("access", node.id, sensor, None) for node in nodes for sensor in node.sensors]


def routed(plan):
    trunks = {pair for route in plan.routes for pair in zip(route.relays, [*route.relays[1:], "base"], strict=True)}
    firsts = [("access", route.relays[0], sensor, None) for route in plan.routes for sensor in route.sensors]
    return firsts + [("trunk", *pair, None) for pair in trunks]


def timetabled(plan):
    return list({("access", node.id, slot.sensor, None) for node in plan.nodes for slot in node.slots})


def explored(plan):
    return [(*link[:3], period) for period, step in enumerate(plan.steps, 1) for link in members(step.nodes)]


@pytest.mark.parametrize(
    ("planner", "problem", "links_of"),
    [
        ("cluster-heads", {"heads": 3, "links_per_sensor": 2}, lambda plan: members(plan.heads)),
        ("backbone", {"nodes": 2} | RADIO, lambda plan: members(plan.nodes)),
        ("relays", {"relays": 3, "destination": BASE}, routed),
        ("tdma", {"sensors": [one | {"data": 1e-8} for one in SENSORS], "fixed_nodes": [BASE]}, timetabled),
        ("exploration", {"sensors": SENSORS[:2], "locations": SENSORS, "reach": 9000, "nodes": 1} | RADIO, explored),
    ],
)
def test_the_audit_has_each_link_of_the_plan_once(planner, problem, links_of):
    problem = {"sensors": SENSORS} | problem
    plan = solve(planner, problem, max_iterations=1).plan
    links = commplan.links(budget(), terrain="demo", planner=planner, problem=problem, plan=plan).links
    assert sorted((link.kind, link.from_.id, link.to.id, link.period) for link in links) == sorted(links_of(plan)) != []
    assert {link.to.antenna_height for link in links if link.kind == "access"} == {1.5}


@pytest.mark.parametrize("alt", [None, 1400])
def test_a_drone_is_audited_above_sea_level_if_the_sensors_are_and_else_above_the_ground(alt):
    sensors = [one | {"velocity": [10, 0]} | ({"alt": alt} if alt else {}) for one in SENSORS]
    problem = {"sensors": sensors, "resources": 2, "periods": 3, "period_length": 60, "node_height": 1500}
    plan = solve("tracking", problem).plan
    links = commplan.links(budget(), terrain="demo", planner="tracking", problem=problem, plan=plan).links
    assert [(link.period, link.to.id) for link in links] == [
        (period, one["id"]) for period in range(3) for one in sensors
    ]
    assert [link.from_.ground * bool(alt) + link.from_.antenna_height for link in links] == pytest.approx([1500] * 27)
    assert alt or {link.to.antenna_height for link in links} == {1.5}


def test_a_planar_plan_cannot_be_audited():
    problem = {"sensors": [[0, 0]], "heads": 1}
    with pytest.raises(commplan.InputError, match="no lat and lon"):
        commplan.links(budget(), planner="cluster-heads", problem=problem, plan=solve("cluster-heads", problem).plan)

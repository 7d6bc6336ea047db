import numpy as np
import pytest

import commplan
from commplan.radio.audit import ground_check
from tests.flying import demo_ground

PLACES = np.random.default_rng(3).uniform((-40.32, 35.18), (-40.2, 35.3), (9, 2))
SENSORS = [{"id": f"s{row}", "lon": lon, "lat": lat} for row, (lon, lat) in enumerate(PLACES.tolist())]
HEIGHTS = demo_ground(*PLACES.T) + 2
RAISED = [one | {"alt": alt} for one, alt in zip(SENSORS, HEIGHTS.tolist(), strict=True)]
GROUND = {"terrain": "demo", "link_budget": {"preset": "manet"}}
BASE = {"id": "base", "lat": 35.25, "lon": -40.35}
BY_DISTANCE = {
    "cluster-heads": {"heads": 2},
    "relays": {"relays": 2, "destination": BASE},
    "backbone": {"nodes": 2, "goal": "max-min-throughput"},
    "tdma": {"nodes": 1, "sensors": [one | {"data": 1e-9} for one in SENSORS]},
    "tracking": {"resources": 2, "periods": 2, "sensors": [one | {"velocity": [9, 0]} for one in SENSORS]},
    "exploration": {"sensors": SENSORS[:2], "locations": SENSORS, "reach": 2e4, "nodes": 1, "min_throughput": 1e-12},
}


def solved(planner, **fields):
    problem = {"sensors": SENSORS} | BY_DISTANCE.get(planner, {}) | fields
    return problem, commplan.solve(planner, problem, {"max_iterations": 1, "time_limit": 5}, threads=1)


@pytest.mark.parametrize("planner", BY_DISTANCE)
def test_the_links_that_fail_are_those_that_an_audit_finds(planner):
    problem, result = solved(planner, **GROUND)
    links, check = commplan.links(planner=planner, problem=problem, plan=result.plan).links, result.metrics.ground_check
    failing = sorted(link.margin_db for link in links if not link.holds)
    assert (check.links, check.links_checked, check.links_failing) == (len(links), len(links), len(failing))
    assert [link.margin_db for link in check.worst_links] == pytest.approx(failing[:20], abs=0.011)
    (warning,) = (text for text in result.warnings if "fail" in text)
    assert f"{len(failing)} of {len(links)} links fail" in warning
    assert check.worst_links[0].to in warning
    assert "`coverage`" in warning
    assert commplan.evaluate(planner, problem, result.plan).metrics.ground_check == check


def test_nodes_under_ground_are_named_with_their_depth_and_their_links_fail():
    problem = {"sensors": RAISED[:2], "heads": 1} | GROUND
    head = {"id": "h", "lon": -40.3, "lat": 35.2, "alt": 100, "sensors": ["s0", "s1"]}
    check = commplan.evaluate("cluster-heads", problem, {"heads": [head]}).metrics.ground_check
    assert (check.nodes_under_ground, check.links_failing, check.sensors_under_ground) == (1, 2, 0)
    assert check.deepest_nodes[0].depth == pytest.approx(demo_ground(-40.3, 35.2)[0] - 100, abs=0.01)
    _, result = solved("cluster-heads", sensors=[one | {"alt": 100} for one in SENSORS], terrain="demo")
    for said in ("2 nodes are under the ground", "9 of the sensors is under", "No link was checked"):
        assert any(said in text for text in result.warnings)


@pytest.mark.parametrize("sensors", [SENSORS, RAISED])
@pytest.mark.parametrize("planner", ["cluster-heads", "relays", "tracking"])
def test_on_terrain_node_height_is_above_the_ground(planner, sensors):
    problem, result = solved(planner, sensors=sensors, node_height=60, **GROUND)
    links = commplan.links(planner=planner, problem=problem, plan=result.plan).links
    assert {link.from_.antenna_height for link in links} == {60}
    assert result.metrics.ground_check.nodes_under_ground == 0
    level = 60 + round(HEIGHTS.mean()) * (sensors is RAISED)
    assert f'"alt":{level}.0' in result.plan.model_dump_json()


def test_a_plan_by_range_is_told_to_use_a_link_budget_and_one_on_the_ground_needs_no_check():
    _, result = solved("coverage", facilities=1, range=4000, terrain="demo")
    assert result.metrics.ground_check.links is None
    assert any("`link_budget` in place of `range`" in text for text in result.warnings)
    for result in (solved("coverage", facilities=1, **GROUND)[1], solved("cluster-heads")[1]):
        assert "ground_check" not in result.metrics.model_dump()


def test_very_many_links_are_sampled_and_the_result_says_so(monkeypatch):
    monkeypatch.setattr(ground_check, "MOST_LINKS", 10)
    _, result = solved("tracking", **GROUND)
    assert 0 < result.metrics.ground_check.links_checked <= 10 < result.metrics.ground_check.links == 18
    assert any("random sample" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("sensors", "fault"),
    [([[0, 0], [1, 1]], "terrain: Terrain needs lat and lon"), ([{"id": "far", "lat": 36, "lon": -40}], "'far'.*N36")],
)
def test_ground_that_cannot_be_checked_is_refused_at_once(sensors, fault):
    with pytest.raises(commplan.InputError, match=fault):
        solved("cluster-heads", sensors=sensors, heads=1, terrain="demo")


@pytest.mark.parametrize("planner", BY_DISTANCE)
def test_a_point_s_own_antenna_counts_in_the_check_and_is_not_dropped_without_one(planner):
    sensors = [one | {"antenna_height": 17} for one in BY_DISTANCE[planner].get("sensors", SENSORS)]
    own = {"sensors": sensors} | ({"destination": BASE | {"antenna_height": 31}} if planner == "relays" else {})
    problem, result = solved(planner, **own, **GROUND)
    links = commplan.links(planner=planner, problem=problem, plan=result.plan).links
    assert {link.to.antenna_height for link in links if link.kind == "access"} == {17}
    assert planner != "relays" or {link.to.antenna_height for link in links if link.to.id == "base"} == {31}
    assert result.metrics.ground_check.links_failing == sum(not link.holds for link in links)
    assert any("`antenna_height` in `sensors` has no meaning" in text for text in solved(planner, **own)[1].warnings)


def test_a_destination_is_above_sea_level_even_if_its_alt_equals_node_height():
    _, result = solved("relays", **GROUND, node_height=30, destination=BASE | {"alt": 30})
    check = result.metrics.ground_check
    assert [(node.id, node.depth) for node in check.deepest_nodes] == [
        ("base", pytest.approx(demo_ground(BASE["lon"], BASE["lat"])[0] - 30, abs=0.01))
    ]
    assert {link.margin_db for link in check.worst_links if link.to == "base"} == {None}
    assert any("among them 'base'. `alt` is an antenna's height above sea level" in text for text in result.warnings)

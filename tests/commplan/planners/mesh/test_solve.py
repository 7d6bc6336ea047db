"""Plans as their user sees them, starts, and the three kinds of link."""

import json

import numpy as np
import pytest

import commplan
from benchmarks.suites.mesh.instances import region
from commplan.exports import export
from commplan.planners.mesh import PLANNER
from tests.commplan.planners.mesh.samples import linked, listing, placed, plan
from tests.ground import budget, on_demo
from tests.solving import solve

every_method = pytest.mark.parametrize("method", ["auto", "milp", "greedy"])


@every_method
def test_a_budget_to_spare_buys_no_needless_node(method):
    problem = linked("b-c1 c1-c2 c2-c3 b-c4 c4-c3 c3-s1 c1-s2 c4-s2 b-c5", budget=9, c5={"cost": 0})
    assert set(listing(solve("mesh", problem, method=method))) == {"b", "c3", "c4"}


@every_method
def test_a_sensor_takes_its_strongest_link_that_has_room(method):
    sensors = placed(s1=(1, 0), s2=(2, 0), s3=(9, 0))
    problem = {"sensors": sensors, "sites": placed(c=(10, 0)), "bases": placed(b=(0, 0)), "range": 20}
    problem["required_sites"] = ["c"]
    assert listing(solve("mesh", problem, method=method)) == {"b": "s1 s2", "c": "s3"}
    problem["bases"][0]["capacity"] = 1
    assert listing(solve("mesh", problem, method=method)) == {"b": "s1", "c": "s2 s3"}


def test_of_equal_sites_the_one_with_the_shorter_route_and_then_the_stronger_links_is_taken():
    assert "c3" in listing(solve("mesh", linked("b-c1 c1-s1 c1-c2 c2-s2 b-c3 c3-s2 c3-c1")))
    sites = placed(edge=(9, 4), middle=(9, 0), rim=(9, -4), end=(18, 0))
    problem = {"sensors": placed(s=(19, 0)), "sites": sites, "bases": placed(b=(0, 0)), "range": 2, "trunk_range": 10}
    assert set(listing(solve("mesh", problem))) == {"b", "middle", "end"}


def test_forwarders_spare_nodes_as_far_as_the_hops_allow():
    edges = "b-s1 s1-s2 s2-s3 s3-s4 b-c1 c1-s3"
    assert listing(solve("mesh", linked(edges, sensors_relay=True))) == {"b": "s1 s2 s3 s4"}
    assert listing(solve("mesh", linked(edges, sensors_relay=True, max_hops=2))) == {"b": "s1 s2", "c1": "s3 s4"}


def test_sensors_that_cannot_be_served_are_a_warning():
    result = solve("mesh", linked("b-c1 c1-s1 c2-s2"))
    assert (result.objective, result.termination) == (1, "optimal")
    assert "would not serve 's2'" in result.warnings[0]


@every_method
def test_an_existing_network_stays_unless_a_change_gains_something(method):
    problem = linked("b-c1 b-c2 c1-c3 c2-c3 c3-s1 c3-c4 c4-s2")
    for kept in ("c1", "c2"):
        broken = plan(c3="s1 gone", c9="", **{kept: ""})
        assert set(listing(solve("mesh", problem, broken, method=method))) == {"b", kept, "c3", "c4"}


def test_a_start_over_the_budget_is_cut_down():
    result = solve("mesh", linked("b-c1 c1-c2 c1-s1 c2-s2", budget=1), plan(b="", c1="s1", c2="s2"))
    assert listing(result) == {"b": "", "c1": "s1"}


@pytest.mark.parametrize(
    "fields", [{}, {"budget": 9, "survive_node_loss": True}, {"capacity": 90}, {"bases": [], "budget": 7}]
)
def test_the_plan_does_not_depend_on_the_threads(fields):
    problem = region(4, 200, 70, range=170, trunk_range=200, **fields)
    alone, together = (solve("mesh", problem, threads=threads, max_iterations=5) for threads in (1, 2))
    assert (alone.plan, alone.bound) == (together.plan, together.bound)


@pytest.mark.parametrize("scale", [1e-9, 1 / 3, 1e9])
def test_the_units_of_cost_and_weight_do_not_matter(scale):
    def scaled(factor):
        problem = region(5, 60, 25, range=250, trunk_range=300, budget=7 * factor, capacity=70 * factor)
        problem["sites"] = [{"x": x, "y": y, "cost": (1 + k % 3) * factor} for k, (x, y) in enumerate(problem["sites"])]
        return problem | {"sensors": [one | {"weight": one["weight"] * factor} for one in problem["sensors"]]}

    plain, result = solve("mesh", scaled(1)), solve("mesh", scaled(scale))
    assert (result.objective, result.termination) == (pytest.approx(plain.objective * scale, rel=1e-9), "optimal")


def test_a_range_and_the_list_of_its_links_are_one_problem():
    problem = region(6, 50, 30, range=200, trunk_range=260)
    at = {f"sensor-{k}": (one["x"], one["y"]) for k, one in enumerate(problem["sensors"])}
    sites = {f"site-{k}": place for k, place in enumerate(problem["sites"])} | {"base-0": (500, 500)}
    links = [
        [site, other]
        for site, here in sites.items()
        for others, reach in ((at, 200), (sites, 260))
        for other, there in others.items()
        if np.hypot(*np.subtract(here, there)) <= reach
    ]
    listed = problem | {"range": None, "trunk_range": None, "links": links}
    assert solve("mesh", listed).objective == solve("mesh", problem).objective


@pytest.mark.parametrize("fields", [{}, {"sites": None}, {"sensors_relay": True}, {"survive_node_loss": True}])
def test_every_link_of_a_plan_on_terrain_holds_when_checked_alone(fields):
    ground = {"terrain": ["demo"], "link_budget": budget(140)}
    problem = {"sensors": on_demo(1, 40, "s", 0.15), "sites": on_demo(2, 40, "c", 0.15, antenna_height=20)} | ground
    problem |= {"bases": on_demo(3, 1, "b", 0.15, antenna_height=30)} | fields
    result = solve("mesh", problem)
    report = commplan.links(**ground, planner="mesh", problem=problem, plan=result.plan)
    assert len(report.links) == result.metrics.link_doubts.links >= result.metrics.served > 20
    assert all(link.holds for link in report.links)
    weakest = min(node.weakest_margin for node in result.metrics.nodes if node.weakest_margin is not None)
    assert weakest >= min(link.margin_db for link in report.links) - 0.011


def test_the_decibels_that_a_sensor_lacks_are_just_enough():
    problem = {"sensors": on_demo(1, 20, "s"), "sites": on_demo(2, 5, "c"), "uplink": True, "terrain": ["demo"]}
    left = solve("mesh", problem | {"link_budget": budget(130)}).metrics.unserved[0]
    for more, served in ((0.01, True), (-0.01, False)):
        again = solve("mesh", problem | {"link_budget": budget(130 + left.lacks_margin + more)})
        assert (left.id not in [one.id for one in again.metrics.unserved]) == served


def test_a_node_in_the_area_is_scored_where_it_stands_and_starts_the_search():
    area = {"type": "Polygon", "coordinates": [[[2, -3], [30, -3], [30, 3], [2, 3], [2, -3]]]}
    problem = {"sensors": placed(s=(24, 0)), "bases": placed(b=(0, 0)), "site_area": area, "max_sites": 80, "range": 10}

    def own(second):
        nodes = [{"id": "b"}, {"id": "mast", "x": 8, "y": 0}, {"id": "pole", "x": second, "y": 0, "sensors": ["s"]}]
        return {"nodes": nodes}

    assert commplan.evaluate("mesh", problem, own(16)).feasible
    assert "'pole' has no route" in commplan.evaluate("mesh", problem, own(19)).violations[0]
    assert "outside `site_area`" in commplan.evaluate("mesh", problem, own(31)).violations[0]
    assert solve("mesh", problem, own(19)).objective == 2


def strip(**fields):
    """Too few candidates for the best chain of nodes from the base to the far sensor."""
    area = {"type": "Polygon", "coordinates": [[[2, -3], [30, -3], [30, 3], [2, 3], [2, -3]]]}
    problem = {"sensors": placed(s=(30, 0)), "bases": placed(b=(0, 0)), "site_area": area, "max_sites": 12, "range": 10}
    return problem | fields


CHAIN = {"nodes": [{"id": "b"}, {"id": "mast", "x": 10, "y": 0}, {"id": "pole", "x": 20, "y": 0, "sensors": ["s"]}]}


@pytest.mark.parametrize(("fields", "alone", "best"), [({}, 3, 2), ({"goal": "most-served", "budget": 2}, 0, 1)])
def test_the_places_of_a_start_join_the_candidates(fields, alone, best):
    assert solve("mesh", strip(**fields)).objective == alone
    result = solve("mesh", strip(**fields), CHAIN)
    assert (result.objective, result.bound) == (best, best)


def test_the_places_of_a_start_do_not_add_to_what_must_be_served():
    result = solve("mesh", strip(max_hops=2), CHAIN)
    assert (result.objective, result.bound) == (0, 0)


def test_keep_out_bars_a_sensor_from_being_elected():
    square = {"type": "Polygon", "coordinates": [[[4, -1], [6, -1], [6, 1], [4, 1], [4, -1]]]}
    problem = {"sensors": placed(west=(0, 0), middle=(5, 0), east=(10, 0)), "range": 6, "trunk_range": 11}
    assert list(listing(solve("mesh", problem))) == ["middle"]
    assert list(listing(solve("mesh", problem | {"keep_out": square}))) == ["west", "east"]


def drawing_of(problem):
    request = PLANNER.read_evaluation({"problem": problem, "plan": solve("mesh", problem).plan})
    return PLANNER.draw(request.problem, request.plan)


def test_a_forwarded_link_is_drawn_to_its_forwarder():
    sensors = placed(near=(4, 0), far=(8, 0), lost=(90, 0))
    problem = {"sensors": sensors, "sites": placed(c=(0, 50)), "bases": placed(b=(0, 0)), "range": 5}
    features = json.loads(export(drawing_of(problem | {"sensors_relay": True}), "geojson", "mesh"))["features"]
    lines = [one["geometry"]["coordinates"] for one in features if one["geometry"]["type"] == "LineString"]
    assert sorted(lines) == [[[4, 0], [0, 0]], [[8, 0], [4, 0]]]
    assert any("It hears no site" in one["properties"].get("cure", "") for one in features)


def test_a_plan_without_positions_is_a_table():
    drawing = drawing_of(linked("b-c1 c1-c2 c2-s1"))
    assert not drawing.layers
    assert [(row["node"], row["sensors"], row["route"]) for row in drawing.table][-1] == ("c2", "s1", "c1 → b")


@pytest.mark.parametrize("method", ["auto", "milp", "greedy"])
@pytest.mark.parametrize("seed", range(6))
def test_a_node_of_the_start_is_not_traded_for_an_equal_one(seed, method):
    """The start has two nodes where one would do in the west, and a poor but sufficient site in the east."""
    east = np.random.default_rng(seed).uniform(-90, 90, 4).tolist()
    sites = {"left": (-90, 0), "right": (90, 0), "middle": (0, 0)} | {
        f"e{row}": (1000, y) for row, y in enumerate(east)
    }
    problem = {"sensors": [[-80, 0], [80, 0], [1000, 0]], "sites": placed(**sites), "range": 100, "uplink": True}
    start = {"nodes": [{"id": name, "sensors": []} for name in ("left", "right", "e3")]}
    assert "e3" in {node.id for node in solve("mesh", problem, start, method=method).plan.nodes}


@pytest.mark.parametrize(("apart", "warned"), [(0, True), (0.01, True), (5, False)])
def test_redundant_nodes_on_one_spot_draw_a_warning(apart, warned):
    problem = {"sensors": [[50, 0]], "sites": [[0, apart]], "bases": [[0, 0]], "range": 100, "links_per_sensor": 2}
    assert any("one spot" in warning for warning in solve("mesh", problem).warnings) == warned


def test_a_start_with_a_node_that_no_route_reaches_is_scored_and_repaired_under_max_hops():
    problem = {"sensors": [[900, 0]], "sites": placed(stray=(900, 0)), "bases": placed(depot=(0, 0)), "range": 100}
    problem, start = problem | {"max_hops": 2}, plan(depot="", stray="")
    assert commplan.evaluate("mesh", problem, start).metrics.unserved[0].reason == "no-route"
    assert [node.id for node in solve("mesh", problem, start).plan.nodes] == ["depot"]


@every_method
@pytest.mark.parametrize("first", [{"cost": 100}, {"capacity": 1}])
def test_of_two_networks_that_serve_as_much_the_cheaper_that_works_is_taken(first, method):
    result = solve("mesh", linked("c1-s1 c1-s2 c2-s3", c1=first, s3={"weight": 2}), method=method)
    assert (result.objective, listing(result)) == (1, {"c2": "s3"})
    assert [warning for warning in result.warnings if "'s1', 's2'" not in warning or "s3" in warning] == []


def test_reasons_and_warnings_are_about_the_network_that_the_plan_is_in():
    result = solve("mesh", linked("c1-s1 c1-s2 c1-s3 c2-s4 c2-s5", c1={"cost": 100}, min_share=0.5))
    assert [left.reason for left in result.metrics.unserved] == ["no-route"] * 3
    assert ["'s1', 's2', 's3'." in warning for warning in result.warnings] == [True]


@every_method
def test_a_best_start_stays_though_an_equal_plan_has_fewer_nodes(method):
    problem = linked("s-c2 s-c3 c1-c3 c2-b", c1={"uplink": True}, c2={"cost": 2})
    assert list(listing(solve("mesh", problem, plan(b="", c1="", c3=""), method=method))) == ["b", "c1", "c3"]


@pytest.mark.parametrize("bases", [[[0, 0]], []])
@pytest.mark.parametrize(("apart", "warned"), [(0, True), (1, False)])
def test_two_routes_through_one_spot_draw_a_warning(bases, apart, warned):
    sites = [[0, 1], [10, 0], [10, apart], [20, 0]]
    problem = {"sensors": [[21, 0], [-1, 1]], "sites": sites, "bases": bases, "range": 2, "trunk_range": 11}
    assert any("one spot" in one for one in solve("mesh", problem | {"survive_node_loss": True}).warnings) == warned

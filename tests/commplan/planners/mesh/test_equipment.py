"""Node types, existing nodes and made candidates, as an organiser uses them."""

import json

import pytest

import commplan
from commplan.exports import export
from commplan.planners.mesh import PLANNER
from tests.commplan.planners.mesh.samples import linked, listing, placed, scored
from tests.ground import box, budget, on_demo
from tests.solving import refusal, solve

TYPES = [{"id": "roof", "cost": 90}, {"id": "mast", "cost": 250, "range": 30, "count": 1}]
STREET = {
    "sensors": placed(near=(12, 0), far=(45, 0)),
    "sites": placed(c1=(8, 0), c2=(16, 0)),
    "bases": placed(b=(0, 0)),
    "range": 5,
    "trunk_range": 10,
    "node_types": TYPES,
}
AREA = {"sensors": placed(s=(2, 2)), "site_area": box(0, 0, 4, 4), "max_sites": 9, "range": 9}


def types_of(result):
    return {node.id: node.type for node in result.plan.nodes}


def tables_of(problem, plan):
    request = PLANNER.read_evaluation({"problem": problem, "plan": plan})
    return PLANNER.draw(request.problem, request.plan)


def test_the_plan_has_the_types_and_the_report_their_bill():
    problem = STREET | {"sites": [STREET["sites"][0] | {"cost": 15}, STREET["sites"][1]]}
    result = solve("mesh", problem)
    assert (result.objective, types_of(result)) == (355, {"b": None, "c1": "roof", "c2": "mast"})
    assert [(step.id, step.cost, step.served_weight) for step in result.metrics.build_order] == [
        ("b", 0, 0),
        ("c1", 105, 1),
        ("c2", 355, 2),
    ]
    bill = tables_of(problem, result.plan).tables[0]
    assert [(row["item"], row["cost"]) for row in bill.rows] == [
        ("roof", 90),
        ("mast", 250),
        ("site", 15),
        ("Total", 355),
    ]


@pytest.mark.parametrize(
    ("types", "words"),
    [
        (("mast", "mast"), "2 nodes of type 'mast', whose `count` is 1"),
        (("roof", None), "'c2' needs a `type` that its site can have: 'roof', 'mast'"),
        (("roof", "tower"), "'c2' needs a `type`"),
        (("roof", "roof"), "sensor 'far' to node 'c2' does not hold"),
    ],
)
def test_a_wrong_type_is_named_and_repaired(types, words):
    nodes = [{"id": "c1", "type": types[0]}, {"id": "c2", "type": types[1], "sensors": ["far"]}]
    plan = {"nodes": [{"id": "b"}, *nodes]}
    assert words in commplan.evaluate("mesh", STREET, plan).violations[0]
    assert solve("mesh", STREET, plan).objective == 340


@pytest.mark.parametrize(
    ("problem", "pointer", "words"),
    [
        (STREET | {"node_types": TYPES[:1] * 2}, "/node_types/1/id", "also the id"),
        (STREET | {"node_types": [TYPES[0] | {"radio": {}}]}, "/node_types/0/radio", "has `link_budget`"),
        (STREET | {"node_types": [TYPES[0] | {"count": 0}], "required_sites": ["c1"]}, "/required_sites/0", "is 0"),
        (STREET | {"sites": [{"x": 0, "y": 0, "types": ["pole"]}]}, "/sites/0/types/0", "no node type 'pole'"),
        (STREET | {"area_cost": 1}, "/area_cost", "`site_area`"),
        (STREET | {"existing_nodes": placed(c1=(0, 0))}, "/existing_nodes/0/id", "also an id in `sites`"),
        (AREA | {"area_types": ["roof"]}, "/area_types/0", "no node type 'roof'"),
        (AREA | {"required_sites": ["area-9"]}, "/required_sites/0", "area-0 to area-8"),
    ],
)
def test_a_refusal_names_the_field(problem, pointer, words):
    error = refusal("mesh", problem)
    assert (error.pointer, words in error.detail) == (f"/problem{pointer}", True)


def test_made_candidates_have_their_own_cost_and_types():
    assert solve("mesh", AREA | {"area_cost": 900, "sites": [{"x": 0, "y": 0, "cost": 950}]}).objective == 900
    assert solve("mesh", AREA | {"node_types": TYPES}).objective == 90
    assert solve("mesh", AREA | {"node_types": TYPES, "area_types": ["mast"], "area_cost": 5}).objective == 255


def test_a_made_candidate_is_named_by_its_id_alone():
    problem = AREA | {"required_sites": ["area-3"]}
    (node,) = solve("mesh", problem).plan.nodes
    assert node.id == "area-3"
    assert scored(problem, **{"area-3": "s"}).feasible
    moved = {"nodes": [{"id": "area-3", "x": node.x, "y": abs(node.y - 1), "sensors": ["s"]}]}
    assert "not at its site" in commplan.evaluate("mesh", problem, moved).violations[0]


def test_an_existing_node_counts_only_if_it_reaches_a_base():
    problem = linked("b-c1 c1-s1") | {"existing_nodes": [{"id": name} for name in ("old", "spare", "island")]}
    problem["sensors"] += [{"id": "s2"}, {"id": "s3"}]
    problem["links"] += [["c1", "old"], ["old", "s2"], ["spare", "b"], ["island", "s3"]]
    result = solve("mesh", problem)
    assert (result.objective, listing(result)) == (1, {"b": "", "old": "s2", "spare": "", "c1": "s1"})
    assert (result.metrics.unserved[0].reason, result.metrics.unused_existing_nodes) == ("no-route", ["island"])
    assert scored(problem, b="", c1="s1", old="s2", island="").feasible
    assert "'island' has no route" in scored(problem, b="", c1="s1", old="s2", island="s3").violations[0]


def test_an_existing_node_relays_though_a_plan_omits_it():
    problem = linked("c1-s1") | {"bases": [{"id": "b"}], "existing_nodes": [{"id": "old"}]}
    problem["links"] += [["b", "old"], ["old", "c1"]]
    assert scored(problem, b="", c1="s1").metrics.nodes[1].route == ["old", "b"]


@pytest.mark.parametrize(("edges", "warned"), [("b1-s1 b2-s2 c1-b1", True), ("b1-c1 c1-b2 c1-s1", False)])
def test_bases_that_cannot_reach_each_other_draw_a_warning(edges, warned):
    assert any("`existing_nodes`" in warning for warning in solve("mesh", linked(edges)).warnings) == warned


def test_a_type_on_terrain_is_planned_checked_and_drawn_with_its_own_radio():
    radio = {"antenna_height": 25, "gain_dbi": 6}
    ground = {"terrain": ["demo"], "link_budget": budget(125), "bases": on_demo(3, 1, "b", 0.15, antenna_height=30)}
    ground["sensors"] = on_demo(1, 30, "s", 0.15)
    own = ground | {"sites": on_demo(2, 20, "c", 0.15, **radio)}
    typed = ground | {"sites": on_demo(2, 20, "c", 0.15), "node_types": [{"id": "mast", "cost": 1, "radio": radio}]}
    plans = [solve("mesh", problem).plan for problem in (own, typed)]
    assert len(plans[1].nodes) > 2
    reports = [
        commplan.links(planner="mesh", problem=one, plan=plan) for one, plan in zip((own, typed), plans, strict=True)
    ]
    assert reports[0].links == reports[1].links
    maps = []
    for problem, plan in zip((own, typed), plans, strict=True):
        read = PLANNER.read_evaluation({"problem": problem, "plan": plan}).problem
        features = json.loads(export(tables_of(problem, plan), "geojson", "mesh", problem=read))["features"]
        maps.append(
            (
                [one["geometry"] for one in features if one["properties"]["role"] != "site"],
                export(tables_of(problem, plan), "geotiff", "mesh", problem=read),
            )
        )
    assert maps[0] == maps[1]


def test_a_way_that_passes_one_site_as_two_types_is_given_up_and_no_cure():
    """Only `link` reaches the base and only `ear` hears `far`, and `turn` could join the two."""
    types = [
        {"id": "link", "cost": 1, "range": 1, "trunk_range": 10},
        {"id": "ear", "cost": 1, "range": 20, "trunk_range": 3},
    ]
    sites = [{"id": "c", "x": 9, "y": 0}, {"id": "turn", "x": 11, "y": 0, "types": ["link"]}]
    problem = {"bases": placed(b=(0, 0)), "sites": sites, "sensors": placed(near=(11, 1), far=(25, 0))}
    problem |= {"range": 1, "trunk_range": 10, "node_types": types, "max_hops": 3, "goal": "most-served", "budget": 9}
    result = solve("mesh", problem)
    assert (result.objective, result.termination) == (1, "optimal")
    assert "two types at site 'c'" in result.metrics.unserved[0].cure

"""What a problem says of its antennas and links reaches its plan, in `mesh` and `coverage` alike."""

import pytest

import commplan
from commplan.radio.audit.check import check_plan
from commplan.radio.audit.schema import LinksRequest
from commplan.registry import planner_named
from tests.ground import box, budget, polygons
from tests.solving import refusal, solve

# At 868 MHz free space takes 91.2 dB over 1 km, and 6 dB more over 2 km.
RADIOS = {"link_budget": budget(94, model="free-space", surroundings="open")}
BY_RANGE = {"range": 1400}


def at(name, km, **fields):
    return {"id": name, "lat": 0, "lon": km / 111.32} | fields


def measured(*links):
    return {"measured_links": [{"from": one, "to": other, "holds": holds} for one, other, holds in links]}


def served(planner, sensors, links, **fields):
    """By one node, at 0 km."""
    own = {"facilities": 1} if planner == "coverage" else {"goal": "most-served", "budget": 1}
    weighted = [sensor | {"weight": 2**row} for row, sensor in enumerate(sensors)]
    total = int(solve(planner, {"sites": [at("site", 0)], "sensors": weighted} | links | own | fields).objective)
    return [sensor["id"] for row, sensor in enumerate(sensors) if total >> row & 1]


@pytest.mark.parametrize("planner", ["mesh", "coverage"])
def test_a_sensor_is_served_by_its_own_radio_and_surroundings(planner):
    sensors = [at("near", 1), at("town", 1, surroundings="urban"), at("far", 2), at("yagi", 2, gain_dbi=6)]
    assert served(planner, sensors, RADIOS) == ["near", "yagi"]


@pytest.mark.parametrize("links", [RADIOS, BY_RANGE], ids=["budget", "range"])
@pytest.mark.parametrize("planner", ["mesh", "coverage"])
def test_a_measured_link_holds_or_fails_whatever_is_predicted(planner, links):
    sensors = [at("near", 1), at("failed", 1), at("far", 2), at("held", 2)]
    tried = measured(("site", "failed", False), ("held", "site", True))
    assert served(planner, sensors, links, **tried) == ["near", "held"]


@pytest.mark.parametrize("links", [RADIOS, BY_RANGE], ids=["budget", "range"])
def test_a_trunk_that_failed_is_gone_round(links):
    problem = {"bases": [at("base", 0)], "sites": [at("a", 1), at("b", 0.5)], "sensors": [at("s", 2)]} | links
    assert solve("mesh", problem).objective == 1
    assert solve("mesh", problem | measured(("a", "base", False))).objective == 2


@pytest.mark.parametrize("planner", ["coverage", "mobile-mesh"])
def test_a_moving_sensor_has_the_land_cover_of_where_it_is(planner):
    walk = {"id": "s", "track": [{"t": t, "lat": 0, "lon": lon} for t, lon in ((0, 0.002), (300, 0.008))]}
    own = {"sites": [at("site", 0)], "facilities": 1}
    if planner == "mobile-mesh":
        own = {"bases": [at("site", 0)], "sites": [at("far", 50)], "vehicles": [{"id": "drone", "speed": 1}]}
    problem = {"sensors": [walk], "periods": 4, "period_length": 100} | RADIOS | own
    changes = {}, {"land_cover": polygons(forest=box(0.005, -1, 1, 1))}, measured(("site", "s", False))
    assert [solve(planner, problem | change).objective for change in changes] == [4, 2, 0]


def test_where_sites_and_sensors_share_ids_a_link_runs_from_the_site():
    problem = {"sites": [at("1", 0), at("2", 0)], "sensors": [at("1", 1), at("2", 1, weight=2)], "facilities": 1}
    result = solve("coverage", problem | RADIOS | measured(("1", "2", False), ("2", "1", False)))
    assert result.objective == 2


def test_an_audit_of_the_plan_knows_which_links_were_measured():
    problem = (
        {"sites": [at("site", 0)], "sensors": [at("s", 5)], "facilities": 1} | RADIOS | measured(("site", "s", True))
    )
    planner = planner_named("coverage")
    read, plan = planner.read_request({"problem": problem}).problem, solve("coverage", problem).plan
    (link,) = check_plan(LinksRequest(job="any"), planner, read, plan).links
    assert (link.holds, link.measured, link.margin_db, link.probability) == (True, True, 0, 1)


@pytest.mark.parametrize(
    ("links", "pointer"),
    [
        ([("site", "nobody", True)], "0/to"),
        ([("site", "site", True)], "0/to"),
        ([("site", "s", True), ("s", "site", False)], "1/holds"),
    ],
)
def test_a_measured_link_that_makes_no_sense_is_refused(links, pointer):
    problem = {"sites": [at("site", 0)], "sensors": [at("s", 1)]} | RADIOS | measured(*links)
    assert refusal("mesh", problem).pointer == f"/problem/measured_links/{pointer}"


@pytest.mark.parametrize(
    ("preset", "hops", "words"),
    [
        ("meshtastic-868", 3, None),
        ("meshtastic-868", 4, "hop limit to 4"),
        ("meshtastic-915", 8, "`max_hops` to 3, or to 7"),
        ("lorawan-868", 0, None),
        ("lorawan-868", 1, "`uplink`"),
        ("manet", 8, None),
    ],
)
def test_a_plan_that_the_protocol_cannot_relay_draws_a_warning(preset, hops, words):
    radio = {"power_dbm": 0, "sensitivity_dbm": -104, "gain_dbi": 0, "loss_db": 0}
    radios = RADIOS["link_budget"] | {"preset": preset, "node": radio, "sensor": radio}
    problem = {"bases": [at("base", 0)], "sites": [at(f"c{km}", km) for km in range(1, 9)], "link_budget": radios}
    result = commplan.solve("mesh", problem | {"sensors": [at("s", hops + 1)]})
    assert result.metrics.most_hops == hops
    about_hops = [text for text in result.warnings if "`max_hops`" in text]
    assert [words in text for text in about_hops] == [True] * bool(words)


@pytest.mark.parametrize(
    ("fields", "needs"),
    [({"goal": "most-expected", "budget": 8}, "the goal `most-served`"), ({"bases": []}, "`bases` or an `uplink`")],
)
def test_where_max_hops_would_be_refused_the_warning_says_what_it_needs(fields, needs):
    radio = {"power_dbm": 0, "sensitivity_dbm": -104, "gain_dbi": 0, "loss_db": 0}
    radios = RADIOS["link_budget"] | {"preset": "lorawan-868", "node": radio, "sensor": radio}
    problem = {"bases": [at("base", 0)], "sites": [at("a", 1), at("b", 2)], "sensors": [at("s", 0), at("t", 3)]}
    result = solve("mesh", problem | {"link_budget": radios} | fields, method="greedy")
    assert any(f"`max_hops` needs {needs}" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("trunk", "node_type", "lost"),
    [
        (None, {"radio": {"gain_dbi": 8}}, []),
        ({"antenna_height": 12}, {}, ["`link_budget.node` has a `gain_dbi` of 3 and a `loss_db` of 1."]),
        ({"gain_dbi": 0}, {"radio": {"gain_dbi": 8}}, ["`link_budget.node` has a `loss_db` of 1."]),
        ({"loss_db": 1}, {"radio": {"gain_dbi": 8}}, ["`gain_dbi` of 3.", "type 'mast' has a `gain_dbi` of 8."]),
        ({"loss_db": 1}, {"radio": {"gain_dbi": 8}, "trunk": {"gain_dbi": 0}}, ["`gain_dbi` of 3."]),
    ],
)
def test_a_gain_or_loss_that_the_trunk_radio_does_not_state_draws_a_warning(trunk, node_type, lost):
    problem = {"sensors": [at("s", 0)], "link_budget": {"preset": "meshtastic-868", "trunk": trunk}}
    result = solve("mesh", problem | {"node_types": [{"id": "mast", "cost": 1} | node_type]})
    found = [text for text in result.warnings if "a radio of its own" in text]
    assert all(words in text for words, text in zip(lost, found, strict=True))

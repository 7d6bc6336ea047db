"""The evaluator's times, reasons and messages, against values worked out by hand."""

import json
import math

import numpy as np
import pytest

import commplan
from commplan.planners.mobile_mesh.mission import contact
from tests.commplan.planners.mobile_mesh.oracle import Oracle
from tests.commplan.planners.mobile_mesh.samples import NAME, box, crowd, plan_of, point, walk
from tests.solving import solve

DRONE = {"id": "drone", "speed": 10, "endurance": 600, "turnaround": 120}


def scored(problem, **sorties):
    return commplan.evaluate(NAME, problem, plan_of(sorties))


def test_a_sortie_and_the_outages_by_the_clock():
    problem = walk(vehicles=[DRONE | {"setup_time": 15}], start="2026-03-01T12:00:00Z")
    result = scored(problem, drone=[[("near", 12, 15), ("far", 17, 18)]])
    metrics = json.loads(result.metrics.model_dump_json())
    assert (result.objective, result.feasible) == (6 + 4 + 2, True)
    assert metrics["sorties"] == [
        {
            "vehicle": "drone",
            "launch": "2026-03-01T12:10:45Z",
            "landing": "2026-03-01T12:20:00Z",
            "stays": [
                {"site": "near", "arrival": "2026-03-01T12:11:45Z", "departure": "2026-03-01T12:15:00Z"},
                {"site": "far", "arrival": "2026-03-01T12:16:00Z", "departure": "2026-03-01T12:18:00Z"},
            ],
            "distance": 2400,
            "endurance_left": 45,
        }
    ]
    (team,) = metrics["sensors"]
    assert [(one["from"][14:16], one["to"][14:16]) for one in team["outages"]] == [
        ("06", "12"),
        ("16", "17"),
        ("19", "25"),
    ]
    assert (team["contact_share"], team["longest_silence"], metrics["batteries_used"]) == (12 / 25, 360, 1)
    assert (
        scored(problem | {"goal": "least-silence"}, drone=[[("near", 12, 15), ("far", 17, 18)]]).objective
        == 21 + 1 + 21
    )


def test_each_outage_has_its_reason():
    sensors = [point("lost", (0, 5000)), point("beyond", (1200, 0)), point("waiting", (600, 0))]
    problem = walk(sensors=sensors, trunk_range=700)

    def reasons(**fields):
        return [sensor.outages[0].reason for sensor in scored(problem | fields).metrics.sensors]

    assert reasons() == ["out-of-reach", "no-route", "no-vehicle"]
    assert (
        reasons(vehicles=[DRONE | {"count": 2}])[1]
        == reasons(existing_nodes=[[600, 10]], sensors=sensors[:2])[1]
        == "no-vehicle"
    )
    assert reasons(vehicles=[DRONE | {"count": 2}], max_hops=1)[1] == "no-route"
    assert reasons(vehicles=[DRONE | {"count": 2, "endurance": 200}])[1] == "out-of-reach"


@pytest.mark.parametrize(
    ("fields", "sorties", "words"),
    [
        ({}, [[("far", 1, 2)]], "sets off at time -60, which is 60 too early for its `available_from`"),
        ({}, [[("near", 1, 11)]], "sets off at time 0, and is away for 120 more than its `endurance`"),
        ({}, [[("near", 1, 2)], [("near", 5, 6)]], "sets off at time 240, which is 60 too early for its `turnaround`"),
        ({"setup_time": 9}, [[("near", 2, 2), ("far", 3, 3)]], "is 9 too late to relay at site 'far' at time 180"),
        ({"sites": ["far"]}, [[("near", 2, 2)]], "relays at site 'near' at time 120, and may not use it"),
        (
            {"available_until": 150},
            [[("near", 2, 3)]],
            "relays at site 'near' at time 180, after its `available_until`",
        ),
    ],
)
def test_a_broken_rule_is_named_with_its_vehicle_and_time(fields, sorties, words):
    (violation,) = scored(walk(vehicles=[DRONE | fields]), drone=sorties).violations
    assert violation.startswith(f"Vehicle 'drone' {words}")


def test_two_vehicles_at_one_site_and_a_site_in_a_zone_and_plans_that_make_no_sense():
    problem, stay = walk(vehicles=[DRONE, DRONE | {"id": "other"}]), [[("near", 2, 2)]]
    assert scored(problem, drone=stay, other=stay).violations == [
        "Vehicles 'drone' and 'other' are both at site 'near' at time 120."
    ]
    assert "may not use it" in scored(problem | {"keep_out": box(590, -9, 610, 9)}, drone=stay).violations[0]
    for sorties in (
        {"third": stay},
        {"drone": [[("gone", 2, 2)]]},
        {"drone": [[("near", 2, 25)]]},
        {"drone": stay * 2},
    ):
        assert scored(problem, **sorties).objective is None
    made = plan_of({"drone": [[("own", 2, 2)]]}) | {"sites": [{"id": "own", "x": 5, "y": 500}]}
    areas = (box(0, 400, 99, 600), box(50, 400, 99, 600))
    assert [commplan.evaluate(NAME, problem | {"site_area": area}, made).feasible for area in areas] == [True, False]


def test_contact_between_periods_follows_a_drone_on_its_way():
    """It crosses from one team to the other in a period, and each hears it for a quarter of the way."""
    problem = walk(sensors=[point("a", (600, 0)), point("b", (1200, 0))], range=150, periods=2)
    problem["vehicles"] = [{"id": "drone", "speed": 10, "available_from": -60}]
    hops = [[("near", 0, 0), ("far", 1, 1)]]
    metrics = scored(problem, drone=hops).metrics
    assert (metrics.contact_share, metrics.contact_between_periods) == (0.5, pytest.approx(2 / 10))
    assert "`period_length` of 30" in " ".join(solve(NAME, problem | {"goal": "least-silence"}).warnings)
    problem["vehicles"][0]["kind"] = "ground"
    assert scored(problem, drone=hops).metrics.contact_between_periods == 0


def test_the_nearest_approach_is_found_between_the_ends_of_legs():
    """At time t one is at (10 t, 0), and the other at (300, 10 t − 400)."""
    sites = [point("near", (600, 0)), point("across", (300, 200))]
    vehicles = [DRONE, DRONE | {"id": "other", "home": [300, -400]}]
    result = scored(walk(sites=sites, vehicles=vehicles), drone=[[("near", 1, 1)]], other=[[("across", 1, 5)]])
    approach = result.metrics.nearest_approach
    assert (approach.distance, approach.time) == pytest.approx((math.hypot(50, 50), 35))


@pytest.mark.parametrize("fields", [{}, {"sensors_relay": True, "max_hops": 2}])
def test_trying_the_nearest_nodes_first_finds_the_same_contact(fields, monkeypatch):
    problem = crowd(0, **fields)
    plan = solve(NAME, problem, max_iterations=1).plan
    monkeypatch.setattr(contact, "PATHS_AT_ONCE", 1)
    oracle = Oracle(problem)
    assert commplan.evaluate(NAME, problem, plan).objective == np.float64(oracle.score(oracle.sorties_of(plan)))

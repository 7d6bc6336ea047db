"""What is refused, and what a user is told."""

import itertools

import pytest

import commplan
from commplan.planners.mobile_mesh import checks
from tests.commplan.planners.mobile_mesh.samples import NAME, box, line, walk
from tests.solving import refusal, solve

DRONE = {"id": "drone", "speed": 10}
TRUCK = DRONE | {"kind": "ground", "along": line([0, 0], [1200, 0])}
LATE = [{"id": "team", "track": [{"t": 9000, "x": 0, "y": 0}, {"t": 9900, "x": 9, "y": 0}]}]


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"vehicles": [DRONE | {"endurance": 35}]}, "vehicles/0/endurance", "'near', needs an `endurance` of 120"),
        ({"vehicles": [DRONE | {"home": "camp"}]}, "vehicles/0/home", "no base 'camp'"),
        ({"vehicles": [DRONE | {"home": {"lat": 1, "lon": 2}}]}, "vehicles/0/home", "x and y"),
        ({"vehicles": [DRONE | {"sites": ["near", "hill"]}]}, "vehicles/0/sites/1", "no site 'hill'"),
        ({"vehicles": [DRONE | {"sites": []}]}, "vehicles/0/sites", "may use no site"),
        ({"vehicles": [DRONE | {"along": TRUCK["along"]}]}, "vehicles/0/along", "ground"),
        ({"vehicles": [TRUCK | {"home": [300, 400]}]}, "vehicles/0/home", "400 from its roads.*x 300, y 0"),
        ({"vehicles": [DRONE | {"count": 2}, DRONE | {"id": "drone-2"}]}, "vehicles/1/id", "unique"),
        ({"vehicles": [DRONE | {"id": "base"}]}, "vehicles/0/id", "unique"),
        ({"vehicles": [DRONE | {"count": 10**9}]}, "vehicles", "1,000"),
        ({"vehicles": [DRONE | {"type": "big"}]}, "vehicles/0/type", "no node type"),
        ({"vehicles": [DRONE | {"available_from": 9, "available_until": 5}]}, "vehicles/0/available_until", "before"),
        ({"vehicles": [DRONE | {"available_from": "2026-03-01T12:00Z"}]}, "vehicles/0/available_from", "numbers"),
        ({"keep_out": box(-9, -9, 9, 9)}, "vehicles/0/home", "inside `keep_out`"),
        ({"keep_out": box(-99, -99, 99, 99, hole=50)}, "vehicles/0/home", "no way from its home"),
        ({"sites": None}, "sites", "nowhere to go"),
        ({"sensors": LATE}, "start", "to 1,440.*from 9,000 to 9,900"),
        ({"periods": 10**9}, "periods", "Too large"),
        (
            {"vehicles": [DRONE | {"type": "big", "count": 2}], "node_types": [{"id": "big", "cost": 0, "count": 1}]},
            "node_types/0/count",
            "than its `count` allows",
        ),
    ],
)
def test_a_refusal_names_the_field_and_the_cause(fields, pointer, words):
    with pytest.raises(commplan.InputError, match=words):
        commplan.solve(NAME, walk(**fields))
    assert refusal(NAME, walk(**fields)).pointer == f"/problem/{pointer}"


def test_a_large_model_is_refused_for_the_milp_only():
    problem = walk(sites=[[x, y] for x in range(0, 900, 30) for y in range(0, 300, 30)])
    assert refusal(NAME, problem, method="milp").pointer == "/options/method"


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        (None, "the request has no plan"),
        (
            {
                "vehicles": [
                    {"id": "old", "sorties": [{"stays": [{"site": "near", "first_period": 2, "last_period": 3}]}]}
                ]
            },
            "available_until",
        ),
        (
            {
                "vehicles": [
                    {"id": "drone", "sorties": [{"stays": [{"site": "gone", "first_period": 2, "last_period": 3}]}]}
                ]
            },
            "no site 'gone'",
        ),
    ],
)
def test_a_replan_is_refused_if_its_past_cannot_be_kept(plan, words):
    with pytest.raises(commplan.InputError, match=words):
        commplan.solve(NAME, walk(frozen_until=300), initial_plan=plan)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"period_length": 30, "periods": 50}, "/problem/period_length.*`period_length` of 60"),
        ({"start": 300}, "/problem/start.*Set `start` to 0"),
        ({"vehicles": [DRONE | {"count": 2}]}, "add more vehicles as a new entry"),
    ],
)
def test_a_replan_is_refused_if_its_periods_or_names_mean_something_else(fields, words):
    plan = solve(NAME, walk(), method="greedy").plan
    with pytest.raises(commplan.InputError, match=words):
        commplan.solve(NAME, walk(frozen_until=600, **fields), initial_plan=plan)


def test_a_track_that_begins_earlier_does_not_move_the_past():
    def team(begins):
        fixes = [{"t": f"2026-07-04T{time}Z", "x": 700, "y": 0} for time in (begins, "09:00")]
        return [{"id": "team", "track": fixes}]

    plan = solve(NAME, walk(sensors=team("08:00")), method="greedy").plan.model_dump(mode="json")
    problem = walk(sensors=team("07:50"), frozen_until="2026-07-04T08:10Z")
    with pytest.raises(commplan.InputError, match="Set `start` to 2026-07-04T08:00:00Z"):
        commplan.solve(NAME, problem, initial_plan=plan)
    assert not solve(NAME, problem | {"start": plan["start"]}, plan, method="greedy").metrics.broken_in_the_past


def test_the_time_for_the_legs_counts_at_submit(monkeypatch):
    """By this clock, the sample of the legs takes a minute."""
    monkeypatch.setattr(checks, "thread_time", itertools.count(step=60).__next__)
    problem = walk(sites=[[x, y] for x in range(0, 900, 100) for y in range(0, 900, 100)])
    with pytest.raises(commplan.InputError, match=r"/options/time_limit.*travel times"):
        commplan.solve(NAME, problem)
    assert solve(NAME, problem | {"frozen_until": 0}, {"vehicles": []}, method="greedy").objective > 6


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"vehicles": [DRONE | {"climb_rate": 3}]}, "`climb_rate`, which was not used"),
        ({"vehicles": [DRONE | {"antenna_height": 3}]}, "`antenna_height`, which has no meaning"),
        ({"vehicles": [DRONE | {"available_from": 9999}]}, "only after the last period"),
        ({"bases": [{"id": "ship", "x": 0, "y": 0, "velocity": [0.1, 0]}]}, "The base moves on"),
        ({"vehicles": [DRONE, TRUCK | {"id": "truck"}], "sites": None}, "no sites but those on the roads"),
        ({"node_types": [{"id": "big", "cost": 5}]}, "No vehicle names 'big'"),
    ],
)
def test_what_is_assumed_or_not_used_is_said(fields, words):
    assert words in " ".join(solve(NAME, walk(**fields), method="greedy").warnings)


def test_a_plain_problem_draws_no_warning_and_no_vehicle_is_a_plan_too():
    assert solve(NAME, walk()).warnings == []
    for method in ("auto", "milp", "greedy"):
        result = solve(NAME, walk(vehicles=[DRONE | {"count": 0}]), method=method)
        assert (result.objective, result.termination) == (6, "optimal")

"""Plans of some size, looked at as their user would."""

from itertools import pairwise

import numpy as np
import pytest

import commplan
from commplan.planners.mobile_mesh.methods import auto
from commplan.planners.mobile_mesh.schedules import insertion, search, searcher
from tests.commplan.planners.mobile_mesh.oracle import Oracle
from tests.commplan.planners.mobile_mesh.samples import NAME, box, crowd, plan_of, point, walk
from tests.solving import solve


@pytest.mark.parametrize("method", ["auto", "greedy"])
@pytest.mark.parametrize("goal", ["most-contact", "least-silence"])
def test_every_sortie_and_every_hop_adds_contact(method, goal):
    problem = crowd(1, goal=goal)
    result, oracle = solve(NAME, problem, method=method, max_iterations=2), Oracle(problem)
    sorties = oracle.sorties_of(result.plan)
    assert oracle.score(sorties) == result.objective
    without = []
    for name, own in sorties.items():
        for number, stays in enumerate(own):
            assert all(one[0] != following[0] for one, following in pairwise(stays))
            shorter = [(), *((stays[:stay] + stays[stay + 1 :],) for stay in range(len(stays)) if len(stays) > 1)]
            without += [oracle.score(sorties | {name: own[:number] + one + own[number + 1 :]}) for one in shorter]
    assert len(without) > 5
    assert result.objective not in without


def test_a_chain_is_built_although_no_part_of_it_gains_alone(monkeypatch):
    monkeypatch.setattr(auto, "SMALL_MODEL", 0)
    sites = [point(f"c{n}", (500 * n, 0)) for n in (1, 2, 3, 4)] + [
        point(f"aside{n}", (-300, 99 * n)) for n in range(9)
    ]
    vehicles = [{"id": "drone", "count": 4, "speed": 50}]
    problem = walk(sensors=[point("team", (2100, 0))], sites=sites, vehicles=vehicles, trunk_range=500)
    assert solve(NAME, problem, method="greedy").objective == 24
    monkeypatch.setattr(auto, "QUICK_GREEDY", 0)
    assert solve(NAME, problem).objective == 24


def test_auto_beats_greedy_and_its_bound_is_near():
    ours, theirs = (solve(NAME, crowd(2), method=method, max_iterations=4) for method in ("auto", "greedy"))
    assert theirs.objective * 1.1 < ours.objective <= ours.bound < 1.25 * ours.objective


def test_more_sensors_and_stations_than_a_word_holds_and_more_periods_than_a_window():
    rng = np.random.default_rng(0)
    sensors = [point(f"s{n}", at, weight=n % 3) for n, at in enumerate(rng.uniform(-900, 900, (70, 2)))]
    sites = [point(f"c{n}", at) for n, at in enumerate(rng.uniform(-900, 900, (70, 2)))]
    periods = insertion.LONGEST_WINDOW + 30
    assert search.LONGEST_WINDOW == searcher.LONGEST_WINDOW < periods
    problem = crowd(3, sensors=sensors, sites=sites, periods=periods, existing_nodes=[point("old", (500, 0))])
    result, oracle = solve(NAME, problem, max_iterations=1), Oracle(problem)
    assert oracle.score(oracle.sorties_of(result.plan)) == result.objective
    assert max(one.sorties[-1].stays[-1].last_period for one in result.plan.vehicles) > periods - 5


def test_spare_vehicles_stay_at_home():
    problem = walk(vehicles=[{"id": "drone", "count": 5, "speed": 10, "endurance": 900, "turnaround": 120}])
    result = solve(NAME, problem)
    assert (result.objective, result.metrics.vehicles_used, result.metrics.batteries_used) == (25, 2, 2)


def test_a_start_is_kept_as_far_as_it_keeps_the_rules():
    good, bad = [("near", 6, 14)], [("far", 15, 24)]
    result = solve(NAME, walk(), plan_of({"drone": [good, bad]}), time_limit=1e-6, method="milp")
    assert result.objective == 6 + 9
    assert "used only as far as it keeps the rules" in result.warnings[0]


@pytest.mark.parametrize("method", ["auto", "milp", "greedy"])
def test_a_new_zone_over_the_past_is_said_and_changes_nothing_that_was_flown(method):
    """The drone is at `near` when that is closed. It must go home, and can fly again."""
    problem = walk(frozen_until=480, keep_out=box(590, -9, 610, 9))
    result = solve(NAME, problem, plan_of({"drone": [[("near", 6, 14)]]}), method=method)
    first, second = Oracle(walk()).sorties_of(result.plan)["drone"]
    assert (first, second[0][0]) == ((("near", 6, 8),), "far")
    assert "may not use it" in result.metrics.broken_in_the_past[0]
    assert any("too late to change" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_a_battery_that_turns_out_weaker_sends_the_drone_home_at_once(method):
    problem = walk(frozen_until=720, vehicles=[{"id": "drone", "speed": 10, "endurance": 400}])
    result = solve(NAME, problem, plan_of({"drone": [[("near", 6, 14)]]}), method=method)
    assert Oracle(problem).sorties_of(result.plan)["drone"][0] == (("near", 6, 12),)
    assert ("80 more than its `endurance`" in result.metrics.broken_in_the_past[0], result.termination) == (
        True,
        "optimal",
    )


def test_replans_one_after_another_keep_every_past():
    problem, rng = crowd(4), np.random.default_rng(0)
    plan = solve(NAME, problem, max_iterations=1).plan
    for now in (250, 600, 930, 1380, 5000):
        problem = problem | {"frozen_until": now, "sensors": crowd(int(rng.integers(99)))["sensors"]}
        oracle, before = Oracle(problem), commplan.evaluate(NAME, problem, plan).objective
        old, result = oracle.sorties_of(plan), solve(NAME, problem, plan, max_iterations=1)
        sorties, plan = oracle.sorties_of(result.plan), result.plan
        assert all(oracle.keeps_past(name, own, old) for name, own in sorties.items())
        assert oracle.score(sorties) == result.objective >= before


def test_a_sortie_overlaps_with_the_base_that_it_takes_over_from():
    """The base hears the team up to period 5, and `near` from period 5."""
    result = solve(NAME, walk(periods=10, vehicles=[{"id": "mast", "kind": "ground", "speed": 10}]))
    assert Oracle(walk()).sorties_of(result.plan) == {"mast": ((("near", 5, 9),),)}
    assert result.metrics.contact_between_periods == 1


STILL = {"sensors": [[10, 0]], "bases": [[0, 0]], "range": 2, "trunk_range": 20, "periods": 10, "frozen_until": 3}
PAIR = [{"id": name, "speed": 10} for name in "de"]


@pytest.mark.parametrize("method", ["auto", "milp", "greedy"])
def test_no_stay_is_drawn_out_at_a_site_that_has_been_closed(method):
    sites = [point("A", (9, 0)), point("B", (9, 1))]
    problem = STILL | {"sites": sites, "vehicles": PAIR, "keep_out": box(8.8, -0.2, 9.2, 0.2)}
    handed_over = solve(NAME, problem, plan_of({"d": [[("A", 1, 9)]]}), method=method)
    vehicles = [PAIR[0] | {"sites": ["B"]}, PAIR[1] | {"sites": ["B"], "available_until": 6}]
    problem = STILL | {"sensors": [[10, 0], [10, 5]], "sites": [sites[0], point("B", (9, 5))], "vehicles": vehicles}
    waiting = solve(NAME, problem, plan_of({"d": [[("A", 1, 3), ("B", 7, 9)]], "e": [[("B", 2, 6)]]}), method=method)
    assert [one.plan.vehicles[0].sorties[0].stays[0].last_period for one in (handed_over, waiting)] == [3, 3]


@pytest.mark.parametrize("method", ["auto", "milp", "greedy"])
def test_a_vehicle_in_repair_flies_again_only_when_it_is_available(method):
    problem = STILL | {"sites": [point("A", (9, 0))], "vehicles": [PAIR[0] | {"available_from": 8}]}
    result = solve(NAME, problem, plan_of({"d": [[("A", 1, 2)]]}), method=method)
    assert [sortie.launch for sortie in result.metrics.sorties] == pytest.approx([0.1, 8.1])
    assert not commplan.evaluate(NAME, problem, plan_of({"d": [[("A", 1, 2)], [("A", 5, 9)]]})).feasible


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_a_new_speed_changes_no_launch_of_the_past(method):
    problem = STILL | {"sites": [point("A", (9, 0))]}
    late = solve(NAME, problem | {"frozen_until": None, "vehicles": [PAIR[0] | {"available_from": 4}]}).plan
    slower = solve(NAME, problem | {"vehicles": [PAIR[0] | {"speed": 3}]}, late, method=method)
    assert [sortie.launch for sortie in slower.metrics.sorties] == pytest.approx([3])
    slow = {"id": "d", "speed": 3, "endurance": 8, "turnaround": 9}
    early = solve(NAME, problem | {"frozen_until": None, "vehicles": [slow | {"available_until": 5}]}).plan
    (sortie,) = solve(NAME, problem | {"vehicles": [slow | {"speed": 9}]}, early, method=method).metrics.sorties
    assert (sortie.launch, sortie.landing) == pytest.approx((0, 8))


def test_a_replan_may_end_the_mission_sooner():
    plan = plan_of({"drone": [[("near", 6, 13)], [("far", 19, 24)]]})
    result = solve(NAME, walk(frozen_until=600, periods=12), plan)
    assert Oracle(walk()).sorties_of(result.plan) == {"drone": ((("near", 6, 11),),)}
    assert "after the last period" in result.warnings[0]


@pytest.mark.parametrize("method", ["auto", "milp", "greedy"])
@pytest.mark.parametrize("launch", [None, 1])
@pytest.mark.parametrize("fields", [{"periods": 9}, {"vehicles": [PAIR[0] | {"available_until": 8}]}])
def test_a_drone_in_the_air_does_not_launch_again_when_its_stay_is_dropped(method, launch, fields):
    problem = STILL | {"sites": [point("A", (9, 0)), point("B", (-80, 0))], "vehicles": PAIR[:1]} | fields
    sortie = {"stays": [{"site": "B", "first_period": 9, "last_period": 9}], "launch": launch}
    plan = {"vehicles": [{"id": "d", "sorties": [sortie]}]}
    result = solve(NAME, problem, plan, method=method)
    assert (result.objective, "Call it home" in result.warnings[-1]) == (0, True)
    assert solve(NAME, problem | {"frozen_until": 1}, plan, method=method).objective > 0


def test_a_sensor_that_could_be_forwarded_for_lacks_only_a_vehicle():
    problem = STILL | {"sensors": [[10, 0], [11.9, 0], [30, 0]], "sites": [[9, 0]], "sensors_relay": True}
    result = solve(NAME, problem | {"frozen_until": None, "vehicles": [PAIR[0] | {"available_from": 4}]})
    assert [one.outages[0].reason for one in result.metrics.sensors] == ["no-vehicle", "no-vehicle", "out-of-reach"]


def test_no_contact_at_all_is_optimal_whatever_the_weights():
    for weights in np.random.default_rng(0).uniform(0, 1, (6, 2)).round(1) + 0.1:
        result = solve(NAME, walk(sensors=[point(f"s{n}", (0, 9000), weight=w) for n, w in enumerate(weights)]))
        assert (result.objective, result.bound, result.termination) == (0, 0, "optimal")

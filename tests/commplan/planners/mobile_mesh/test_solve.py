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

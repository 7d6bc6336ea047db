"""Every method and the bound, against enumeration."""

from itertools import combinations

import numpy as np
import pytest

import commplan
from commplan.planners.mobile_mesh import PLANNER
from commplan.planners.mobile_mesh.bounds import vehicle_models
from commplan.planners.mobile_mesh.methods import auto
from tests.commplan.planners.mobile_mesh.oracle import Oracle
from tests.commplan.planners.mobile_mesh.samples import NAME, RULES, plan_of, tiny
from tests.solving import solve


def require_optimum(problem, start=None):
    oracle, sign = Oracle(problem), -1 if problem.get("goal") == "least-silence" else 1
    old = start and oracle.sorties_of(start)
    best, fewest = oracle.best(old)
    for method in PLANNER.methods:
        result = solve(NAME, problem, start, method=method, gap=0)
        sorties = oracle.sorties_of(result.plan)
        assert oracle.score(sorties) == pytest.approx(result.objective), method
        assert old is None or all(oracle.keeps_past(name, own, old) for name, own in sorties.items()), method
        assert sign * result.bound >= sign * best - 1e-6, method
        if method != "greedy":
            assert (result.objective, result.termination) == (pytest.approx(best), "optimal"), method
        if method == "auto":
            assert result.metrics.vehicles_used == fewest
    return result


@pytest.mark.parametrize("rules", list(combinations(RULES, 2)), ids="+".join)
def test_each_pair_of_rules_gives_the_optimum(rules):
    require_optimum(tiny(0, rules, periods=4 + ("endurance" in rules or "turnaround" in rules)))


@pytest.mark.parametrize("rule", RULES)
def test_a_replan_is_the_best_of_the_plans_with_the_same_past(rule):
    rng = np.random.default_rng(RULES.index(rule))
    problem = tiny(1, tuple({"turnaround": 0, rule: 0}))
    start = solve(NAME, problem, method="milp").plan
    for sensor in problem["sensors"]:
        sensor["weight"] = rng.uniform(0, 3)
    now = float(rng.choice([30, 60, 85, 120, 150]))
    if rng.random() < 0.3 and rule != "count":
        problem["vehicles"][1]["available_until"] = now
    require_optimum(problem | {"frozen_until": now}, start)


@pytest.mark.parametrize("nearest", [1, 24])
def test_the_search_finds_the_optimum_and_the_prices_bound_it_without_the_milp(nearest, monkeypatch):
    """`solve` fails if a plan beats its bound."""
    monkeypatch.setattr(auto, "SMALL_MODEL", 0)
    monkeypatch.setattr(vehicle_models, "NEAREST", nearest)
    gaps = []
    for seed in range(nearest, nearest + 12):
        problem = tiny(seed, tuple(np.random.default_rng(seed).choice(RULES, 5, replace=False).tolist()))
        result = solve(NAME, problem)
        assert result.objective == pytest.approx(Oracle(problem).best()[0]), seed
        gaps.append(result.gap or 0)
    assert nearest == 1 or np.median(gaps) < 0.01


@pytest.mark.parametrize("rule", RULES)
def test_the_evaluator_agrees_on_plans_that_keep_the_rules_and_on_those_that_do_not(rule):
    problem, rng = tiny(2, (rule,)), np.random.default_rng(0)
    oracle, careless = Oracle(problem), Oracle(tiny(2, ("available_from",), periods=5))
    vehicle = {"id": "any", "speed": 25, "available_from": -99}
    schedules = [sorties for sorties in careless.schedules(vehicle) if sum(map(len, sorties)) <= 2]
    lawful = {name: list(oracle.schedules(one)) for name, one in oracle.vehicles.items()}
    outcomes = set()
    for _ in range(16):
        pools = {name: own if rng.random() < 0.7 else schedules for name, own in lawful.items()}
        sorties = {name: pool[rng.integers(len(pool))] for name, pool in pools.items()}
        scored, worth = commplan.evaluate(NAME, problem, plan_of(sorties)), oracle.score(sorties)
        assert scored.feasible == (worth is not None), (sorties, scored.violations)
        assert worth is None or scored.objective == pytest.approx(worth)
        outcomes.add(scored.feasible)
    assert outcomes == {True, False}

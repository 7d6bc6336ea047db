from contextlib import suppress

import numpy as np
import pytest

import commplan
from commplan.planners.coverage import PLANNER
from commplan.planners.coverage.instance import plan_of
from commplan.planners.coverage.methods.auto import proof
from commplan.planners.coverage.methods.auto.polish import MOST_FREE_SITE_PERIODS, polish
from commplan.run import Run
from tests.commplan.planners.coverage.helpers import FEASIBLE_RULES, prepared, searched
from tests.commplan.planners.coverage.oracle import ALL_RULES, UNIFORM_RULES, optimum, random_problem
from tests.solving import solve


@pytest.mark.parametrize("seed", range(30))
def test_the_search_alone_finds_small_optima_under_any_rules(seed):
    fields = random_problem(seed, FEASIBLE_RULES, periods=4)
    problem, instance, control = prepared(fields)
    scored = PLANNER.evaluate(problem, plan_of(problem, searched(instance, control, 3000)))
    assert (scored.violations, scored.objective) == ([], pytest.approx(optimum(fields)))


@pytest.mark.parametrize("seed", range(20))
def test_search_and_polish_keep_every_rule_on_larger_problems(seed):
    fields = random_problem(seed, ALL_RULES, sites=70, sensors=60, facilities=5, periods=6) | {"range": 15}
    if "max_moves" in fields:
        fields["max_moves"] += 4
    problem, instance, control = prepared(fields)
    solution = searched(instance, control, 300)
    promising = np.random.default_rng(seed).random(instance.periods * instance.sites) < 0.05
    polished = polish(instance, solution, promising, np.random.default_rng(seed), control)
    for found in (solution, polished):
        scored = PLANNER.evaluate(problem, plan_of(problem, found))
        assert (scored.violations, scored.objective) == ([], pytest.approx(instance.objective(found)))
    assert instance.objective(polished) >= instance.objective(solution) - 1e-9


def test_polish_mends_one_region_of_a_large_plan():
    _, instance, control = prepared(random_problem(1, sites=150, sensors=200, facilities=12, periods=8) | {"range": 10})
    start, everywhere = instance.staying(instance.feasible_placement), np.ones(8 * 150, dtype=bool)
    polished = polish(instance, start, everywhere, np.random.default_rng(0), control)
    assert len(everywhere) > MOST_FREE_SITE_PERIODS
    assert instance.objective(polished) > instance.objective(start)
    assert (instance.occupancy(polished) == instance.occupancy(start)).reshape(8, -1).all(axis=1).sum() >= 2


@pytest.mark.parametrize(
    "changes",
    [
        {"periods": 1, "failure_probability": 0},
        {"move_cost": 3},
        {"move_cost": 0},
        {"move_cost": 0, "max_moves": 3},
        {"move_cost": 1, "max_move_distance": 20, "move_cost_per_distance": 0.1},
    ],
)
def test_auto_proves_what_the_milp_proves_with_one_plan_on_one_thread_or_two(changes):
    problem = random_problem(7, sites=45, sensors=70, facilities=5, periods=4) | {"range": 18} | changes
    one, two = (solve("coverage", problem, threads=threads, gap=0) for threads in (1, 2))
    assert (one.plan, one.termination) == (two.plan, "optimal")
    assert one.objective == pytest.approx(solve("coverage", problem, method="milp", gap=0).objective)


def hard_problem():
    problem = random_problem(3, sites=300, sensors=400, facilities=25, periods=1)
    return problem | {"range": 11, "failure_probability": 0.1}


def test_an_iteration_limit_ends_the_search_with_a_bound():
    result = solve("coverage", hard_problem(), gap=0, max_iterations=2)
    assert (result.termination, result.bound > result.objective) == ("iteration_limit", True)


def test_auto_gives_up_by_counts_when_no_proof_is_in_reach(monkeypatch):
    monkeypatch.setattr(proof, "MOST_ENTRIES", 0)
    # Each of four sites reaches three of the six pairs of sites, so half a facility on each would cover all.
    pairs = [(a, b) for a in range(4) for b in range(a)]
    distances = [[0 if site in pair else None for pair in pairs] for site in range(4)]
    problem = {"sensors": [{}] * 6, "sites": [{}] * 4, "distances": distances, "facilities": 2, "range": 1}
    result = solve("coverage", problem)
    assert (result.objective, result.bound, result.termination) == (5, pytest.approx(6), "converged")


@pytest.mark.parametrize("method", ["auto", "milp", "column-generation"])
def test_a_cancel_keeps_the_best_plan(method):
    run = Run(
        PLANNER, PLANNER.read_request({"problem": hard_problem(), "options": {"method": method, "time_limit": 120}})
    )
    offer = run.control.offer
    run.control.offer = lambda objective, build: (offer(objective, build), run.cancel())
    result = run.execute()
    assert (result.termination, result.objective) == ("cancelled", pytest.approx(run.control.best.objective))


def test_a_limit_too_short_for_anything_still_gives_a_feasible_plan():
    result = solve("coverage", hard_problem(), time_limit=1e-9)
    assert (result.termination, "only keeps the rules" in result.warnings[0]) == ("time_limit", True)


@pytest.mark.parametrize("seed", [*range(24), 51])
def test_auto_loses_to_no_named_method_at_the_default_gap(seed):
    """Rare failures and uneven weights make plans that differ by less than the gap."""
    draw, most_sites = np.random.default_rng(seed), 26 if seed == 51 else 10
    sizes = (int(draw.integers(low, high)) for low, high in ((4, most_sites), (5, 40), (1, 5), (1, 7)))
    problem = random_problem(seed, ALL_RULES if seed % 2 else UNIFORM_RULES, *sizes)
    problem["failure_probability"] = float(draw.choice([0, 0.001, 0.01, 0.2, 0.9]))
    for sensor in problem["sensors"] if seed % 3 == 0 else []:
        sensor["weight"] = 10 ** draw.uniform(-1, 5)
    objectives = {}
    for method in PLANNER.methods:
        with suppress(commplan.InputError):
            objectives[method] = solve("coverage", problem, method=method).objective
    assert objectives["auto"] == pytest.approx(max(objectives.values()), rel=1e-9)

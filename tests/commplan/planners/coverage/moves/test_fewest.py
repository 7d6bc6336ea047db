import itertools

import numpy as np
import pytest

import commplan
from commplan.planners.coverage.moves.fewest import FewerMoves
from tests.commplan.planners.coverage.helpers import prepared, schedules
from tests.commplan.planners.coverage.oracle import ALL_RULES, UNIFORM_RULES, optimum, random_problem
from tests.solving import solve

SLIGHT = 1e-5


def tying_problem(seed, rules):
    """Whole weights and whole or no costs, so that many plans tie."""
    problem = random_problem(seed, rules, sensors=5, periods=4)
    return problem | {"move_cost": seed % 3 // 2, "failure_probability": (0, 0, 0, 0.5)[seed % 4], "range": 45}


def drifting(seed):
    draw = np.random.default_rng(seed)
    sensors = [{"x": x, "y": y, "velocity": [east, 9]} for x, y, east in draw.uniform(0, [900, 900, 20], (25, 3))]
    return {
        "sensors": sensors,
        "sites": draw.uniform(0, 1000, (50, 2)).tolist(),
        "facilities": 8,
        "range": 260,
        "periods": 6,
    }


@pytest.mark.parametrize("method", ["auto", "milp", "dynamic-programming"])
@pytest.mark.parametrize("seed", range(24))
def test_of_the_best_plans_one_with_the_fewest_moves_is_returned(seed, method):
    problem = tying_problem(seed, UNIFORM_RULES if method == "dynamic-programming" else ALL_RULES)
    result = solve("coverage", problem, method=method, gap=0)
    assert result.objective - SLIGHT * result.metrics.moves == pytest.approx(optimum(problem, SLIGHT), abs=1e-8)


@pytest.mark.parametrize("method", ["relocation-heuristic", "column-generation"])
def test_no_facility_can_skip_a_stop_and_cover_as_much_in_every_period(method):
    skips = 0
    for seed in range(12):
        problem = random_problem(seed, UNIFORM_RULES, sites=9, facilities=3, periods=4) | {"move_cost": 0}
        result = solve("coverage", problem, method=method, max_iterations=2)
        covered = np.array([period.expected_weight for period in result.metrics.periods])
        for facility, (first, last) in itertools.product(range(3), itertools.combinations(range(5), 2)):
            changed = [list(sites) for sites in schedules(result)]
            before = changed[facility][first - 1] if first else problem["fleet"][facility].get("initial_site")
            changed[facility][first:last] = [before or changed[facility][min(last, 3)]] * (last - first)
            plan = {"facilities": [{"id": row, "sites": sites} for row, sites in enumerate(changed)]}
            other = commplan.evaluate("coverage", problem, plan)
            if other.feasible and other.metrics.moves < result.metrics.moves:
                assert (np.array([period.expected_weight for period in other.metrics.periods]) < covered - 1e-9).any()
                skips += 1
    assert skips >= 12


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("seed", range(3))
def test_free_moves_are_as_few_as_a_slight_cost_makes_them(seed, method):
    free = solve("coverage", drifting(seed), method=method)
    priced = solve("coverage", drifting(seed) | {"move_cost": 0.01}, gap=0)
    assert free.objective == pytest.approx(priced.metrics.expected_coverage)
    assert free.metrics.moves <= priced.metrics.moves


def test_needless_moves_are_dropped_after_a_stop_too():
    problem = {"sensors": [[0, 0]], "sites": [[0, 0], [1, 0]], "facilities": 1, "range": 5, "periods": 4}
    _, instance, control = prepared(problem | {"fleet": [{"initial_site": "site-0"}]})
    control.cancel()
    fewer = FewerMoves(instance, np.array([[1, 0, 1, 0]]), control)
    fewer.one_at_a_time()
    assert fewer.solution.tolist() == [[0, 0, 0, 0]]


@pytest.mark.parametrize("seed", range(3))
def test_a_slight_cost_finds_the_fewest_moves_of_a_problem_too_large_for_the_exact_model(seed):
    _, instance, control = prepared(drifting(seed))
    priced = solve("coverage", drifting(seed) | {"move_cost": 0.01}, gap=0)
    rows = np.array([[int(site.removeprefix("site-")) for site in sites] for sites in schedules(priced)])
    rows[:, 1::2] = rows[::-1, 1::2]
    fewer = FewerMoves(instance, rows, control)
    fewer.at_slight_cost(120)
    assert instance.moves.count(rows) > instance.moves.count(fewer.solution) == priced.metrics.moves

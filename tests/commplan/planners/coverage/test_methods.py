import math

import numpy as np
import pytest

import commplan
from tests.commplan.planners.coverage.oracle import ALL_RULES, UNIFORM_RULES, coverage, optimum, random_problem
from tests.solving import refusal, solve

HEURISTICS = ("relocation-heuristic", "no-relocation-heuristic")
METHODS = ("auto", "milp", "column-generation", "dynamic-programming", *HEURISTICS)


def sized(seed, rules):
    facilities = 1 + seed % 3
    return random_problem(
        seed, rules, sites=4 if facilities == 3 else 6, facilities=facilities, periods=1 + seed // 3 % 4
    )


def stations(result):
    return [facility.sites for facility in result.plan.facilities]


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("seed", range(60))
def test_any_mix_of_rules_is_solved_or_refused_as_brute_force_has_it(seed, method):
    problem = sized(seed, ALL_RULES)
    best = optimum(problem)
    if best is None:
        assert refusal("coverage", problem, method=method).pointer in ("/problem/max_moves", "/problem/fleet")
    else:
        result = solve("coverage", problem, method=method, gap=0)
        assert (result.objective, result.termination) == (pytest.approx(best), "optimal")


@pytest.mark.parametrize("seed", range(40))
def test_dynamic_programming_is_exact(seed):
    problem = sized(seed, UNIFORM_RULES)
    result = solve("coverage", problem, method="dynamic-programming", gap=0)
    assert (result.objective, result.termination) == (pytest.approx(optimum(problem)), "optimal")


@pytest.mark.parametrize("seed", range(4))
def test_dynamic_programming_agrees_with_the_milp_beyond_brute_force(seed):
    problem = random_problem(seed, sites=18, sensors=40, facilities=4, periods=5) | {"move_cost": 4, "range": 25}
    exact = solve("coverage", problem, method="milp", gap=0).objective
    assert solve("coverage", problem, method="dynamic-programming", gap=0).objective == pytest.approx(exact)
    early = solve("coverage", problem, method="dynamic-programming", gap=0, max_iterations=2)
    assert early.objective - 1e-9 <= exact <= early.bound + 1e-9


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.parametrize("seed", range(12))
def test_a_heuristic_and_its_bound_lie_either_side_of_the_optimum(seed, method):
    problem = sized(seed, ("max_per_site", "required_sites", "elected", "distances"))
    result = solve("coverage", problem, method=method)
    assert result.objective - 1e-9 <= optimum(problem) <= result.bound + 1e-9


def greedy(problem, worth):
    chosen = []
    for _ in range(problem["facilities"]):
        free = (site for site in range(len(problem["sites"])) if site not in chosen)
        chosen.append(max(free, key=lambda site: round(worth([*chosen, site]), 6)))
    return chosen


@pytest.mark.parametrize("seed", range(5))
def test_the_heuristics_follow_the_steps_of_the_thesis(seed):
    problem = random_problem(seed, sites=12, sensors=30, facilities=3, periods=4) | {"move_cost": 2.123}
    for sensor, weight in zip(problem["sensors"], np.random.default_rng(seed).uniform(1, 9, 30), strict=True):
        sensor["weight"] = weight  # whole numbers would tie
    fixed = greedy(problem, lambda sites: sum(coverage(problem, sites, period) for period in range(4)))
    still = stations(solve("coverage", problem, method="no-relocation-heuristic"))
    assert sorted(still) == sorted([f"p{k}"] * 4 for k in fixed)
    held, found = [], stations(solve("coverage", problem, method="relocation-heuristic"))
    for period in range(4):
        held = greedy(
            problem, lambda sites, t=period, old=held: coverage(problem, sites, t) + 2.123 * (sites[-1] in old)
        )
        assert {track[period] for track in found} == {f"p{k}" for k in held}


def test_the_relocation_heuristic_has_the_worst_case_of_figure_3_1():
    sensor = {"weight": 5, "track": [{"t": 0, "x": 0, "y": 0}, {"t": 1, "x": 100, "y": 0}]}
    problem = {"sensors": [sensor], "sites": [[0, 0], [100, 0]], "facilities": 1, "range": 10}
    problem |= {"periods": 9, "move_cost": 6, "failure_probability": 0.25}
    assert solve("coverage", problem, method="relocation-heuristic").objective == pytest.approx(0.75 * 5)
    assert solve("coverage", problem).objective == pytest.approx(0.75 * 5 * 8)


def test_the_no_relocation_heuristic_has_the_worst_case_of_figure_3_2():
    sensors = [{"x": 0, "y": 0, "velocity": [100, 0], "weight": 8}, {"x": 0, "y": 500, "weight": 1}]
    sites = [*([100 * k, 0] for k in range(9)), [0, 500]]
    problem = {
        "sensors": sensors,
        "sites": sites,
        "facilities": 1,
        "range": 10,
        "periods": 9,
        "failure_probability": 0.25,
    }
    assert solve("coverage", problem, method="no-relocation-heuristic").objective == pytest.approx(0.75 * 1 * 9)
    assert solve("coverage", problem).objective == pytest.approx(0.75 * 8 * 9)


@pytest.mark.parametrize("method", METHODS)
def test_no_method_is_worse_than_its_start(method):
    problem = random_problem(2, sites=14, sensors=40, facilities=4, periods=4)
    best = solve("coverage", problem, gap=0)
    again = solve("coverage", problem, initial_plan=best.plan, method=method, max_iterations=1)
    assert again.objective == pytest.approx(best.objective)


def test_options_that_a_method_cannot_use_draw_a_warning():
    result = solve("coverage", random_problem(0), method="relocation-heuristic", seed=3, max_iterations=2)
    assert ["`seed`" in result.warnings[0], "`max_iterations`" in result.warnings[1]] == [True, True]


def test_the_example_follows_the_convoy():
    result = solve("coverage", commplan.example("coverage")["problem"])
    assert sorted(stations(result)) == [["bridge", "ford", "quarry"], ["hill"] * 3]
    assert (result.objective, result.termination) == (pytest.approx(3 * 0.8 * 15 - 2), "optimal")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"sensors": [{"x": 0, "y": 0, "weight": 0}] * 3}, 0),
        ({"failure_probability": 1}, 0),
        ({"sites": [[50, 50], [60, 60]]}, 0),
        ({"range": 0}, 3 * 0.75),
        ({"sensors": [[0, 0]], "max_per_site": 10**12}, 0.75),
        ({"facilities": 3, "periods": 4, "move_cost": 1e15}, 4 * 3 * 0.875),
    ],
)
def test_degenerate_problems_have_their_plain_answers(method, changes, expected):
    problem = {"sensors": [[0, 0]] * 3, "facilities": 2, "range": 1, "failure_probability": 0.5} | changes
    assert solve("coverage", problem, method=method).objective == pytest.approx(expected)


@pytest.mark.parametrize("method", ["auto", "milp", "dynamic-programming"])
@pytest.mark.parametrize("unit", [1e-9, 1e13])
def test_the_unit_of_weight_does_not_matter(method, unit):
    problem = random_problem(5, sites=7) | {"move_cost": 1.5}
    scaled = problem | {"sensors": [one | {"weight": one["weight"] * unit} for one in problem["sensors"]]}
    result = solve("coverage", scaled | {"move_cost": 1.5 * unit}, method=method, gap=0)
    assert result.objective / unit == pytest.approx(optimum(problem))


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("seed", range(3))
def test_a_vast_price_for_some_forced_moves_does_not_blur_the_rest(seed, method):
    problem = random_problem(seed, sites=6, facilities=2)
    costs = np.full((6, 6), 0.5)
    costs[5, :3], costs[np.diag_indices(6)] = 1e15, 0
    problem |= {"move_costs": costs.tolist(), "fleet": [{"initial_site": "p5"}] * 2}
    result = solve("coverage", problem, method=method, gap=0)
    assert (result.objective, result.termination) == (pytest.approx(optimum(problem)), "optimal")


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_a_facility_crosses_the_antimeridian_by_stepping_stones(method):
    degree = 6_378_137 * math.pi / 180
    sites = [{"id": name, "lat": 0, "lon": lon} for name, lon in (("west", 179), ("line", 180), ("east", -179))]
    problem = {"sensors": [{"lat": 0, "lon": -179, "weight": 10}], "sites": sites, "facilities": 1, "range": 100}
    problem |= {"periods": 3, "fleet": [{"initial_site": "west"}], "move_cost_per_distance": 1 / degree}
    result = solve("coverage", problem | {"max_move_distance": degree + 0.01}, method=method)
    assert (stations(result), result.objective) == ([["line", "east", "east"]], pytest.approx(18))
    assert solve("coverage", problem | {"max_move_distance": degree - 0.01}, method=method).objective == 0

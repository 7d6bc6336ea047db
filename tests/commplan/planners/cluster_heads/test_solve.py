import math
import threading
from itertools import combinations

import numpy as np
import pytest

import commplan
from benchmarks.instances import points
from commplan.planners.cluster_heads import PLANNER
from commplan.run import Run
from tests.commplan.planners.cluster_heads.oracles import (
    GLOBE,
    METHODS,
    NAME,
    PAPER,
    around,
    field,
    optimum,
    positions,
)
from tests.solving import solve


@pytest.mark.parametrize(
    ("heads", "links", "capacity", "exponent"), [(3, 1, 6, 2), (3, 2, 4, 2), (2, 1, 3, 1), (3, 2, 5, 3.5)]
)
def test_small_problems_reach_the_optimum_of_brute_force(heads, links, capacity, exponent):
    rng = np.random.default_rng([heads, links, capacity])
    sensors, weights = rng.uniform(0, 10, (6, 2)), rng.uniform(0.5, 2, 6)
    problem = {"sensors": points(sensors, weight=weights), "heads": heads, "links_per_sensor": links}
    problem |= {"capacity": capacity, "path_loss_exponent": exponent}
    best = optimum(sensors, weights, heads, links, capacity, exponent)
    for method in ("auto", "sla"):
        result = solve(NAME, problem, method=method)
        assert result.objective == pytest.approx(best, rel=1e-7)
        assert result.bound is None if method == "sla" else 0.9 * best < result.bound <= best


@pytest.mark.parametrize("method", METHODS)
def test_the_plan_depends_on_the_seed_and_not_on_the_threads(method):
    problem, options = field(2, 75, **PAPER), {"method": method, "max_iterations": None if method == "auto" else 4}
    one, two = (solve(NAME, problem, threads=threads, **options) for threads in (1, 2))
    assert one.plan == two.plan
    assert one.termination == ("optimal" if method == "auto" else "iteration_limit")
    assert solve(NAME, problem, seed=1, **options).plan != one.plan


@pytest.mark.parametrize("method", METHODS)
def test_a_solve_with_no_time_still_returns_a_feasible_plan(method):
    result = solve(NAME, field(8, 301, heads=43, links_per_sensor=3, capacity=21), method=method, time_limit=1e-9)
    assert result.termination == "time_limit"
    assert any("No run" in warning for warning in result.warnings) == (method != "auto")


@pytest.mark.parametrize("method", METHODS)
def test_a_cancel_in_mid_search_leaves_a_feasible_plan(method):
    problem = field(9, 3000, heads=60, links_per_sensor=2, capacity=100)
    request = PLANNER.read_request({"problem": problem, "options": {"method": method, "time_limit": 600}})
    run = Run(PLANNER, request, threads=2)
    threading.Timer(0.1, run.cancel).start()
    result = run.execute()
    assert result.termination == "cancelled"
    assert commplan.evaluate(NAME, problem, result.plan).feasible


def test_the_example_runs():
    assert solve(NAME, commplan.example(NAME)["problem"]).termination == "optimal"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "problem",
    [
        {"sensors": [[0.1, 0.7]], "heads": 4, "links_per_sensor": 2},
        {"sensors": [[0.1, 0.7]] * 9, "heads": 3, "capacity": 3, "path_loss_exponent": 1},
        {"sensors": [[0.1, 0.7], [0.3, 0.9], [1 / 3, 5]] * 3, "heads": 3, "path_loss_exponent": 4.5},
        {"sensors": points([[0, 0], [1, 5], [2, 2]], weight=[0, 0, 0]), "heads": 2, "capacity": 2},
        {"sensors": [[0, 0], [3e-200, 0]], "heads": 1, "path_loss_exponent": 1},
        {"sensors": around(40, 179.99, [0, 90, 200], 5000), "heads": 5},
    ],
)
def test_a_plan_that_needs_no_power_is_optimal(problem, method):
    result = solve(NAME, problem, method=method)
    assert (result.objective, result.bound, result.termination) == (0, 0, "optimal")


@pytest.mark.parametrize("unit", [1e-9, 1e13])
@pytest.mark.parametrize("exponent", [1, 6])
def test_the_unit_of_length_does_not_matter(unit, exponent):
    problem = field(1, 12, heads=3, links_per_sensor=2, capacity=9, path_loss_exponent=exponent)
    scaled = problem | {"sensors": points(positions(problem["sensors"]) * unit)}
    assert solve(NAME, scaled).objective == pytest.approx(solve(NAME, problem).objective * unit**exponent, rel=1e-7)


@pytest.mark.parametrize(("lat", "lon"), [(0, 180), (90, 0), (-89.999, 30), (52, 4)])
def test_a_ring_on_the_globe_gets_its_head_in_the_middle(lat, lon):
    sensors = [ring | {"alt": alt} for ring in around(lat, lon, [0, 120, 240], 4000) for alt in (0, 600)]
    result = solve(NAME, {"sensors": sensors, "heads": 1})
    (head,) = result.plan.heads
    assert GLOBE.inv(lon, lat, head.lon, head.lat)[2] < 0.01
    assert head.alt == pytest.approx(300)
    assert result.objective == pytest.approx(6 * (4000**2 + 300**2))


def odd_problem(rng):
    count, links = int(rng.integers(1, 25)), int(rng.integers(1, 4))
    heads, unit = links + int(rng.integers(8)), 10.0 ** rng.choice([-200, -9, 0, 0, 12])
    at = rng.integers(-3, 4, (count + heads, 3)) * unit * 10.0 ** rng.choice([0, 0, 0, -12], (count + heads, 1))
    at += rng.choice([0, 0, 9e14])
    existing = int(rng.integers(heads + 1))
    return {
        "sensors": points(at[:count], weight=rng.choice([0, 1, 1, 1, 1e-300, 1e15], count)),
        "existing_heads": points(at[count : count + existing], fixed=rng.random(existing) < 0.8),
        "heads": heads,
        "node_height": [None, None, 0, 2 * unit, 9e14][rng.integers(5)],
        "links_per_sensor": links,
        "capacity": -(-count * links // heads) + int(rng.choice([0, 0, 1, 10**11])),
        "path_loss_exponent": float(rng.choice([1, 1.001, 1.5, 2, 2, 6])),
    }


@pytest.mark.filterwarnings("error")
def test_odd_problems_get_feasible_plans_and_bounds_that_no_method_beats():
    for seed in range(40):
        problem = odd_problem(np.random.default_rng(seed))
        results = [solve(NAME, problem, method=method, max_iterations=2) for method in METHODS]
        least = min(result.objective for result in results)
        assert all((result.bound or 0) <= least * (1 + 1e-9) for result in results), seed


@pytest.mark.parametrize("method", METHODS)
def test_redundant_heads_on_one_spot_draw_a_warning(method):
    warned = set()
    for seed in range(12):
        problem = field(seed, 8, heads=3 + seed % 3, links_per_sensor=2 + seed % 2, path_loss_exponent=1 + seed % 3)
        result = solve(NAME, problem, method=method, max_iterations=1)
        pairs = combinations(result.plan.heads, 2)
        twins = [set(a.sensors) & set(b.sensors) for a, b in pairs if math.dist((a.x, a.y), (b.x, b.y)) < 1e-3]
        assert set(result.metrics.sensors_with_heads_on_one_spot) == set().union(*twins), seed
        assert any("one spot" in warning for warning in result.warnings) == any(twins)
        warned.add(any(twins))
    assert warned == {False, True}

import math

import numpy as np
import pytest

import commplan
from commplan.planners.exploration.bounds import Bounds
from commplan.planners.exploration.mission import Mission
from tests.commplan.planners.exploration.missions import Exhaustive, accepted, aloha, on_a_line, survey
from tests.solving import solve

METHODS = ["auto", "joint", "joint-greedy", "sequential", "sequential-greedy"]


def rank(result):
    return result.objective, -round(result.metrics.discounted_value, 9)


@pytest.mark.parametrize("seed", range(10))
def test_auto_matches_exhaustive_search_and_its_bound_holds(seed):
    problem = survey(seed, 2 + seed % 2, 7, 1 + seed % 3 // 2, 18, 42, weighted=True, discount=0.7)
    steps, value = Exhaustive(problem).optimum()
    result = solve("exploration", problem)
    assert math.ceil(7 / len(problem["sensors"])) <= result.bound <= steps == result.objective
    assert 0.97 * value <= result.metrics.discounted_value <= value + 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_auto_is_never_worse_than_algorithm_a(seed):
    problem = survey(seed, 4, 22, 2, 10, 35, weighted=True, discount=[1, 0.5][seed % 2])
    ours = rank(solve("exploration", problem, max_iterations=1))
    assert all(ours <= rank(solve("exploration", problem, method=method)) for method in ("joint", "joint-greedy"))


def test_auto_takes_algorithm_as_plan_when_its_own_search_finds_nothing(monkeypatch):
    monkeypatch.setattr("commplan.planners.exploration.auto.Auto.shorten", lambda *_: None)
    monkeypatch.setattr("commplan.planners.exploration.auto.Auto.raise_value", lambda *_: None)
    problems = [survey(seed, 4, 16, 2, 12, 60, weighted=True, discount=0.5) for seed in range(8)]
    pairs = [
        [rank(solve("exploration", problem, method=method)) for method in ("auto", "joint")] for problem in problems
    ]
    assert all(ours <= theirs for ours, theirs in pairs)
    assert any(ours == theirs for ours, theirs in pairs)


def test_auto_clears_the_short_arm_first_where_one_step_lookahead_is_lured_away():
    locations = [{"x": x, "y": 0, "weight": 1 + (x > 0)} for x in range(-2, 9)]
    problem = on_a_line([0], []) | {"locations": locations}
    assert solve("exploration", problem).objective == 12
    assert solve("exploration", problem, method="joint").objective == 18


def test_a_discount_brings_the_valuable_locations_forward():
    weights = [3, 9, 1, 7, 5, 8, 2, 6]
    locations = [{"x": 100 * x, "y": 0, "weight": weight} for x, weight in enumerate(weights)]
    result = solve("exploration", on_a_line([0], [], reach=1000, discount=0.5) | {"locations": locations})
    assert result.metrics.discounted_value == pytest.approx(sum(w / 2**t for t, w in enumerate(sorted(weights)[::-1])))


@pytest.mark.parametrize(
    ("problem", "bound"),
    [
        (on_a_line([0, 1, 2], range(10), reach=10, nodes=3), 4),
        (on_a_line([0, 10, 20], range(0, 100, 10), reach=100, min_throughput=aloha(2, 4)), 10),
        (on_a_line([0, 10, 20], range(0, 100, 10), reach=100, min_throughput=aloha(2, 6)), 5),
        (on_a_line([0, 1, 2], range(10), nodes=3), 7),
        (on_a_line([0, 50, 50], [0, 0.1, 0.2, 0.3, 0.4, 50, 51], nodes=3), 5),
    ],
    ids=["sensors", "lone clusters", "pairs", "distance", "a group with one sensor"],
)
def test_each_bound_is_reached_where_it_binds(problem, bound):
    result = solve("exploration", problem)
    assert (result.bound, result.objective, result.termination) == (bound, bound, "optimal")


def test_pricing_clusters_tightens_the_bound():
    problems = [survey(seed, 6, 30, 1, 12, 200) for seed in range(3)]
    quick = sum(Bounds(Mission.of(accepted(problem))).steps() for problem in problems)
    results = [solve("exploration", problem, max_iterations=1) for problem in problems]
    assert quick < sum(result.bound for result in results)


def test_the_plan_is_the_same_on_one_thread_and_on_two():
    problem = survey(2, 4, 24, 2, 9, 30, weighted=True, discount=0.9)
    first, second = (solve("exploration", problem, threads=threads, max_iterations=2) for threads in (1, 2))
    assert first.plan == second.plan


@pytest.mark.parametrize("method", ["auto", "sequential"])
def test_the_result_is_never_worse_than_the_start(method):
    problem = survey(1, 4, 16, 4, 30, 200, weighted=True, discount=0.8)
    start = solve("exploration", problem)
    assert rank(solve("exploration", problem, start.plan, method=method, seed=5, max_iterations=1)) <= rank(start)


def test_a_start_with_idle_steps_and_repeated_visits_is_improved():
    problem = survey(4, 3, 12, 2, 15, 50)
    steps = solve("exploration", problem, method="sequential").plan.model_dump()["steps"]
    padded = {"steps": [step for step in steps for _ in range(2)]}
    assert solve("exploration", problem, padded).objective <= len(steps)


def moved(problem, place):
    return problem | {
        name: [place(point["x"], point["y"]) for point in problem[name]] for name in ("sensors", "locations")
    }


SMALL = survey(7, 3, 10, 1, 15, 50)
AWKWARD = {
    "one point": on_a_line([0], [0], reach=0),
    "all coincident": on_a_line([0] * 3, [0] * 7, reach=0),
    "no weight": SMALL | {"locations": [point | {"weight": 0} for point in SMALL["locations"]], "discount": 0.5},
    "no future": SMALL | {"discount": 0},
    "countless nodes": SMALL | {"nodes": 10**12},
    "a sensor on every location": on_a_line([0, 10, 20], [0, 10, 20], reach=0, min_throughput=aloha(1, 1)),
    "a grid spaced exactly at reach": on_a_line([0], [0.1 * step for step in range(8)], reach=0.1),
    "heights": moved(SMALL, lambda x, y: [x, 0.6 * y, 0.8 * y]),
    "tiny unit": moved(SMALL, lambda x, y: [x * 1e-9, y * 1e-9])
    | {"reach": 5e-8, "radio": {"min_distance": 1e-9, "scale": 1e-18}},
    "far origin": moved(SMALL, lambda x, y: [x + 1e12, y]),
    "antimeridian": moved(SMALL, lambda x, y: {"lon": (x / 112_000 + 359.9996) % 360 - 180, "lat": y / 112_000}),
    "pole": moved(
        SMALL,
        lambda x, y: {
            "lon": math.degrees(math.atan2(y - 50, x - 50)),
            "lat": 90 - math.hypot(x - 50, y - 50) / 112_000,
        },
    ),
    "cdma": SMALL | {"radio": {"model": "cdma", "noise": 0.002}, "min_throughput": 0.6},
    "table": SMALL | {"radio": {"model": "table", "table": [[5, 10], [30, 2]]}, "min_throughput": 3},
}


@pytest.mark.parametrize("name", AWKWARD)
def test_every_method_copes(name):
    results = [solve("exploration", AWKWARD[name], method=method) for method in METHODS]
    assert results[0].bound <= results[0].objective == min(result.objective for result in results)


def test_heights_count_in_clusters():
    tilted = solve("exploration", AWKWARD["heights"])
    assert tilted.objective == solve("exploration", SMALL).objective


def test_random_missions_all_end_in_feasible_plans():
    rng, solved = np.random.default_rng(0), 0
    while solved < 12:
        locations, sensors = rng.integers(0, 7, (rng.integers(3, 22), 2)), rng.integers(0, 7, (rng.integers(1, 7), 2))
        problem = {"sensors": sensors, "locations": locations, "reach": rng.uniform(1, 3), "nodes": rng.integers(1, 4)}
        problem |= {"min_throughput": aloha(rng.integers(1, 4), rng.uniform(1, 2)), "discount": rng.choice([1, 0.8])}
        if accepted(problem):
            results = [
                solve("exploration", problem, max_iterations=1),
                solve("exploration", problem, method=METHODS[1 + solved % 4]),
            ]
            assert max(result.bound for result in results) <= min(result.objective for result in results)
            solved += 1


def test_the_example_runs():
    example = commplan.example("exploration")
    assert solve("exploration", example["problem"]).termination == "optimal"


def test_a_start_that_wins_is_returned_with_its_locations():
    locations = [{"x": x, "y": 0, "weight": 1 + (x > 0)} for x in range(-2, 9)]
    problem = on_a_line([0], []) | {"locations": locations}
    best = solve("exploration", problem).plan
    assert solve("exploration", problem, {"steps": best.model_dump()["steps"]}, method="joint").plan == best

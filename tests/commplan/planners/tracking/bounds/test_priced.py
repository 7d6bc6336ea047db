import math

import numpy as np

from benchmarks.instances import points
from commplan.planners.tracking.bounds import priced
from commplan.solving.loading import load_solver
from commplan.solving.placement.prices import PlacementBound
from tests.commplan.planners.tracking.cases import least_cost_on_a_line, mixed_problem, problem_of, tracked, wandering
from tests.commplan.solving.placement.oracles import awkward_points, awkward_weights, best_places, least_sum, subsets
from tests.solving import bound_when_stopped, solve


def check_bound(seed):
    """Against each period's best partition. Returns the bound as a share of the optimum."""
    rng = np.random.default_rng(seed)
    count, periods, resources, axes = (int(n) for n in rng.integers([3, 2, 2, 2], [7, 5, 4, 4]))
    size, weights = 10 ** rng.uniform(-9, 9), awkward_weights(rng, count)
    paths = size * (np.array([awkward_points(rng, count, axes) for _ in range(periods)]) + rng.choice([0, 1e6]))
    best = 0.0
    for at in paths:
        squared = np.square(best_places(at, weights, 2)[:, None] - at).sum(axis=2)
        costs = (subsets(count) * weights * squared).sum(axis=1)
        best += least_sum(np.tile(costs, (resources, 1)), 1, count) / weights.sum() / periods
    problem = {"sensors": tracked(paths, weight=weights.tolist()), "resources": resources, "periods": periods}
    bound, objective = bound_when_stopped("tracking", problem, rng.integers(90) if seed % 3 == 0 else math.inf, gap=0)
    assert (bound or 0) <= min(best, objective) * (1 + 1e-12) + 1e-24  # rounding, where the optimum is 0
    return (bound or 0) / best if best and seed % 3 else math.nan


def check_with_rules(seed):
    """The planner's own plan is the witness, on the plane and on the globe."""
    problem = mixed_problem(seed)
    if seed % 3 == 0:
        rng = np.random.default_rng(seed)
        lat, degrees = rng.uniform(-80, 80), 10 ** rng.uniform(-7, -1.7)
        fixes = [fix for sensor in problem["sensors"] for fix in sensor["track"]] + problem.get("initial_positions", [])
        for fix in fixes:
            fix |= {"lon": fix.pop("x") * degrees, "lat": lat + fix.pop("y") * degrees, "alt": fix.pop("z", 0)}
    bound, objective = bound_when_stopped("tracking", problem, gap=0)
    assert (bound or 0) <= objective * (1 + 1e-12)
    return (bound or 0) / objective if objective else math.nan


def test_the_bound_is_under_the_optimum_and_mostly_close_to_it():
    assert np.nanmedian([check_bound(seed) for seed in range(45)]) > 0.999


def test_the_bound_holds_with_every_rule():
    assert np.nanmedian([check_with_rules(seed) for seed in range(30)]) > 0.5


def test_the_bound_holds_under_a_speed_limit():
    for seed in range(4):
        line = wandering(seed, 6, 7, axes=1)
        best = least_cost_on_a_line(line[..., 0], np.arange(-50, 150, 0.5), 6)
        assert 0.3 * best < solve("tracking", problem_of(line * [1, 0], 2, max_speed=3)).bound <= best


def test_a_forced_start_counts_in_the_bound():
    paths = np.array([[[0, 0], [2, 0], [10, 0], [12, 0]]] * 2)
    result = solve("tracking", problem_of(paths, 2, initial_positions=points(np.array([[0.0, 0]]))))
    assert (result.objective, result.termination) == (((4 + 100 + 144) / 4 + 1) / 2, "optimal")


def test_with_little_time_the_first_periods_leave_work_for_the_last(monkeypatch):
    load_solver("tracking")
    problem, spent, improve = problem_of(wandering(0, 12, 40), 5), {}, PlacementBound.improve

    def counted(bound):
        improve(bound)
        spent[bound] = bound.work

    monkeypatch.setattr(PlacementBound, "improve", counted)
    solve("tracking", problem)
    affordable = sum(spent.values()) / 2
    monkeypatch.setattr(priced, "affordable_work", lambda _: affordable)
    spent.clear()
    assert solve("tracking", problem).gap < 0.05
    assert len(spent) == 12
    assert sum(spent.values()) < 1.1 * affordable

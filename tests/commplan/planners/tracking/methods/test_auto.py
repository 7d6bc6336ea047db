import numpy as np
import pytest
from scipy.optimize import minimize

from tests.commplan.planners.tracking.cases import (
    METHODS,
    groups,
    least_cost,
    least_cost_on_a_line,
    mixed_problem,
    problem_of,
    tracked,
    tracks_of,
    wandering,
)
from tests.solving import solve

SQUARE = [[0, 0], [10, 0], [10, 10], [0, 10]]


@pytest.mark.parametrize("seed", range(5))
def test_auto_finds_the_optimum_of_every_period(seed):
    paths, weights = wandering(seed, 8, 8, axes=2 + seed % 2, step=20), np.arange(1.0, 9)
    result = solve("tracking", problem_of(paths, 3) | {"sensors": tracked(paths, weight=weights)})
    assert result.metrics.cost_by_period == pytest.approx([least_cost(now, weights, 3) for now in paths])


def test_auto_leaves_early_for_groups_that_part_faster_than_it_flies():
    gaps = [0] * 20 + [10, 20, 30] + [30] * 12
    paths = groups([[[0, 0], [-gap, 0], [gap, 0]] for gap in gaps])
    problem = problem_of(paths, 3, max_speed=1.5, initial_positions=[[0, 0]])
    auto, *chasing = (solve("tracking", problem, method=method) for method in METHODS)
    assert np.ptp(tracks_of(auto)[19, :, 0]) > 40
    assert auto.objective < 0.1 * min(result.objective for result in chasing)


@pytest.mark.parametrize("velocity_weight", [0, 3])
def test_one_resource_flies_the_optimum_of_the_convex_problem(velocity_weight):
    paths = wandering(3, 12, 3)
    means, wanted = paths.mean(axis=1), np.diff(paths.mean(axis=1), axis=0)

    def steps(flat):
        return np.diff(flat.reshape(-1, 2), axis=0)

    def regret(flat):
        mismatch = np.square(steps(flat) - wanted).sum(axis=1)
        return (np.square(flat - means.ravel()).sum() + velocity_weight * (mismatch.sum() + mismatch[-1])) / 12

    limit = {"type": "ineq", "fun": lambda flat: 4 - np.square(steps(flat)).sum(axis=1)}
    best = minimize(
        regret, np.tile(means[0], 12), constraints=limit, method="SLSQP", tol=1e-10, options={"maxiter": 500}
    )
    result = solve("tracking", problem_of(paths, 1, max_speed=2, velocity_weight=velocity_weight), gap=0)
    assert regret(tracks_of(result).ravel()) == pytest.approx(best.fun, rel=1e-3)
    assert result.bound == pytest.approx(result.objective - best.fun, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_under_a_speed_limit_auto_is_within_half_a_percent_of_dynamic_programming_on_a_line(seed):
    line = wandering(seed, 15, 6, axes=1, step=12)
    grid = np.arange(line.min(), line.max() + 1)
    result = solve("tracking", problem_of(np.concatenate([line, 0 * line], axis=2), 2, max_speed=4))
    assert result.objective <= 1.005 * least_cost_on_a_line(line[..., 0], grid, 4)


def test_among_equal_plans_auto_travels_least():
    still = np.array([SQUARE] * 30)
    for seed in range(4):
        assert solve("tracking", problem_of(still, 2), seed=seed).metrics.distance_flown == pytest.approx(0)
    for homes in ([[5, 0], [5, 10]], [[0, 5], [10, 5]]):
        assert solve("tracking", problem_of(still, 2, initial_positions=homes)).metrics.distance_flown < 1e-9


@pytest.mark.parametrize("limit", [None, 5])
def test_spare_resources_add_no_travel(limit):
    problem = {"sensors": [{"x": 0, "y": 0, "velocity": [1, 0]}], "resources": 3, "periods": 11, "max_speed": limit}
    result = solve("tracking", problem)
    assert result.objective == pytest.approx(0)
    assert result.metrics.distance_flown <= 10 + 1e-9


def test_auto_never_loses_to_a_named_method_and_no_method_beats_a_bound():
    for seed in range(20):
        results = [solve("tracking", mixed_problem(seed), method=method) for method in METHODS]
        least = min(result.objective for result in results)
        assert results[0].objective <= least * (1 + 1e-7) + 1e-18, seed
        assert all((result.bound or 0) <= least * (1 + 1e-9) for result in results), seed


def tiny_flight(seed):
    """Sensors that jump about a small grid, and the least cost over every choice of who serves whom."""
    draw = np.random.default_rng(seed)
    sensors, count, periods = [(2, 3, 4), (3, 2, 4), (3, 3, 3), (2, 2, 5), (4, 2, 3)][seed % 5]
    paths, origins = draw.integers(4, size=(periods, sensors, 2)) * 1.0, draw.integers(4, size=(count, 2)) * 1.0
    weights, factor = draw.choice([1.0, 1, 5, 100], sensors), float(draw.choice([0.1, 1, 10]))
    problem = problem_of(paths, count, velocity_weight=factor) | {"sensors": tracked(paths, weight=weights)}
    problem |= {"initial_positions": origins.tolist()} if seed % 3 else {}
    steps = np.diff(np.eye(periods), axis=0)[[*range(periods - 1), -1]]
    rows = np.concatenate([np.eye(periods), factor**0.5 * steps])
    wanted, costs = np.einsum("rp,psa->rsa", rows, paths), np.zeros((count, 2 ** (periods * sensors)))
    served = (np.arange(costs.shape[1])[:, None] >> np.arange(periods * sensors) & 1).reshape(-1, periods, sensors)
    shares = np.tile(served * weights / weights.sum(), (1, 2, 1))
    for resource in range(count):
        given = int(seed % 3 > 0)
        targets, free = wanted - given * rows[:, :1, None] * origins[resource], rows[:, given:]
        normal = np.einsum("crs,rp,rq->cpq", shares, free, free) + 1e-13 * np.eye(periods - given)
        flights = np.linalg.solve(normal, np.einsum("crs,rp,rsa->cpa", shares, free, targets))
        costs[resource] = np.einsum("crs,crsa->c", shares, np.square((free @ flights)[:, :, None] - targets))
    labels = np.indices((count,) * (periods * sensors)).reshape(periods * sensors, -1)
    sets = [(1 << np.arange(periods * sensors)) @ (labels == resource) for resource in range(count)]
    return problem, sum(costs[resource, sets[resource]] for resource in range(count)).min() / periods


@pytest.mark.parametrize("seed", range(10))
def test_with_velocities_auto_finds_the_optimum_of_a_tiny_problem(seed):
    problem, optimum = tiny_flight(seed)
    assert solve("tracking", problem).objective == pytest.approx(optimum, rel=2e-4, abs=1e-9)


@pytest.mark.parametrize("method", ["auto", "frame-by-frame"])
@pytest.mark.parametrize("fields", [{}, {"velocity_weight": 2}, {"node_height": 3}])
@pytest.mark.parametrize(
    "places", [[{"x": 0.1, "y": 0}, {"x": 100, "y": 0.7}], [{"lat": 3, "lon": 7}, {"lat": 3.01, "lon": 7}]]
)
def test_a_resource_on_every_sensor_is_optimal(places, fields, method):
    sensors = [place | {"velocity": [speed, 0]} for place, speed in zip(places, (1, -1), strict=True)]
    result = solve("tracking", {"sensors": sensors, "resources": 3, "periods": 4} | fields, method=method)
    assert (result.termination, result.objective) == (
        "optimal",
        pytest.approx(fields.get("node_height", 0) ** 2, abs=1e-9),
    )

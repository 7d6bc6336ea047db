import numpy as np
import pytest
from pyproj import Geod

from benchmarks.instances import points
from tests.commplan.planners.cluster_heads.oracles import METHODS, NAME, field, least_assignment, positions
from tests.solving import refusal, solve

GLOBE = Geod(ellps="WGS84")


def around(lat, lon, bearings, metres):
    ends = (GLOBE.fwd(lon, lat, bearing, metres) for bearing in bearings)
    return [{"lat": end[1], "lon": end[0]} for end in ends]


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


def test_auto_ends_when_the_power_left_is_too_small_for_it_to_see():
    sensors = points([[0, 0], [1e12, 0], [1e12, 1e9], [1e12, 2e9]], weight=[1e15, 1e-300, 1e-300, 1e-300])
    result = solve(NAME, {"sensors": sensors, "heads": 2, "path_loss_exponent": 6}, max_iterations=500)
    assert (result.termination, result.bound) == ("converged", None)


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


def test_over_a_wide_area_the_bound_holds_for_true_distances():
    rng = np.random.default_rng(2)
    sensors, heads = (rng.uniform([45, 0], [55, 15], (count, 2)) for count in (30, 6))
    lengths = np.array([[GLOBE.inv(s[1], s[0], h[1], h[0])[2] for h in heads] for s in sensors])
    placed = [[{"lat": lat, "lon": lon} for lat, lon in rows.tolist()] for rows in (sensors, heads)]
    result = solve(NAME, {"sensors": placed[0], "existing_heads": placed[1], "heads": 6, "capacity": 5})
    best = least_assignment(lengths**2, 1, 5)
    assert 0.99 * best < result.bound <= best <= result.objective * (1 + 1e-12) < 1.001 * best


def test_the_bound_allows_for_rounding_in_the_projection():
    """One place, with its longitude written in two ways, projects to two points some nanometres apart."""
    sensors = [{"lat": 10, "lon": 350.1}, {"lat": 10, "lon": -9.9}, {"lat": 10.1, "lon": -9}]
    result = solve(NAME, {"sensors": sensors, "existing_heads": sensors[1:], "heads": 2, "path_loss_exponent": 1})
    assert result.bound == 0
    assert result.objective < 1e-8


def test_when_every_sensor_links_to_every_head_the_optimum_is_proved():
    problem = {"sensors": [[0, 0], [4, 0]], "heads": 3, "links_per_sensor": 3, "existing_heads": [[0, 3]]}
    result = solve(NAME, problem)
    assert (result.objective, result.termination) == (9 + 25 + 8 + 8, "optimal")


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


@pytest.mark.parametrize(
    ("changes", "options", "pointer", "words"),
    [
        ({"links_per_sensor": 3}, {}, "/problem/heads", "at least 3 heads"),
        ({"links_per_sensor": 3, "capacity": 2}, {}, "/problem/heads", "at least 8 heads"),
        ({"heads": 10**12}, {}, "/problem/heads", "cluster-heads.heads"),
        ({"heads": 6000, "capacity": 1}, {}, "/problem/heads", "cluster-heads.heads_with_capacity"),
        ({"links_per_sensor": 10**12}, {}, "/problem/links_per_sensor", "cluster-heads.links_per_sensor"),
        ({"path_loss_exponent": 0.5}, {}, "/problem/path_loss_exponent", "greater than or equal to 1"),
        ({"existing_heads": [[0, 0]] * 3}, {}, "/problem/heads", "at least 3"),
        ({"sensors": around(0, 0, [90, 270], 3e6)}, {}, "/problem/sensors", "too wide"),
        (
            {"sensors": around(0, 0, [90], 10), "existing_heads": [{"lat": 60, "lon": 0}]},
            {},
            "/problem/existing_heads",
            "too wide",
        ),
        ({}, {"method": "sla", "order": "random"}, "/options/order", "`incremental`"),
        ({}, {"starts": 5}, "/options/starts", "`sla`"),
    ],
)
def test_a_refusal_names_the_field_and_the_cure(changes, options, pointer, words):
    error = refusal(NAME, field(3, 5, heads=2) | changes, **options)
    assert error.pointer == pointer
    assert words in error.detail


def test_incremental_is_refused_when_it_would_solve_too_often():
    error = refusal(NAME, field(4, 8000, heads=20, links_per_sensor=16), method="incremental")
    assert error.pointer == "/options/resolve_every"

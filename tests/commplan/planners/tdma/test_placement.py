from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.commplan.planners.tdma.oracles import RADIO, lp_value, random_problem
from tests.solving import solve


def positions(result):
    return np.array([[node.x, node.y] for node in result.plan.nodes])


@pytest.mark.parametrize(("seed", "nodes", "fixed"), [(0, 2, 0), (1, 3, 0), (2, 1, 2)])
def test_the_grid_search_matches_trying_every_placement(seed, nodes, fixed):
    problem = random_problem(seed, 10, fixed, nodes=nodes)
    sensors = np.array([[sensor["x"], sensor["y"]] for sensor in problem["sensors"]])
    axes = [np.linspace(axis.min(), axis.max(), 1 + int(np.ceil(np.ptp(axis) / 450))) for axis in sensors.T]
    placements = combinations_with_replacement(product(*axes), nodes)
    best = max(lp_value(problem, [*problem["fixed_nodes"], *placement]) for placement in placements)
    result = solve("tdma", problem, method="grid", grid_spacing=450)
    assert result.objective == pytest.approx(best, rel=1e-7)
    assert result.termination == "converged"


@pytest.mark.parametrize(("seed", "fields"), [(0, {}), (1, {"handoff_time": 0.02}), (2, {"fixed": 1})])
def test_auto_is_no_worse_than_a_fine_grid(seed, fields):
    problem = random_problem(seed, 14, nodes=2, **fields)
    ours = solve("tdma", problem)
    assert ours.bound >= ours.objective >= solve("tdma", problem, method="grid", grid_spacing=90).objective


def test_a_general_optimiser_cannot_improve_the_positions():
    problem = random_problem(4, 15, nodes=2)
    result = solve("tdma", problem)
    found = minimize(
        lambda flat: -lp_value(problem, flat.reshape(-1, 2)),
        positions(result).ravel(),
        method="Nelder-Mead",
        options={"maxfev": 150},
    )
    assert -found.fun <= result.objective * (1 + 1e-4)


def test_one_node_goes_to_the_centre_of_sensors_that_it_can_just_serve():
    corners = [{"x": x, "y": y, "data": 1} for x, y in product((-100, 100), repeat=2)]
    result = solve("tdma", {"sensors": corners, "nodes": 1, "radio": {"scale": 80_000}})
    assert (result.objective, result.termination) == (pytest.approx(4, rel=1e-4), "optimal")
    assert abs(positions(result)).max() < 2


def test_many_nodes_are_improved_in_parts_and_alike_on_one_thread_and_two():
    problem = random_problem(0, 70, 2, nodes=8, handoff_time=0.002)
    first, second = (solve("tdma", problem, threads=threads, max_iterations=2) for threads in (1, 2))
    assert first.plan == second.plan
    assert first.termination == "iteration_limit"
    assert first.objective > 1.2 * solve("tdma", random_problem(0, 70, 10, handoff_time=0.002), method="lp").objective


def test_a_start_is_improved_and_completed():
    problem = random_problem(1, 20, nodes=3)
    poor = solve("tdma", problem | {"nodes": 2}, method="grid", grid_spacing=2000)
    result = solve("tdma", problem, poor.plan, max_iterations=1)
    assert len(result.plan.nodes) == 3
    assert result.objective > 2 * poor.objective


def test_more_nodes_than_sensors_puts_one_on_each():
    result = solve("tdma", random_problem(0, 5, data=(300, 400), nodes=10**12))
    assert (result.objective, result.termination) == (pytest.approx(5 * 250), "optimal")
    assert "Only 5 nodes" in result.warnings[0]


def test_a_node_stands_between_sensors_to_reach_both_with_a_table():
    sensors = [{"x": x, "y": 0, "data": 1} for x in (0, 180, 1000)]
    result = solve("tdma", {"sensors": sensors, "nodes": 1, "radio": {"model": "table", "table": [[100, 5]]}})
    assert result.objective == pytest.approx(2)
    assert [(short.sensor, short.reason) for short in result.metrics.shortfalls] == [("sensor-2", "out-of-range")]


@pytest.mark.parametrize("method", ["auto", "grid"])
def test_lat_lon_across_the_antimeridian_matches_the_plane(method):
    planar = random_problem(3, 12, nodes=2)
    metres_per_degree = {"lon": 111_319.49, "lat": 110_574.27}
    sensors = [
        {"lon": (s["x"] / metres_per_degree["lon"] + 359.995) % 360 - 180, "lat": s["y"] / metres_per_degree["lat"]}
        | {"data": s["data"]}
        for s in planar["sensors"]
    ]
    options = {"method": method} | ({"grid_spacing": 170} if method == "grid" else {})
    result = solve("tdma", {"sensors": sensors, "nodes": 2, "radio": RADIO}, **options)
    assert result.objective == pytest.approx(solve("tdma", planar, **options).objective, rel=1e-3)


@pytest.mark.parametrize("method", ["auto", "grid"])
@pytest.mark.parametrize(
    ("sensors", "delivered"),
    [
        ([{"x": 5, "y": 5, "data": 0}], 0),
        ([{"x": 5, "y": 5, "data": 7}] * 4, 2),
        ([{"lat": 90, "lon": lon, "data": 7} for lon in (0, 90, 180)], 2),
        ([{"x": 0, "y": 0, "z": z, "data": 7} for z in (0, 0, 640)], 2),
    ],
)
def test_degenerate_layouts_are_solved(method, sensors, delivered):
    result = solve("tdma", {"sensors": sensors, "nodes": 2}, method=method)
    assert (result.objective, result.termination) == (pytest.approx(delivered), "optimal")


@pytest.mark.parametrize(("method", "nodes"), [("auto", 0), ("lp", 0), ("auto", 2), ("grid", 2)])
def test_a_solve_with_no_time_still_returns_a_timetable(method, nodes):
    result = solve("tdma", random_problem(0, 30, 2, nodes=nodes), method=method, time_limit=1e-9)
    assert result.objective > 0
    assert result.termination == "time_limit"

import math

import numpy as np
import pytest

import commplan
from benchmarks.instances import points, scattered
from commplan.errors import InputError, NoPlanError
from commplan.geometry.space import travel
from tests.commplan.planners.backbone.oracle import GOALS, optimum, problem_with_ties, random_problem, throughput
from tests.commplan.planners.backbone.problems import METHODS, for_goal, on_globe
from tests.solving import solve


@pytest.mark.parametrize("mobile", [False, True])
@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("seed", range(10))
def test_the_exact_methods_prove_the_optimum_and_the_greedy_bound_holds(seed, goal, mobile):
    problem = random_problem(seed, goal, mobile)
    best = optimum(problem)
    for method in ("auto", "milp", "search"):
        if best is None:
            with pytest.raises((InputError, NoPlanError)):
                solve("backbone", problem, method=method)
            continue
        result = solve("backbone", problem, method=method, gap=0)
        assert result.objective == pytest.approx(best, rel=1e-6)
        assert result.termination == "optimal"
    if best is not None and (goal in GOALS[:2] or "min_throughput" not in problem):
        result = solve("backbone", problem, method="greedy")
        low, high = sorted([result.objective, result.bound])
        assert low * (1 - 1e-6) <= best <= high * (1 + 1e-6)


@pytest.mark.parametrize("exponent", [4, 6])
@pytest.mark.parametrize("seed", range(4))
def test_total_throughput_is_exact_when_a_lone_sensor_would_get_far_more_than_the_optimum(seed, exponent):
    sensors = points(np.random.default_rng(seed).uniform(0, 5000, (7, 2)))
    problem = {"sensors": sensors, "nodes": 2, "radio": {"path_loss_exponent": exponent}}
    floor = 0.2 * optimum(problem | {"goal": "max-min-throughput"})
    problem |= {"goal": "total-throughput", "serve_all": True, "min_throughput": floor}
    best = optimum(problem)
    for method in ("auto", "milp", "search"):
        result = solve("backbone", problem, method=method)
        assert result.objective / best == pytest.approx(1, rel=1e-4)
        assert result.termination == "optimal"


def test_the_example_is_proved_and_its_metrics_explain_it():
    result = solve("backbone", commplan.example("backbone")["problem"])
    assert result.termination == "optimal"
    assert result.objective == sum(node.load for node in result.metrics.nodes) == 30 - len(result.metrics.unserved)
    for node in result.metrics.nodes:
        assert 3 <= node.throughput == pytest.approx(1e6 / (math.e * node.load * max(node.radius, 10) ** 2))


@pytest.mark.parametrize("method", METHODS)
def test_one_position_can_take_several_nodes(method):
    problem = {"sensors": [[5, 5]] * 7, "goal": "fewest-nodes", "min_throughput": throughput({}, 3, 0)}
    assert solve("backbone", problem, method=method).objective == 3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("goal", GOALS)
def test_odd_problems_get_a_plan(goal, method):
    for sensors in ([[1, 2]], [[3, 3]] * 4, [[0, 0], [1e-300, 0]], points([[0, 0], [9, 0]], weight=[0, 0])):
        assert solve("backbone", for_goal(goal, sensors, 10**12, 1e-3), method=method).termination == "optimal"


@pytest.mark.parametrize("unit", [1e-9, 1e12])
@pytest.mark.parametrize("goal", GOALS)
def test_the_unit_of_length_changes_nothing(goal, unit):
    flat = np.random.default_rng(2).uniform(0, 100, (7, 2))

    def posed(scale):
        radio = {"model": "cdma", "noise": 1e-2 / scale**2 if scale > 1 else 1e-2, "min_distance": 5 * scale}
        radio = radio if scale > 1 else {"model": "table", "table": [[5 * scale, 1], [90 * scale, 0.01]]}
        return for_goal(goal, points(flat * scale), 2, 0.15) | {"radio": radio}

    plain = optimum(posed(2 if unit > 1 else 1))
    assert solve("backbone", posed(unit)).objective == pytest.approx(plain, rel=1e-4)


@pytest.mark.parametrize(("lon", "lat"), [(179.9995, -17), (30, 89.9996)])
@pytest.mark.parametrize("goal", GOALS)
def test_lat_lon_matches_the_plane_across_the_antimeridian_and_the_pole(goal, lon, lat):
    problem = random_problem(0, goal, mobile=True)
    lists = {name: on_globe(problem[name], lon, lat, 1) for name in problem if isinstance(problem[name], list)}
    lists["sensors"][0]["reach"] = problem["sensors"][0]["reach"]
    result = solve("backbone", problem | lists)
    assert result.objective == pytest.approx(optimum(problem), rel=1e-4)
    assert result.termination == "optimal"


@pytest.mark.parametrize("method", METHODS)
def test_a_bound_holds_where_the_flat_frame_stretches(method):
    # Far from the centre the frame lengthens this pair, which one node can just serve.
    pair = travel(np.array([8.0, 0, 0]), np.zeros(2), np.array([-1e4, 1e4]))
    sensors = [{"lon": lon, "lat": lat} for lon, lat, _ in pair.tolist()] + [{"lon": -8, "lat": 0}]
    problem = {"sensors": sensors, "nodes": 1, "min_throughput": throughput({}, 2, 1.0001e4)}
    plan = {"nodes": [{"id": "n", "lon": 8, "lat": 0, "sensors": ["sensor-0", "sensor-1"]}]}
    assert commplan.evaluate("backbone", problem, plan).feasible
    assert solve("backbone", problem, method=method).bound >= 2


@pytest.mark.parametrize("goal", GOALS)
def test_threads_do_not_change_the_plan_and_a_start_is_never_lost(goal):
    problem = for_goal(goal, scattered(4, 420 if goal == "most-served" else 50), 12, throughput({}, 5, 110))
    one, two = (solve("backbone", problem, threads=threads, max_iterations=1) for threads in (1, 2))
    assert one.plan == two.plan
    resumed = solve("backbone", problem, one.plan, max_iterations=1, seed=1)
    assert resumed.objective <= one.objective if goal == "fewest-nodes" else resumed.objective >= one.objective


@pytest.mark.parametrize("goal", GOALS)
def test_there_is_a_plan_and_a_bound_even_with_no_time(goal):
    result = solve("backbone", for_goal(goal, scattered(1, 300), 20, throughput({}, 10, 60)), time_limit=1e-6)
    assert result.termination == "time_limit"
    assert result.bound is not None


def test_an_existing_node_stays_and_counts():
    problem = {"sensors": [[0, 0], [4, 0], [90, 0]], "existing_nodes": [{"id": "mast", "x": 1.1, "y": 3}]}
    result = solve("backbone", problem | {"goal": "fewest-nodes", "min_throughput": throughput({}, 2, 5)})
    assert result.objective == 2
    assert result.plan.nodes[0].model_dump() == {"id": "mast", "x": 1.1, "y": 3, "sensors": ["sensor-0", "sensor-1"]}


def test_a_floor_that_no_plan_keeps_is_named():
    problem = {"sensors": [[0, 0], [50, 0], [0, 50]], "goal": "max-min-throughput", "nodes": 2, "min_throughput": 0.01}
    with pytest.raises(NoPlanError, match="No plan can serve every sensor at `min_throughput`"):
        solve("backbone", problem)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"goal": "total-throughput"}, "does not grow"),
        ({"goal": "fewest-nodes"}, "`nodes` was not used"),
        ({"goal": "max-min-throughput"}, "Only goal `most-served` uses `weight`"),
        ({"locations": [[0, 0]], "reach": 1}, "the sensors' `weight` was not used"),
    ],
)
def test_what_has_no_effect_draws_a_warning(fields, words):
    problem = {"sensors": [{"x": 0, "y": 0, "weight": 2}], "nodes": 1, "min_throughput": 0.1} | fields
    assert any(words in warning for warning in solve("backbone", problem).warnings)


@pytest.mark.parametrize("method", METHODS)
def test_a_range_typed_to_nine_digits_keeps_its_bound(method):
    radio = {"model": "table", "table": [[7.07106779, 5]]}  # just short of half the square's diagonal
    sensors = [[0, 0], [10, 0], [0, 10], [10, 10], [90, 90]]
    result = solve("backbone", {"sensors": sensors, "nodes": 1, "min_throughput": 1, "radio": radio}, method=method)
    assert (result.objective, result.bound) == (4, 4)


PAIRS = {"sensors": [[0, 0], [80, 0], [500, 0], [580, 0]], "radio": {"model": "table", "table": [[10, 54], [50, 6]]}}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("goal", "best"), [("total-throughput", 36), ("max-min-throughput", 9)])
def test_to_serve_all_is_to_give_each_some_throughput(goal, best, method):
    problem = PAIRS | {"goal": goal, "serve_all": True}
    assert solve("backbone", problem | {"nodes": 2}, method=method).objective == pytest.approx(best)
    with pytest.raises(NoPlanError, match="every sensor within the radio's range"):
        solve("backbone", problem | {"nodes": 1}, method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("table", [[[10, 54], [40, 0]], [[39.9999999, 54], [40, 0], [90, 0]]])
def test_a_sensor_just_where_a_table_reaches_0_is_not_served_however_little_is_asked(table, method):
    problem = PAIRS | {"radio": {"model": "table", "table": table}, "nodes": 2, "min_throughput": 1e-30}
    assert solve("backbone", problem, method=method).objective == 2


@pytest.mark.parametrize("goal", GOALS)
def test_the_ids_of_a_start_survive_with_their_sensors(goal):
    for seed in range(12):
        problem = problem_with_ties(seed, goal, mobile=seed % 2 == 0, count=5)
        if optimum(problem) is None:
            continue
        existing = len(problem.get("existing_nodes", []))
        crude = solve("backbone", problem, gap=1).plan.model_dump()
        for row, node in enumerate(crude["nodes"][existing:]):
            node["id"] = f"mast-{row}"
        better = solve("backbone", problem, crude).plan
        assert (
            sum(node.id.startswith("mast") for node in better.nodes)
            == min(len(better.nodes), len(crude["nodes"])) - existing
        )
        again = solve("backbone", problem, {"nodes": better.model_dump()["nodes"][::-1], "moves": better.moves}).plan
        assert {node.id: node.sensors for node in again.nodes} == {node.id: node.sensors for node in better.nodes}


def test_a_node_of_the_start_that_cannot_do_better_stays_put_and_an_idle_one_is_used():
    problem = {"sensors": [[0, 0], [4, 0], [90, 0]], "nodes": 3, "min_throughput": throughput({}, 2, 5)}
    west = {"id": "west", "x": 1, "y": 2, "sensors": ["sensor-0", "sensor-1"]}
    idle = [{"id": name, "x": x, "y": 0, "sensors": []} for name, x in (("far", -50), ("near", 70))]
    nodes = solve("backbone", problem, {"nodes": [*idle, west]}).plan.model_dump()["nodes"]
    assert sorted(nodes, key=lambda node: node["x"]) == [west, {"id": "near", "x": 90, "y": 0, "sensors": ["sensor-2"]}]

from itertools import pairwise, product

import numpy as np
import pytest
from pyproj import Geod

from commplan.planners.relays import PLANNER
from commplan.planners.relays.example import grouped_sensors
from commplan.planners.relays.network import Network
from commplan.planners.relays.solve import _positions_of
from tests.commplan.planners.relays import oracles
from tests.commplan.planners.relays.oracles import instance, places
from tests.solving import solve

METHODS = ("auto", "annealing", "two-step")
GROUPS = {"sensors": grouped_sensors(0, 10, 6), "destination": [250, 250], "relays": 5}
VARIANTS = [
    {},
    {"relay_hop_weight": [3, 0.1], "relay_penalty": 1, "dimensions": 3},
    {"forbidden_route_lengths": [1], "final_hop_weight": 2},
    {"forbidden_links": [["relay-0", "relay-1"], ["relay-1", "relay-2"]]},
    {"destinations": [[12, 9], [-3, 0]], "max_route_relays": 2},
]


@pytest.mark.parametrize("seed", range(len(VARIANTS)))
def test_auto_finds_the_optimum_and_the_bound_is_below_it(seed):
    problem = instance(seed, 3, 3, **VARIANTS[seed])
    result, optimum = solve("relays", problem), oracles.optimum(problem)
    assert result.objective == pytest.approx(optimum)
    assert optimum / 10 < result.bound <= optimum * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_routes_between_fixed_relays_are_the_cheapest_without_a_loop(seed):
    rng = np.random.default_rng(seed)
    relays = [{"id": f"r{row}", "x": x, "y": y} for row, (x, y) in enumerate(rng.uniform(0, 10, (6, 2)).tolist())]
    rules = {
        "relay_hop_weight": rng.uniform(0, 2, 1 + seed % 4).tolist(),
        "forbidden_route_lengths": [[], [1, 2, 3], [2, 4]][seed % 3],
        "forbidden_links": [["r0", "r1"], ["r2", "r4"]],
        "max_route_relays": 4 + seed % 2,
    }
    problem = instance(seed, 15, 6, existing_relays=relays, **rules)
    costs = oracles.route_costs(problem, places(relays), list(product(oracles.paths(problem), oracles.ends(problem))))
    assert solve("relays", problem).objective == pytest.approx(oracles.shares(problem) @ costs.min(axis=1))


def test_a_lone_sensor_gets_an_even_chain_that_is_proved_optimal():
    result = solve("relays", {"sensors": [[0, 0]], "destination": [90, 0], "relays": 8})
    assert (result.termination, result.objective) == ("optimal", pytest.approx(9 * 10**2))


def test_one_relay_is_proved_optimal():
    problem = instance(0, 20, 1, final_hop_weight=3, relay_penalty=2)
    result = solve("relays", problem)
    assert (result.termination, result.bound) == ("optimal", pytest.approx(oracles.optimum(problem)))


@pytest.mark.parametrize("fields", [{}, {"max_route_relays": 2}, {"max_relay_share": 0.6}, {"max_hop": 95}])
def test_auto_is_never_worse_and_savings_are_against_two_step(fields):
    auto, annealed, baseline = (solve("relays", GROUPS | fields, method=method) for method in METHODS)
    assert auto.objective <= min(annealed.objective, baseline.objective) * (1 + 1e-12)
    for result in (auto, annealed, baseline):
        assert result.metrics.saving_over_two_step == pytest.approx(1 - result.objective / baseline.objective)


@pytest.mark.parametrize("existing", [[], [[0, 0]]])
def test_two_step_puts_relays_at_the_centres_of_clusters(existing):
    sensors = [[x + dx, y] for x, y in ((0, 0), (50, 0), (0, 70)) for dx in (-1, 1)]
    problem = {"sensors": sensors, "destination": [100, 0], "relays": 3, "existing_relays": existing}
    result = solve("relays", problem, method="two-step")
    assert sorted(places(result.plan.relays).round(9).tolist()) == [[0, 0, 0], [0, 70, 0], [50, 0, 0]]
    assert result.objective == pytest.approx(1 + (2500 + 5000 + 9900) / 3)


def test_annealing_starts_in_one_place_splits_and_ends_at_the_objective():
    result = solve("relays", GROUPS, method="annealing")
    trace = result.metrics.trace
    assert (trace[0].distinct_relays, trace[-1].distinct_relays) == (1, 5)
    assert all(colder.beta > warmer.beta for warmer, colder in pairwise(trace))
    assert trace[-1].free_energy == pytest.approx(result.objective, rel=0.02)
    assert result.objective < 1.05 * solve("relays", GROUPS).objective


@pytest.mark.parametrize("fields", [{"forbidden_route_lengths": [1, 2, 3, 4]}, {"relay_hop_weight": [5, 5, 0.1]}])
def test_annealing_counts_no_loops_where_they_would_pay(fields):
    result = solve("relays", instance(2, 30, 5, **fields), method="annealing")
    assert result.metrics.trace[-1].free_energy == pytest.approx(result.objective, rel=0.01)
    assert max(load.share for load in result.metrics.soft_shares.relays) <= 1 + 1e-9
    assert result.warnings == []


@pytest.mark.parametrize(
    ("fields", "warns"),
    [
        ({"forbidden_route_lengths": [10]}, True),
        ({"forbidden_route_lengths": [11]}, False),
        ({"relay_hop_weight": [2, 1]}, True),
        ({"relay_hop_weight": [1, 2]}, False),
    ],
)
def test_annealing_warns_of_loops_that_it_cannot_list_away(fields, warns):
    result = solve("relays", instance(0, 10, 12, **fields), method="annealing", max_iterations=1)
    assert any("repeats a relay" in warning for warning in result.warnings) == warns


def test_a_weight_that_no_hop_has_changes_nothing():
    one, other = (
        solve("relays", GROUPS | {"max_route_relays": 1, "relay_hop_weight": weight}, method="annealing")
        for weight in (1, 1e12)
    )
    assert one.plan == other.plan


def test_cooling_and_max_iterations_set_the_temperatures():
    result = solve("relays", GROUPS, method="annealing", cooling=2, max_iterations=4)
    assert [entry.beta / result.metrics.trace[0].beta for entry in result.metrics.trace] == pytest.approx([1, 2, 4, 8])
    assert result.termination == "iteration_limit"


@pytest.mark.parametrize("list_routes", [False, True])
def test_a_huge_beta_does_not_overflow_and_makes_the_shares_hard(list_routes):
    result = solve("relays", GROUPS, method="annealing", final_beta=1e300, list_routes=list_routes)
    soft, hard = result.metrics.soft_shares.relays, result.metrics.relay_loads
    assert [load.share for load in soft] == pytest.approx([load.share for load in hard])
    assert result.metrics.trace[-1].free_energy == pytest.approx(result.objective)


def test_weights_set_the_soft_shares_when_hot_and_fade_when_cold():
    problem = GROUPS | {"relays": 2, "channels": [{"id": "cheap"}, {"id": "dear", "cost": 0.1}]}
    weights = {"method": "annealing", "channel_weights": [1, 3]}
    hot = solve("relays", problem, final_beta=1e-12, route_length_weights=[4, 1], list_routes=True, **weights)
    soft, cold = hot.metrics.soft_shares, solve("relays", problem, **weights)
    assert [load.share for load in soft.channels] == pytest.approx([0.25, 0.75])
    assert soft.route_lengths == pytest.approx([0.8, 0.2])
    assert [(len(route.relays), round(route.share, 6)) for route in soft.routes] == [(1, 0.4)] * 2 + [(2, 0.1)] * 2
    assert cold.metrics.soft_shares.channels[0].share > 0.999
    assert (hot.warnings, len(cold.warnings)) == ([], 1)


def test_learned_route_weights_reach_a_plan_as_good():
    plain, learned = (solve("relays", GROUPS, method="annealing", learn_route_weights=on) for on in (False, True))
    assert learned.objective < 1.05 * plain.objective
    assert learned.metrics.trace[1].free_energy > plain.metrics.trace[1].free_energy


def test_merging_sensors_changes_the_trace_and_the_plan_little():
    problem = GROUPS | {"sensors": grouped_sensors(1, 12, 100)}
    merged, whole = (solve("relays", problem, method="annealing", merge_sensors=on) for on in (True, False))
    assert 0 < merged.metrics.trace[0].free_energy - whole.metrics.trace[0].free_energy < 1e-4 * whole.objective
    assert merged.objective == pytest.approx(whole.objective, rel=1e-4)
    assert solve("relays", problem).objective <= merged.objective


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0), (1e12, -3e14), (0.3048, 5e6)])
def test_the_plan_does_not_depend_on_the_unit_or_the_origin(method, unit, origin):
    def in_units(unit, origin):
        sensors = (places(GROUPS["sensors"])[:, :2] * unit + origin).tolist()
        fields = {
            "sensors": sensors,
            "destination": [250 * unit + origin] * 2,
            "relay_penalty": 40 * unit**2 * (unit < 1),
        }
        return GROUPS | fields

    moved = solve("relays", in_units(unit, origin), method=method)
    plain = solve("relays", in_units(1, 0) | {"relay_penalty": 40 * (unit < 1)}, method=method)
    assert moved.objective / unit**2 == pytest.approx(plain.objective)
    assert (places(moved.plan.relays)[:, :2] - origin) / unit == pytest.approx(places(plain.plan.relays)[:, :2])
    assert moved.plan.routes == plain.plan.routes


@pytest.mark.parametrize("fields", [{"relays": 12}, {"max_relay_share": 0.5}])
def test_threads_do_not_change_the_plan(fields):
    one, two = (solve("relays", GROUPS | fields, threads=threads, max_iterations=4) for threads in (1, 2))
    assert one.plan == two.plan


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("destination", [[3, 3], [9, 3]])
def test_coincident_sensors_and_spare_relays_work(method, destination):
    result = solve("relays", {"sensors": [[3, 3]] * 3, "destination": destination, "relays": 5}, method=method)
    span = destination[0] - 3
    assert result.objective == pytest.approx(span**2 if method == "two-step" else span**2 / 6, rel=1e-3)


@pytest.mark.parametrize(("lat", "lon"), [(10, 179.95), (89.99, 0)])
def test_a_chain_on_the_globe_follows_the_geodesic(lat, lon):
    end_lon, end_lat, _ = Geod(ellps="WGS84").fwd(lon, lat, 30, 40_000)
    ends = {
        "sensors": [{"lat": lat, "lon": lon, "alt": 0}],
        "destination": {"lat": end_lat, "lon": end_lon, "alt": 900},
    }
    result = solve("relays", ends | {"relays": 3, "max_hop": 10_003})
    assert result.objective == pytest.approx((40_000**2 + 900**2) / 4, rel=1e-4)
    assert sorted(relay.alt for relay in result.plan.relays) == pytest.approx([225, 450, 675], rel=1e-2)


def test_a_start_with_its_own_ids_is_searched_from():
    problem = GROUPS | {"relays": 25}
    good = solve("relays", problem, max_iterations=25).plan.model_dump_json().replace("relay-", "mast-")
    start = PLANNER.plan.model_validate_json(good)
    nudged = start.model_copy(
        update={"relays": [relay.model_copy(update={"x": relay.x + 0.1}) for relay in start.relays]}
    )
    resumed = solve("relays", problem, initial_plan=nudged, max_iterations=1)
    assert (
        resumed.objective
        <= PLANNER.evaluate(PLANNER.read_request({"problem": problem}).problem, start).objective + 1e-6
    )


def test_a_stray_relay_of_a_start_is_pulled_in_to_the_problem():
    problem = PLANNER.read_request({"problem": {"sensors": [[0, 0]], "destination": [3e-9, 0], "relays": 2}}).problem
    relays = [{"id": "relay-0", "x": 1e-9, "y": 0}, {"id": "relay-1", "x": 1e40, "y": 0}]
    start = PLANNER.plan.model_validate({"relays": relays, "routes": []})
    network = Network.of(problem)
    assert network.restore(_positions_of(problem, network, start))[:, 0] * 1e9 == pytest.approx([1, 3])


@pytest.mark.parametrize("method", METHODS)
def test_a_plan_comes_even_with_no_time(method):
    assert solve("relays", GROUPS, method=method, time_limit=1e-9).termination == "time_limit"


def test_the_example_solves():
    assert solve("relays", PLANNER.example()["problem"]).metrics.saving_over_two_step > 0.2

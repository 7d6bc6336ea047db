from itertools import pairwise

import pytest

from commplan.planners.relays.example import grouped_sensors
from tests.commplan.planners.relays.oracles import GROUPS, random_problem
from tests.solving import solve


def test_annealing_starts_in_one_place_splits_and_ends_at_the_objective():
    result = solve("relays", GROUPS, method="annealing")
    trace = result.metrics.trace
    assert (trace[0].distinct_relays, trace[-1].distinct_relays) == (1, 5)
    assert all(colder.beta > warmer.beta for warmer, colder in pairwise(trace))
    assert trace[-1].free_energy == pytest.approx(result.objective, rel=0.02)
    assert result.objective < 1.05 * solve("relays", GROUPS).objective


@pytest.mark.parametrize("fields", [{"forbidden_route_lengths": [1, 2, 3, 4]}, {"relay_hop_weight": [5, 5, 0.1]}])
def test_annealing_counts_no_loops_where_they_would_pay(fields):
    result = solve("relays", random_problem(2, 30, 5, **fields), method="annealing")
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
    result = solve("relays", random_problem(0, 10, 12, **fields), method="annealing", max_iterations=1)
    assert any("visits a relay twice" in warning for warning in result.warnings) == warns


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

"""The order of building, against every order that there is."""

from itertools import permutations

import pytest

from benchmarks.suites.mesh.instances import region
from commplan.planners.mesh.network import build_order
from tests.commplan.planners.mesh.oracle import BruteForce, small_problem
from tests.commplan.planners.mesh.samples import scored
from tests.solving import solve


def delay(steps):
    weights = [0, *(step.served_weight for step in steps)]
    return sum(step.cost * (step.served_weight - before) for step, before in zip(steps, weights, strict=False))


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("rules", [(), ("costs",), ("costs", "uplink"), ("no base",), ("two links",), ("hops",)])
def test_every_step_is_a_network_that_serves_what_it_says(monkeypatch, rules, exact):
    monkeypatch.setattr(build_order, "MOST_EXACT_NODES", 12 * exact)
    for seed in range(8):
        problem = small_problem(seed, "budget", rules) | {"budget": 99}
        brute = BruteForce(problem)
        nodes = max((one for one in brute.networks if len(one - brute.bases) <= 5), key=len)
        links = brute.possible_links(nodes)
        plan = {node: " ".join(sensor for sensor in links if node in links[sensor]) for node in sorted(nodes)}
        steps = scored(problem, **plan).metrics.build_order
        assert sorted(step.id for step in steps) == sorted(nodes)
        for count, step in enumerate(steps, start=1):
            built = {one.id for one in steps[:count]}
            assert brute.is_network(built)
            assert (step.cost, step.served_weight) == pytest.approx(
                (brute.cost(built), brute.weight(brute.possible_links(built)))
            )
        if exact and "hops" not in rules:
            assert delay(steps) == pytest.approx(min(delays(brute, nodes)), abs=1e-6)


def delays(brute, nodes):
    for order in permutations(nodes - brute.bases):
        sets = [brute.bases | set(order[:count]) for count in range(len(order) + 1)]
        if all(map(brute.is_network, sets)):
            weights = [brute.weight(brute.possible_links(one)) for one in sets]
            yield sum(brute.cost(sets[k]) * (weights[k] - weights[k - 1]) for k in range(1, len(sets)))


def test_the_order_for_many_nodes_is_near_the_best(monkeypatch):
    for seed in range(6):
        problem = region(seed, 200, 80, range=110, trunk_range=190, budget=12)
        result = solve("mesh", problem, method="greedy")
        with monkeypatch.context() as patch:
            patch.setattr(build_order, "MOST_EXACT_NODES", 0)
            steps = solve("mesh", problem, method="greedy").metrics.build_order
        assert 1 - 1e-9 <= delay(steps) / delay(result.metrics.build_order) <= 1.03

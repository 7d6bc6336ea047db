"""Every rule and every pair of rules against brute force."""

import random
import re

import pytest

import commplan
from tests.commplan.planners.mesh.oracle import (
    GOALS,
    RULES,
    BruteForce,
    EquippedBruteForce,
    equipped_problem,
    rule_sets,
    small_problem,
)
from tests.commplan.planners.mesh.samples import linked
from tests.solving import solve


def check_against_brute_force(problem, methods=("auto", "milp", "greedy"), ranked=True):
    brute = BruteForce(problem) if "links" in problem else EquippedBruteForce(problem)
    optimum = brute.best()
    for method in methods:
        try:
            result = solve("mesh", problem, method=method, max_iterations=None if method == "greedy" else 40)
        except (commplan.InputError, commplan.SolveError) as fault:
            unproved = "was found that" in str(fault)
            assert "evaluator" not in str(fault)  # noqa: PT017
            assert (method == "greedy" and unproved) or (optimum is None and not unproved)
            if share := re.search(r"`min_share` of (\S+) or less", str(fault)):
                solve("mesh", problem | {"min_share": float(share[1])}, max_iterations=40)
            continue
        assert not ranked or result.metrics.servable_weight == brute.weight(brute.servable[0])
        assert brute.nodes_of(result.plan) in brute.networks
        sign = 1 if result.sense == "min" else -1
        assert sign * result.bound - 1e-9 <= sign * optimum <= sign * result.objective + 1e-9
        if method != "greedy":
            assert result.termination == "optimal"
        if method != "greedy" and "budget" in problem and "capacity" not in problem:
            equal = (nodes for nodes in brute.networks if brute.weight(brute.possible_links(nodes)) >= optimum)
            assert result.metrics.cost == pytest.approx(min(map(brute.cost, equal)))


@pytest.mark.parametrize("rules", rule_sets(), ids=" and ".join)
def test_each_rule_and_pair_of_rules(rules):
    """Both goals. Serving all and serving a share take turns, as do the baselines."""
    turn = rule_sets().index(rules)
    check_against_brute_force(small_problem(0, GOALS[turn % 2], rules), ("auto", "milp"))
    check_against_brute_force(small_problem(0, "budget", rules), ("auto", "greedy" if turn % 3 else "milp"))


@pytest.mark.parametrize("rules", rule_sets(), ids=" and ".join)
def test_types_and_existing_nodes_with_each_rule_and_pair_of_rules(rules):
    """The seed says whether there are types, existing nodes or both."""
    turn = rule_sets().index(rules)
    for seed in range(3) if len(rules) < 2 else [turn % 2]:
        check_against_brute_force(equipped_problem(seed, GOALS[(turn + seed) % 3], rules))


@pytest.mark.parametrize("rule", RULES)
def test_types_of_which_neither_is_the_stronger(rule):
    check_against_brute_force(equipped_problem(0, "budget", [rule], crossed=True), ranked=False)


@pytest.mark.parametrize("seed", range(12))
def test_many_rules_at_once(seed):
    rules = random.Random(seed).sample(RULES, 3 + seed % 6)
    check_against_brute_force(small_problem(seed, GOALS[seed % 3], rules))


@pytest.mark.parametrize("goal", [{"min_share": 0.3}, {"budget": 2}])
def test_a_forwarder_too_heavy_for_a_site_lacks_the_second_link_that_those_behind_it_have(goal):
    own = {"c2": {"capacity": 1}, "c3": {"cost": 5}, "s1": {"weight": 2}}
    rules = {"uplink": True, "sensors_relay": True, "links_per_sensor": 2}
    check_against_brute_force(linked("c1-s1 c3-s1 c2-s2 s1-s2", **own, **rules, **goal))


def test_with_no_first_plan_each_method_says_why():
    check_against_brute_force(linked("b-c1 c1-c2 c2-s1", required_sites=["c2"], budget=1))

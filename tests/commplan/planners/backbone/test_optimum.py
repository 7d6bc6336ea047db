"""Every method against brute force, on scattered, gridded, collinear, co-circular and solid layouts."""

import math

import pytest

from commplan.errors import InputError, NoPlanError
from tests.commplan.planners.backbone.oracle import GOALS, optimum, random_problem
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


@pytest.mark.parametrize("seed", range(20, 40))
def test_greedy_keeps_its_guarantee(seed):
    problem = random_problem(seed, "most-served", mobile=seed % 3 == 0)
    share = 0.5 if "existing_nodes" in problem else 1 - 1 / math.e
    assert solve("backbone", problem, method="greedy").objective >= share * optimum(problem)

"""The tree alone, with no plan to lean on: a wrong cut or reduction would raise its bound past the optimum."""

import math
import random

import numpy as np
import pytest

from commplan.planners.mesh.bounds.prover import MeshProver
from commplan.planners.mesh.bounds.relaxation import MeshLp
from commplan.planners.mesh.building.incumbent import MeshIncumbent
from commplan.planners.mesh.instance import Control, Solution, build_instance, step_of
from commplan.planners.mesh.network.graph import graph_of
from commplan.planners.mesh.network.obstacles import unusable_required_site
from commplan.planners.mesh.schema import MeshOptions, MeshProblem
from commplan.solving.model_builder import ModelBuilder
from tests.commplan.planners.mesh.oracle import GOALS, RULES, BruteForce, small_problem
from tests.commplan.planners.mesh.samples import linked


def check_prover(fields):
    problem, brute = MeshProblem(**fields), BruteForce(fields)
    if unusable_required_site(problem):
        assert not brute.networks
        return
    control = Control(MeshOptions(time_limit=1e3, gap=0), "max" if "budget" in fields else "min")
    incumbent = MeshIncumbent(problem, build_instance(problem), control)
    prover = MeshProver(incumbent)
    while not prover.finished:
        points, solutions = prover.run(incumbent.sign * incumbent.objective, 100_000)
        for solution in solutions + [Solution(values > 0.5, np.zeros(0, dtype=bool)) for values in points]:
            incumbent.consider(solution)
    optimum = brute.optimum(frozenset(problem.sensors.named(np.flatnonzero(graph_of(problem).servable))))
    if optimum is None:
        assert incumbent.impossible
    else:
        assert not incumbent.impossible
        assert incumbent.objective == pytest.approx(optimum)
        assert control.bound == pytest.approx(optimum, abs=1e-6)


def seeded_problem(seed):
    return small_problem(seed, GOALS[seed % 3], random.Random(seed).sample(RULES, 1 + seed % 4))


@pytest.mark.parametrize("seed", range(45))
def test_it_finds_and_proves_the_optimum(seed):
    check_prover(seeded_problem(seed))


def test_a_share_may_be_met_by_a_part_of_the_sensors_that_hear_the_same_sites():
    problem = linked("c1-c2 c1-s1 c1-s2 c1-s3 c2-s1 c2-s2 c2-s3", capacity=2, min_share=0.6)
    assert BruteForce(problem).optimum() == 1
    check_prover(problem)


def test_an_lp_is_called_infeasible_only_with_a_ray_that_proves_it():
    builder = ModelBuilder()
    builder.enter(builder.rows(1, 1.5, np.inf)[0], builder.columns(2, [1, 3], 0, 1, integer=False), 1)
    lp = MeshLp(builder.model("min"), Control(MeshOptions(time_limit=1e3), "min"))
    assert 2.5 - 1e-9 < lp.solve(np.zeros(2), np.ones(2), math.inf, 10**6).bound <= 2.5
    assert lp.solve(np.zeros(2), np.array([1.0, 0.0]), math.inf, 10**6).bound == math.inf


@pytest.mark.parametrize(
    ("amounts", "step"), [([4, 6, 0], 2), ([0.5, 1.25], 0.25), ([1 / 3, 1], 1 / 3), ([1, math.pi], 0), ([0], 0)]
)
def test_bounds_are_rounded_only_to_a_step_that_every_amount_has(amounts, step):
    assert step_of(np.array(amounts, dtype=float)) == pytest.approx(step)

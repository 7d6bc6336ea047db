"""The local searches alone, on problems too large for brute force."""

import math

import pytest

from benchmarks.suites.mesh.instances import region
from commplan.planners.mesh.building.incumbent import MeshIncumbent
from commplan.planners.mesh.building.repair import repaired
from commplan.planners.mesh.instance import Control, Solution, build_instance
from commplan.planners.mesh.methods.auto.searcher import Searcher
from commplan.planners.mesh.schema import MeshOptions, MeshProblem
from tests.solving import solve


def searched(fields, rounds):
    """Every solution on the way must keep the rules and be better."""
    problem, control = (
        MeshProblem(**fields),
        Control(MeshOptions(time_limit=1e3), "max" if "budget" in fields else "min"),
    )
    incumbent = MeshIncumbent(problem, build_instance(problem), control)
    searcher, sites = Searcher(incumbent.instance, control), incumbent.instance.sites
    bare = Solution(sites.fixed, sites.fixed[:0])
    incumbent.consider(repaired(incumbent.instance, searcher.draft, bare, incumbent.network_of(sites.fixed)))
    for _ in range(rounds):
        found = searcher.run(incumbent.solution, True, 5_000_000)
        assert found is None or incumbent.consider(found)
    return incumbent.objective


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"bases": []},
        {"max_hops": 3},
        {"survive_node_loss": True},
        {"min_share": 0.8},
        {"capacity": 60},
        {"budget": 6},
        {"budget": 8, "links_per_sensor": 2},
        {"budget": 7, "survive_node_loss": True},
    ],
    ids=str,
)
def test_the_search_reaches_the_proved_optimum(fields):
    problem = region(7, 80, 40, range=200, trunk_range=260, **fields)
    proved = solve("mesh", problem)
    assert proved.termination == "optimal"
    assert searched(problem, 8) == proved.objective


def test_the_smallest_connected_dominating_set_of_a_grid_of_three_rows_is_its_middle_row():
    cells = [(column, row) for column in range(25) for row in range(3)]
    assert searched({"sensors": cells, "range": 1}, 4) == 25


def test_a_cycle_needs_all_but_two_of_its_vertices_and_all_to_survive_a_loss():
    ring = [(math.cos(k * math.tau / 30), math.sin(k * math.tau / 30)) for k in range(30)]
    for survive, nodes in ((False, 28), (True, 30)):
        result = solve("mesh", {"sensors": ring, "range": 0.25, "survive_node_loss": survive})
        assert (result.objective, result.termination) == (nodes, "optimal")

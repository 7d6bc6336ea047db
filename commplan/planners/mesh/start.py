"""Makes candidates of the places in `site_area` where a start has its nodes."""

from commplan.errors import BrokenPlanError
from commplan.planners.mesh.instance import Control
from commplan.planners.mesh.network.graph import graph_of
from commplan.planners.mesh.network.nodes import area_nodes
from commplan.planners.mesh.schema import MeshPlan, MeshProblem

MOST_LINK_SHARE = 0.3
"""Of the time limit, for computing the links a second time."""


def with_start_sites(problem: MeshProblem, start: MeshPlan | None, time_limit: float, control: Control) -> MeshProblem:
    """The problem itself where they cannot be added. The search then starts from the nearest candidates."""
    if start is None or problem.site_area is None:
        return problem
    nodes, links = area_nodes(problem, start), graph_of(problem).links
    try:
        problem.with_area_sites(nodes)
    except BrokenPlanError:
        return problem
    wider = problem.with_sites_added(nodes)
    if wider is problem:
        return problem
    if links.seconds > MOST_LINK_SHARE * time_limit or not graph_of(wider).links.compute(control):
        return problem
    # `least-cost` serves what the problem's own candidates could. A bound for serving more would not hold for that.
    same_goal = problem.goal != "least-cost" or (graph_of(wider).servable == graph_of(problem).servable).all()
    return wider if same_goal else problem

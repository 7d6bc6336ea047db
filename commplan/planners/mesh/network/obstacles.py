"""Words for a problem whose rules cannot be met: which rule, and where."""

import numpy as np

from commplan.errors import FieldError, shown, some
from commplan.network.searches import pieces
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.planners.mesh.network.unserved import SiteObstacles
from commplan.planners.mesh.schema import MeshProblem


def unusable_required_site(problem: MeshProblem) -> FieldError | None:
    """The first required site at which no plan can have a node."""
    graph, table, obstacles = graph_of(problem), site_table_of(problem), SiteObstacles(problem)
    required = [table.index[name] for name in problem.required_sites]
    if not table.rooted:
        return None if graph.networks else _apart(problem, required)
    for row in np.flatnonzero(~np.isin(required, graph.networks[0]))[:1].tolist():
        site = required[row]
        if np.isinf(graph.hops[site]):
            words = obstacles.no_route(site)[0]
        else:
            words = obstacles.single_route(site) if graph.near[site] else obstacles.too_far(site, int(graph.hops[site]))
        return FieldError(f"/problem/required_sites/{row}", f"A required site cannot hold a node. {words}")
    return None


def _apart(problem: MeshProblem, required: list[int]) -> FieldError:
    names = problem.required_sites
    piece = next(piece for piece in pieces(graph_of(problem).links.trunks) if required[0] in piece)
    for row in np.flatnonzero(~np.isin(required, piece))[:1].tolist():
        words = f"No route joins the required sites {shown(names[0])} and {shown(names[row])}. Add sites between them."
        return FieldError(f"/problem/required_sites/{row}", words)
    words = f"One node lies on every route between two of {some(names)}. Add a site, or drop `survive_node_loss`."
    return FieldError("/problem/required_sites", words)

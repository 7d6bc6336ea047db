"""What a solve tells its user, beyond what follows from the metrics."""

import numpy as np
from scipy.spatial import KDTree

from commplan.arrays import Ints
from commplan.errors import some
from commplan.geometry.spots import ONE_SPOT, on_one_spot
from commplan.network.searches import among, hops_from, pieces, rows_of
from commplan.planners.mesh.instance import Control
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.planners.mesh.network.nodes import row_of
from commplan.planners.mesh.schema import MeshOptions, MeshPlan, MeshProblem

SEE_UNSERVED = "`metrics.unserved` says why, and what it would take to serve them."
MOST_SPOTS = 200


def warn_before(problem: MeshProblem, options: MeshOptions, control: Control) -> None:
    if problem.goal == "least-cost" and len(beyond := _beyond_every_network(problem)):
        control.warn(f"Even a node at every site would not serve {some(problem.sensors.named(beyond))}. {SEE_UNSERVED}")
    if options.method != "auto" and options.seed and problem.goal != "most-expected":
        control.warn(f"Method `{options.method}` makes no random choices, so `seed` was not used.")
    if options.method == "greedy" and options.max_iterations is not None:
        control.warn("Method `greedy` makes a single pass, so `max_iterations` was not used.")


def warn_after(problem: MeshProblem, plan: MeshPlan, control: Control) -> None:
    graph, sites = graph_of(problem), np.array([row_of(problem, node) for node in plan.nodes], dtype=np.int64)
    if problem.goal == "least-cost" and len(graph.networks) > 1:
        served = graph.routes_within(graph.network_of(sites, graph.networks)).sensors
        if len(apart := np.setdiff1d(np.arange(len(graph.weights)), np.append(served, _beyond_every_network(problem)))):
            control.warn(
                "With no base the nodes must be one network, and no choice of sites would let this plan's network "
                f"serve {some(problem.sensors.named(apart))}. {SEE_UNSERVED}"
            )
    if problem.links_per_sensor > 1:
        _warn_of_shared_links(problem, plan, sites, control)
    if problem.survive_node_loss and len(spot := _vital_spot(problem, sites)):
        control.warn(
            f"The nodes {some(graph.sites.named(spot))} stand on one spot. `survive_node_loss` guards against a failed "
            "node, and the loss of that spot would still cut others off. To keep nodes apart, list each place once."
        )


def _beyond_every_network(problem: MeshProblem) -> Ints:
    graph = graph_of(problem)
    if len(graph.networks) <= 1:
        return np.flatnonzero(~graph.servable)
    return np.setdiff1d(np.arange(len(graph.weights)), graph.routes_within(np.concatenate(graph.networks)).sensors)


def _warn_of_shared_links(problem: MeshProblem, plan: MeshPlan, sites: Ints, control: Control) -> None:
    """A node or sensor with no position is NaN, which is near nothing."""
    table, space = site_table_of(problem), problem.space
    sensors = problem.sensors.rows([name for node in plan.nodes for name in node.sensors], "sensor")
    sites = np.repeat(sites, [len(node.sensors) for node in plan.nodes])
    lengths = space.distance(problem.sensors.coordinates[sensors], table.coordinates[sites])
    if len(exposed := on_one_spot(space, sensors, sites, table.coordinates, lengths, problem.links_per_sensor)):
        control.warn(
            "These sensors have two of their nodes on one spot, which guards against a failed node but not against a "
            f"lost site: {some(problem.sensors.named(exposed))}. To keep nodes apart, list each place once."
        )


def _vital_spot(problem: MeshProblem, sites: Ints) -> Ints:
    """Nodes with no uplink that stand together, and whose loss together would cut another off; or none."""
    table, trunks = site_table_of(problem), among(graph_of(problem).trunks, sites)
    places, roots = problem.space.embed(table.coordinates[sites]), table.roots[sites]
    lengths = np.linalg.norm(places[rows_of(trunks)] - places[trunks.indices], axis=1)
    losable = np.flatnonzero(~roots & np.isfinite(places).all(axis=1))
    tree = KDTree(places[losable])
    around = tree.query_ball_point(places[losable], ONE_SPOT * np.nan_to_num(lengths).max(initial=0))
    for spot in sorted({tuple(sorted(spot)) for spot in around if len(spot) > 1})[:MOST_SPOTS]:
        rest = np.setdiff1d(np.arange(len(sites)), losable[list(spot)])
        left = among(trunks, rest)
        if np.isinf(hops_from(left, roots[rest])).any() if table.rooted else len(rest) and len(pieces(left)) > 1:
            return np.asarray(sites[losable[list(spot)]])
    return sites[:0]

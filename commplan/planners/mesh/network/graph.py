"""The problem as a graph: its sites, their links, and who could reach a base."""

import math

from commplan.network.linking import links_of
from commplan.network.links import Links, ListedLinks
from commplan.network.memo import once_per_problem
from commplan.network.site_graph import SiteGraph
from commplan.network.sites import SiteTable, site_table
from commplan.planners.mesh.schema import MeshProblem


@once_per_problem
def site_table_of(problem: MeshProblem) -> SiteTable:
    capacity = math.inf if problem.capacity is None else problem.capacity
    return site_table(problem, problem.bases, problem.required_sites, capacity, uplink=problem.uplink)


@once_per_problem
def graph_of(problem: MeshProblem) -> SiteGraph:
    """Each part of it is worked out when it is first asked for."""
    sites = site_table_of(problem)
    ends = sites, problem.sensors, sites.own_sensors
    links: Links = links_of(problem, *ends) if problem.links is None else ListedLinks(*ends, problem.links)
    hops = math.inf if problem.max_hops is None else problem.max_hops
    return SiteGraph(sites, links, problem.links_per_sensor, hops, problem.survive_node_loss, problem.sensors_relay)
